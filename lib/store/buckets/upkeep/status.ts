import { messageOf } from '../../../model/errors.ts';
import type { Ref } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { type Context, readHeads } from '../context.ts';
import { isNoteKey, notesFolder } from '../format/note.ts';
import { leadingNumber } from '../format/segment.ts';
import { isVersionKey, objectsFolder, refInKey } from '../format/version-file.ts';
import { backgroundClasses, oldestUncopied } from './follow-log.ts';

/** Keys looked at in each folder. */
const SAMPLE = 20;

export interface ReplicaHealth {
  readonly name: string;
  readonly healthy: boolean;
  readonly error?: string;
}

export interface ReplicationStatus {
  readonly replicas: readonly ReplicaHealth[];
  /** The age of the oldest write that some bucket is not yet known to hold. */
  readonly replicationLagSeconds: number;
  /** A bucket holds objects that the database does not know, going by the first few. */
  readonly needsRestore: boolean;
}

export async function status(context: Context): Promise<ReplicationStatus> {
  const [probes, uncopied] = await Promise.all([
    Promise.all(context.buckets.map((bucket) => probe(context, bucket))),
    backgroundClasses(context).then((classes) => Promise.all(classes.map((name) => oldestUncopied(context, name)))),
  ]);
  const now = context.now();
  const oldest = Math.min(now, ...probes.flatMap(({ owed }) => owed), ...uncopied.map((time) => time ?? now));
  const samples = probes.flatMap(({ refs }) => refs);
  const heads = await readHeads(
    context,
    samples.filter(({ className }) => context.placements.of(className).mode !== 'alone'),
  );
  return {
    replicas: probes.map(({ health }) => health),
    replicationLagSeconds: Math.floor((now - oldest) / 1000),
    needsRestore: heads.includes(undefined),
  };
}

async function probe(
  { placements }: Context,
  bucket: Bucket,
): Promise<{ health: ReplicaHealth; owed: number[]; refs: Ref[] }> {
  const firstKeys = async (folderOf: (root: string) => string): Promise<string[]> => {
    const pages = await Promise.all(placements.roots.map((root) => bucket.list(folderOf(root), { limit: SAMPLE })));
    return pages.flatMap(({ keys }) => keys);
  };
  try {
    const [notes, versions] = await Promise.all([
      firstKeys((root) => notesFolder(root, 'commits')),
      firstKeys(objectsFolder),
    ]);
    return {
      health: { name: bucket.name, healthy: true },
      owed: notes.filter(isNoteKey).map(leadingNumber),
      refs: versions.filter(isVersionKey).flatMap((key) => refInKey(key) ?? []),
    };
  } catch (error) {
    return { health: { name: bucket.name, healthy: false, error: messageOf(error) }, owed: [], refs: [] };
  }
}
