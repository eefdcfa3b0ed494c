import { type Bucket, listKeys } from '../../store/buckets/bucket.ts';
import { unseal } from '../../store/buckets/format/envelope.ts';
import { isNoteKey, type Note, notesFolder } from '../../store/buckets/format/note.ts';
import { leadingNumber } from '../../store/buckets/format/segment.ts';
import { Placements } from '../../store/buckets/placement.ts';
import { listVersions } from '../../store/buckets/read/history.ts';
import type { ReplicaHealth, ReplicationStatus } from '../../store/buckets/upkeep/status.ts';
import { inParallel } from '../../store/parallel.ts';
import type { Services } from '../services.ts';

/** Notes of unfinished commits that are read from each folder. */
const SAMPLE = 5;

export interface Replica extends ReplicaHealth {
  /** The oldest write that this bucket lacks is at most this old. */
  readonly lagSeconds: number;
}

interface Status extends ReplicationStatus {
  readonly replicas: readonly Replica[];
}

interface Owed {
  readonly time: number;
  /** Absent if it was not read, and so may concern any bucket. */
  readonly note?: Note;
}

/** The Store's status, with a lag for each bucket. */
export async function replicaStatus(services: Services): Promise<Status> {
  const { store, buckets, config, database, parse } = services;
  await parse.prepareAll();
  const status = await store.status();
  const overall = status.replicationLagSeconds;
  const placements = new Placements(
    buckets.map(({ name }) => name),
    config.storage ?? {},
  );
  for (const { name, layout } of database.models.values()) placements.define(name, layout);
  // Background copies leave no notes, so their lag may be any bucket's.
  const isTraceable = [placements.standard, ...placements.defined.values()].every(({ mode }) => mode !== 'background');
  const owed = overall > 0 && isTraceable ? await oldestNotes(buckets, placements) : undefined;

  const replicas = await inParallel(status.replicas, async (replica) => {
    const bucket = buckets.find(({ name }) => name === replica.name);
    if (!owed || !bucket || !replica.healthy) return { ...replica, lagSeconds: overall };
    for (const { time, note } of owed) {
      if (note && (await holds(bucket, placements, note))) continue;
      return { ...replica, lagSeconds: Math.max(0, Math.floor((Date.now() - time) / 1000)) };
    }
    return { ...replica, lagSeconds: 0 };
  });
  return { ...status, replicas };
}

async function oldestNotes(buckets: readonly Bucket[], { roots }: Placements): Promise<Owed[]> {
  const folders = buckets.flatMap((bucket) => roots.map((root) => ({ bucket, folder: notesFolder(root, 'commits') })));
  const found = await inParallel(folders, async ({ bucket, folder }) => {
    const keys = await listKeys(bucket, folder, SAMPLE + 1).catch(() => []);
    return inParallel([...keys.filter(isNoteKey).entries()], async ([index, key]): Promise<Owed> => {
      const bytes = index < SAMPLE ? await bucket.get(key).catch(() => undefined) : undefined;
      return { time: leadingNumber(key), note: bytes && (await unseal<Note>(bytes))?.content };
    });
  });
  return found.flat().sort((a, b) => a.time - b.time);
}

async function holds(bucket: Bucket, placements: Placements, note: Note): Promise<boolean> {
  const held = await inParallel(note, async (entry) => {
    const { replicas, root } = placements.of(entry.className);
    if (!replicas.includes(bucket.name)) return true;
    const keys = await listVersions(bucket, root, entry).catch(() => []);
    return keys.some((key) => leadingNumber(key) >= (entry.object?.version ?? Number.POSITIVE_INFINITY));
  });
  return held.every(Boolean);
}
