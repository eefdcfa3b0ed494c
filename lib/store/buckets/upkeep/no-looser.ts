// A restore takes objects from one bucket, which may be stale. Here is what keeps it from opening what had been closed.

import { groupBy } from '../../../base/group-by.ts';
import { canonicalJson, type JsonObject } from '../../../base/json.ts';
import type { Acl, StoredObject } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, readHeads } from '../context.ts';

import { toVersionFile, type VersionFile } from '../format/version-file.ts';
import { MENDED_HISTORY } from '../limits.ts';
import { listVersions, readVersions } from '../read/history.ts';
import type { UpkeepReport } from './report.ts';

/** Makes one record of rival ones, so that it allows nothing which any of them refuses. The first is the newest. */
export type Reconcile = (rivals: readonly JsonObject[]) => JsonObject;

/** What another bucket holds of a later version that was removed, purged or closed to someone. Failing that, `file`. */
export async function orLaterClosing(context: BucketContext, source: Bucket, file: VersionFile): Promise<VersionFile> {
  const { content } = file;
  const others = context.buckets.filter((each) => each !== source);
  const later = await versionsIn(context, others, content, content.version + 1);
  const [newest] = later;
  const closing = newest && grantsLess(newest.acl, content.acl) ? newest : later.find(({ removed }) => removed);
  return closing ? toVersionFile(context.placements.of(content.className).root, closing) : file;
}

/**
 * For a record of access rules: its newest version in any bucket. If the database has one too, or the record has been
 * made twice, as it is by a write to a database that has lost it, then a new version that is as strict as each.
 */
export async function strictest(
  context: BucketContext,
  report: UpkeepReport,
  { content }: VersionFile,
  reconcile: Reconcile,
): Promise<VersionFile> {
  const kept = await versionsIn(context, context.buckets, content, 0);
  // Only now, or an edit made meanwhile would look like a rival.
  const [live] = await readHeads(context, [content]);
  const all = [...(live ? [live] : []), content, ...kept].sort((a, b) => b.version - a.version);
  const [newest = content] = all;
  const lastOfEachLife = [...groupBy(all, ({ ctime }) => ctime).values()].flatMap((life) =>
    life.filter(({ version }) => version === life[0]?.version),
  );
  const rivals = [...lastOfEachLife, ...(live ? [live] : [])].filter(({ removed }) => !removed);
  const { root } = context.placements.of(content.className);
  const [first] = rivals;
  const data = first && reconcile(rivals.map((rival) => rival.data));
  if (!data || canonicalJson(data) === canonicalJson(newest.data)) return toVersionFile(root, newest);

  const { className, id } = content;
  const detail = 'It had rival versions, and now allows only what all of them did. Check its permissions.';
  report.add([{ kind: 'conflict', className, id, detail }]);
  const mtime = Math.max(context.now(), newest.mtime + 1);
  return toVersionFile(root, { ...first, version: newest.version + 1, mtime, data });
}

/** Newest first. A bucket that is down must not stop a restore, and the refill that follows reports it. */
async function versionsIn(
  context: BucketContext,
  buckets: readonly Bucket[],
  object: StoredObject,
  from: number,
): Promise<StoredObject[]> {
  const placement = context.placements.of(object.className);
  const list = (bucket: Bucket): Promise<string[]> =>
    listVersions(bucket, placement.root, object, from).catch(() => []);
  const keys = [...new Set((await Promise.all(buckets.map(list))).flat())];
  const replicas = buckets.map(({ name }) => name);
  return readVersions(context, { ...placement, replicas }, keys.sort().slice(-MENDED_HISTORY));
}

/** No ACL at all grants everything. */
function grantsLess(acl: Acl | undefined, than: Acl = { '*': { read: true, write: true } }): boolean {
  const lacks = (principal: string, right: 'read' | 'write'): boolean =>
    !!than[principal]?.[right] && !acl?.[principal]?.[right] && !acl?.['*']?.[right];
  return !!acl && Object.keys(than).some((principal) => lacks(principal, 'read') || lacks(principal, 'write'));
}
