import { groupBy } from '../../../base/group-by.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, bucketsOf } from '../context.ts';
import { folderOf } from '../format/segment.ts';
import { classFolder, isVersionKey, objectFolder } from '../format/version-file.ts';
import { LIST_PAGE } from '../limits.ts';

/** What the buckets hold of one object, by bucket name. A bucket that is left out has to be asked. */
export type Listing = ReadonlyMap<string, readonly ListedKey[]>;

export interface ListedKey {
  readonly key: string;
  readonly digest?: string | undefined;
}

/** Lists the versions of many objects of a class. Those whose ids are neighbours share a call. */
export async function survey(
  context: BucketContext,
  className: string,
  heads: readonly StoredObject[],
): Promise<Listing[]> {
  const placement = context.placements.of(className);
  const parent = await classFolder(placement.root, className);
  const folders = await Promise.all(heads.map((head) => objectFolder(placement.root, head)));
  // One more than they can have, which shows where the last one ends.
  const limit = Math.min(
    LIST_PAGE,
    heads.reduce((sum, { version }) => sum + version, 1),
  );
  const found = await Promise.all(
    bucketsOf(context, placement).map(async (bucket) => ({
      name: bucket.name,
      byFolder: await listFolders(bucket, parent, folders.toSorted(), limit).catch(() => undefined),
    })),
  );
  return folders.map((folder) => {
    const listed = found.map(({ name, byFolder }) => [name, byFolder?.get(folder)] as const);
    return new Map(listed.flatMap(([name, keys]) => (keys ? [[name, keys]] : [])));
  });
}

async function listFolders(
  bucket: Bucket,
  parent: string,
  sorted: readonly string[],
  limit: number,
): Promise<Map<string, ListedKey[]>> {
  const found = new Map<string, ListedKey[]>();
  for (const [i, after] of sorted.entries()) {
    if (found.has(after)) continue;
    const { keys, more, details } = await bucket.list(parent, { after, limit, detailed: true });
    const listed = keys.filter(isVersionKey).map((key) => ({ key, digest: details?.get(key)?.digest }));
    const byFolder = groupBy(listed, ({ key }) => folderOf(key));
    const last = keys.at(-1) ?? '';
    for (const folder of sorted.slice(i)) {
      if (!more || (last > folder && !last.startsWith(folder))) found.set(folder, byFolder.get(folder) ?? []);
    }
  }
  return found;
}
