import { UnavailableError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { Ref, StoredObject } from '../../../model/stored-object.ts';
import { type Bucket, listKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { isPurgeStub } from '../format/purge-stub.ts';
import { leadingNumber, sortable } from '../format/segment.ts';
import {
  isStubKey,
  isVersionKey,
  objectFolder,
  oldestKept,
  readVersionFile,
  toVersionFile,
} from '../format/version-file.ts';
import { MENDED_HISTORY } from '../limits.ts';
import { minReads, type Placement } from '../placement.ts';
import { load } from './load.ts';
import { gatherReplicas, readCopy } from './read-copy.ts';

/** The keys of an object's versions in one bucket, from version `from` on. */
export async function listVersions(bucket: Bucket, root: string, ref: Ref, from = 0): Promise<string[]> {
  const folder = await objectFolder(root, ref);
  return (await listKeys(bucket, folder, from > 1 ? folder + sortable(from) : undefined)).filter(isVersionKey);
}

/** Where to start a listing of the versions that matter, since a busy object may have millions. */
export function recentFrom({ maxVersions }: Placement, { version }: StoredObject): number {
  return version - maxVersions - MENDED_HISTORY;
}

/** The keys of an object's versions in any of its buckets. Too few answers could hide a purge, so they are refused. */
export async function knownVersions(context: BucketContext, ref: Ref, from = 0): Promise<string[]> {
  return (await listEverywhere(context, ref, from, minReads(context.placements.of(ref.className)))).keys;
}

async function listEverywhere(
  context: BucketContext,
  ref: Ref,
  from: number,
  enough: number,
): Promise<{ keys: string[]; answers: number }> {
  const placement = context.placements.of(ref.className);
  const lists = await gatherReplicas(context, placement, (bucket) => listVersions(bucket, placement.root, ref, from));
  if (lists.length < enough) {
    throw new UnavailableError(
      `The versions of ${ref.className} ${ref.id} cannot be listed: ${enough} of its buckets must answer, and ${lists.length} did.`,
    );
  }
  return { keys: [...new Set(lists.flat())], answers: lists.length };
}

export async function history(context: BucketContext, ref: Ref): Promise<StoredObject[]> {
  const placement = context.placements.of(ref.className);
  const [head] = await readHeads(context, [ref]);
  if (!head || isPurgeStub(head)) return [];
  if (placement.mode === 'alone') return [head];

  const enough = placement.passesOver ? 1 : minReads(placement);
  const from = recentFrom(placement, head);
  const [current, recent] = await Promise.all([load(context, head), listEverywhere(context, ref, from, enough)]);
  if (isPurgeStub(current)) return [];
  // A copy may have skipped many numbers.
  const isShort = from > 1 && recent.keys.length < placement.maxVersions;
  const { keys, answers } = isShort ? await listEverywhere(context, ref, 0, enough) : recent;
  const oldest = oldestKept(keys, current.version, placement.maxVersions);
  const { key: currentKey } = await toVersionFile(placement.root, current);
  // A twin of the current version is from a database that was lost, and is shown so that it can be recovered.
  const isKept = (key: string): boolean => leadingNumber(key) >= oldest && leadingNumber(key) <= current.version;
  const earlier = keys.filter((key) => isKept(key) && key !== currentKey && !isStubKey(key));
  const versions = await readVersions(context, placement, earlier);
  // A bucket that is silent may know of a purge. None can lie between versions that were created at the same time.
  return [current, ...versions.filter(({ ctime }) => answers >= minReads(placement) || ctime === current.ctime)];
}

/** Those of `keys` that some bucket has a sound copy of, newest first. */
export async function readVersions(
  context: BucketContext,
  placement: Placement,
  keys: readonly string[],
): Promise<StoredObject[]> {
  const files = await inParallel(keys, (key) =>
    readCopy(context, bucketsOf(context, placement), { key, read: (bytes) => readVersionFile(bytes, key) }),
  );
  return files.flatMap((file) => file?.content ?? []).sort((a, b) => b.version - a.version || b.mtime - a.mtime);
}
