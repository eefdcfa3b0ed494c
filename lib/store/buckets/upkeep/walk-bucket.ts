import { groupBy } from '../../../base/group-by.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { Ref } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { folderOf, leadingNumber, sortable } from '../format/segment.ts';
import { isVersionKey, objectsFolder, readVersionFile, refInKey } from '../format/version-file.ts';
import { LIST_PAGE, SAMPLE } from '../limits.ts';

/** The keys of one object's versions, oldest first. */
export type Holding = readonly string[];

export interface Stretch {
  readonly holdings: readonly Holding[];
  /** Where the next stretch starts. Absent at the end of the folder. */
  readonly after?: string;
}

export function byObject(keys: readonly string[]): Holding[] {
  return [...groupBy(keys, folderOf).values()];
}

/** Up to `most` objects under `folder`, each with its keys: all of them, or the newest of very many. */
export async function nextStretch(
  bucket: Bucket,
  folder: string,
  after: string | undefined,
  most: number,
): Promise<Stretch> {
  let keys: string[] = [];
  for (let from = after; ; ) {
    const page = await bucket.list(folder, { after: from, limit: Math.min(LIST_PAGE, most * 10) });
    keys.push(...page.keys);
    const groups = byObject(keys);
    // The last object may go on in the next page.
    const whole = (page.more ? groups.slice(0, -1) : groups).slice(0, most);
    if (whole.length === 0 && page.more) {
      from = keys.at(-1) ?? '';
      if (keys.length >= LIST_PAGE && isVersionKey(from)) [keys, from] = [[], await nearNewest(bucket, from)];
      continue;
    }
    return {
      holdings: whole.map((group) => group.filter(isVersionKey)).filter((group) => group.length > 0),
      after: whole.length < groups.length ? whole.at(-1)?.at(-1) : undefined,
    };
  }
}

/** Where a listing shows the last few hundred versions of the object that `key` belongs to. */
async function nearNewest(bucket: Bucket, key: string): Promise<string> {
  const folder = folderOf(key);
  let version = leadingNumber(key);
  for (let stride = LIST_PAGE, isGrowing = true; stride >= LIST_PAGE / 2; stride *= isGrowing ? 2 : 1 / 2) {
    const [next = ''] = (await bucket.list(folder, { after: folder + sortable(version + stride), limit: 1 })).keys;
    if (isVersionKey(next)) version = leadingNumber(next);
    else isGrowing = false;
  }
  return folder + sortable(version);
}

/** The first objects in a bucket, less those of classes that are not copied. */
export async function firstObjects({ placements }: BucketContext, bucket: Bucket): Promise<Ref[]> {
  const firstIn = async (folder: string, after?: string): Promise<Ref[]> => {
    const { keys, more } = await bucket.list(folder, { after, limit: SAMPLE });
    const found = await inParallel(byObject(keys.filter(isVersionKey)), (holding) => refOf(bucket, holding));
    const refs = found
      .filter((ref) => ref !== undefined)
      .filter(({ className }) => placements.of(className).mode !== 'alone');
    const last = keys.at(-1) ?? '';
    if (refs.length > 0 || !more) return refs;
    return firstIn(folder, found.at(-1) && isVersionKey(last) ? pastClass(folder, last) : last);
  };
  return (await Promise.all(placements.roots.map((root) => firstIn(objectsFolder(root))))).flat();
}

/** Where a listing of `folder` skips the rest of the class that `key` is in: `0` is the character after `/`. */
export function pastClass(folder: string, key: string): string {
  return `${key.slice(0, key.indexOf('/', folder.length))}0`;
}

/** The object that `holding` belongs to. A name too long for a key has to be read from a file. */
export async function refOf(bucket: Bucket, holding: Holding): Promise<Ref | undefined> {
  for (const key of holding.toReversed()) {
    const named = refInKey(key);
    if (named) return named;
    const bytes = await bucket.get(key);
    const file = bytes && (await readVersionFile(bytes, key));
    if (file) return { className: file.content.className, id: file.content.id };
  }
  return undefined;
}
