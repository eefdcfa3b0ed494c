import { UnavailableError } from '../../../base/errors.ts';
import type { Ref, StoredObject } from '../../../model/stored-object.ts';
import type { HistoryPoint } from '../../store.ts';
import type { Bucket, KeyPage } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { isPurgeStub, unlessPurged } from '../format/purge-stub.ts';
import { leadingNumber, sortable } from '../format/segment.ts';
import { isStubKey, isVersionKey, objectFolder } from '../format/version-file.ts';
import { LONG_PATIENCE_MS } from '../limits.ts';
import { knownVersions, readVersions } from './history.ts';
import { load } from './load.ts';
import { gather } from './read-copy.ts';

/** Enough for a version and its twins from a database that was lost. */
const KEYS_LISTED = 4;

/** One version of an object, at the cost of a listing in each bucket and a read for each version that it tries. */
export async function versionAt(
  context: BucketContext,
  ref: Ref,
  point: HistoryPoint,
): Promise<StoredObject | undefined> {
  const [head] = await readHeads(context, [ref]);
  if (!head || isPurgeStub(head)) return undefined;
  const isCurrent = 'time' in point ? head.mtime <= point.time : head.version === point.version;
  if (isCurrent) return unlessPurged(await load(context, head));
  if (context.placements.of(ref.className).mode === 'alone') return undefined;

  const found = await ('time' in point ? byTime(context, head, point.time) : byNumber(context, head, point.version));
  if (!found || found.ctime === head.ctime) return found;
  // The id has been used again since, and a stale bucket may still hold what a purge erased in between.
  const later = await knownVersions(context, ref, found.version);
  return later.some((key) => isStubKey(key) && leadingNumber(key) < head.version) ? undefined : found;
}

async function byNumber(
  context: BucketContext,
  head: StoredObject,
  version: number,
): Promise<StoredObject | undefined> {
  const found = version >= 1 && version < head.version ? await firstFrom(context, head, version) : undefined;
  return found?.version === version ? found : undefined;
}

/** Goes back from the head in doubling strides, then bisects. */
async function byTime(context: BucketContext, head: StoredObject, time: number): Promise<StoredObject | undefined> {
  let early: StoredObject | undefined;
  let late = head.version;
  let isLateKept = true;
  for (let stride = 1; (early?.version ?? 0) + 1 < late; stride *= 2) {
    const guess = Math.max(late - stride, Math.ceil(((early?.version ?? 0) + late) / 2));
    const found = await firstFrom(context, head, guess);
    if (found && found.version < late && found.mtime <= time) early = found;
    else [late, isLateKept] = [guess, found?.version === guess];
  }
  // If the version after it is gone, that one may have been the current one.
  return isLateKept ? early : undefined;
}

/** The oldest version that is kept from number `version` on. */
async function firstFrom(context: BucketContext, ref: Ref, version: number): Promise<StoredObject | undefined> {
  const placement = context.placements.of(ref.className);
  const folder = await objectFolder(placement.root, ref);
  const buckets = bucketsOf(context, placement);
  const options = { after: folder + sortable(version), limit: KEYS_LISTED };
  const list = (bucket: Bucket): Promise<KeyPage> => bucket.list(folder, options);
  const keysIn = (some: readonly KeyPage[]): string[] =>
    [...new Set(some.flatMap((page) => page.keys))].filter(isVersionKey);
  let pages = await gather(buckets, 1, list);
  // A slow bucket is worth waiting for only if it may have what the others lack.
  if (pages.length < buckets.length && !keysIn(pages).map(leadingNumber).includes(version)) {
    pages = await gather(buckets, 1, list, LONG_PATIENCE_MS);
  }
  const keys = keysIn(pages);
  const first = Math.min(...keys.map(leadingNumber));
  const twins = keys.filter((key) => leadingNumber(key) === first);
  const [found] = await readVersions(context, placement, twins);
  if (found?.version === version || (pages.length === buckets.length && (found || keys.length === 0))) return found;
  throw new UnavailableError(
    `Version ${version} of ${ref.className} ${ref.id} cannot be read: no bucket that answers has a sound copy.`,
  );
}
