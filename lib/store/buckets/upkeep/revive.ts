import type { Bytes } from '../../../base/bytes.ts';
import { DuplicateError, messageOf, SyncError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import type { Copy, Write } from '../../store.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, readHeads } from '../context.ts';
import { unseal } from '../format/envelope.ts';
import { toHead } from '../format/head.ts';
import { debtInKey, type Note } from '../format/note.ts';
import { leadingNumber } from '../format/segment.ts';
import { readVersionFile, refInKey, toVersionFile, type VersionFile } from '../format/version-file.ts';
import { listVersions } from '../read/history.ts';
import { readCopy } from '../read/read-copy.ts';
import type { Problem, UpkeepReport } from './report.ts';
import type { Holding } from './walk-bucket.ts';

/** Marks a write that comes from the buckets, with what the primary is to store. It rides through Stores in between. */
const RESTORED = Symbol('restored');

type Restored = Copy & { readonly [RESTORED]: StoredObject };

export function isRestored(write: Write): write is Restored {
  return RESTORED in write;
}

export async function commitRestored({ primary }: BucketContext, writes: readonly Restored[]): Promise<StoredObject[]> {
  await primary.commit(
    writes.map(({ kind, className, id, ifVersion, [RESTORED]: object }) => ({
      kind,
      className,
      id,
      ifVersion,
      object,
    })),
  );
  return writes.map(({ object }) => object);
}

/** Writes the version files of a commit note whose writer may have died halfway through them. */
export async function completeCommit({ placements }: BucketContext, bucket: Bucket, key: string): Promise<Problem[]> {
  // The note of a single object comes after its version file.
  const bytes = debtInKey(key)?.ref ? undefined : await bucket.get(key);
  if (!bytes) return [];
  const note = await unseal<Note>(bytes);
  if (!note) return [{ kind: 'damaged', bucket: bucket.name, detail: key }];
  await inParallel(note.content, async ({ object, voids = [] }) => {
    if (!object || placements.of(object.className).mode === 'alone') return;
    const { root } = placements.of(object.className);
    const file = await toVersionFile(root, object);
    const held = (await listVersions(bucket, root, object, object.version)).filter((each) => !voids.includes(each));
    if (held.every((each) => leadingNumber(each) < object.version)) await bucket.put(file.key, file.bytes);
    for (const voided of voids) await bucket.delete(voided);
  });
  return [];
}

/** The newest version in `holding`. Never an older one in its place, which could undo a removal or an ACL. */
export async function readNewest(
  context: BucketContext,
  report: UpkeepReport,
  holding: Holding,
  source?: Bucket,
): Promise<VersionFile | undefined> {
  const newest = holding.filter((key) => leadingNumber(key) === leadingNumber(holding.at(-1) ?? ''));
  const files: VersionFile[] = [];
  for (const key of newest) {
    const read = (bytes: Bytes): Promise<VersionFile | undefined> => readVersionFile(bytes, key);
    const bytes = await source?.get(key);
    // The key holds the checksum, so another bucket's copy of it is just as good.
    const file = (bytes && (await read(bytes))) ?? (await readCopy(context, context.buckets, { key, read }));
    if (file) files.push(file);
    else {
      const detail = `${key} is damaged. To take the version before it instead, delete it and run this again.`;
      report.add([{ kind: 'lost', bucket: source?.name, ...refInKey(key), detail }]);
    }
  }
  return files.sort((a, b) => b.content.mtime - a.content.mtime)[0];
}

/** Puts `files` in the primary, but never over a version as high. Gives the heads that it then holds. */
export async function revive(
  context: BucketContext,
  report: UpkeepReport,
  files: readonly VersionFile[],
  commit: (write: Restored) => Promise<unknown>,
): Promise<StoredObject[]> {
  const heads = await readHeads(
    context,
    files.map(({ content }) => content),
  );
  const held = await inParallel([...files.entries()], async ([i, { content: object, checksum }]) => {
    const { className, id } = object;
    const { mode, claimed } = context.placements.of(className);
    const stored = mode === 'home' ? toHead(object, claimed, { checksum }) : object;
    for (let head = heads[i]; ; [head] = await readHeads(context, [object])) {
      if (head && head.version >= object.version) {
        report.count('kept');
        return head;
      }
      const write: Restored = {
        kind: 'copy',
        className,
        id,
        object,
        ifVersion: head?.version ?? 0,
        [RESTORED]: stored,
      };
      try {
        await commit(write);
        report.count('restored');
        return stored;
      } catch (error) {
        if (error instanceof SyncError && (await hasMoved(context, write))) continue;
        if (!(error instanceof DuplicateError)) throw error;
        report.add([{ kind: 'conflict', className, id, detail: `It was not restored: ${messageOf(error)}` }]);
        return undefined;
      }
    }
  });
  return held.filter((head) => head !== undefined);
}

async function hasMoved(context: BucketContext, write: Copy): Promise<boolean> {
  const [head] = await readHeads(context, [write]);
  return (head?.version ?? 0) !== write.ifVersion;
}
