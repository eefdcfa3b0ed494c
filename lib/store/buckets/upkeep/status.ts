import { messageOf } from '../../../base/errors.ts';
import { within } from '../../../base/within.ts';
import type { Ref } from '../../../model/stored-object.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, readHeads } from '../context.ts';
import { isNoteKey, notesFolder } from '../format/note.ts';
import { leadingNumber } from '../format/segment.ts';
import { LONG_PATIENCE_MS, SAMPLE } from '../limits.ts';
import { backgroundClasses, oldestUncopied } from './follow-log.ts';
import { refusesWrites, unfinishedRestore } from './gate.ts';
import { pruningSince } from './prune.ts';
import { repairingSince } from './repair-pass.ts';
import { firstObjects } from './walk-bucket.ts';

export interface ReplicaHealth {
  readonly name: string;
  readonly healthy: boolean;
  readonly error?: string;
  /** The oldest write that this bucket lacks is at most this old. */
  readonly lagSeconds: number;
}

export interface ReplicationStatus {
  readonly replicas: readonly ReplicaHealth[];
  /** The age of the oldest write that some bucket is not yet known to hold. */
  readonly replicationLagSeconds: number;
  /** A bucket holds objects that the database does not know, going by the first few. */
  readonly needsRestore: boolean;
  /** The bucket to restore from: one that has those objects, and the least behind. */
  readonly restoreFrom?: string | undefined;
  /** The database is empty or half restored, so no write is taken. */
  readonly refusesWrites?: true | undefined;

  /** How long ago the round of pruning and the repair pass began, while they are under way. */
  readonly pruningSeconds?: number | undefined;
  readonly repairSeconds?: number | undefined;
}

/** What the first keys of one bucket's folders show. */
interface Probe {
  readonly health: Omit<ReplicaHealth, 'lagSeconds'>;
  /** The keys of its commit notes. */
  readonly notes: readonly string[];
  readonly refs: readonly Ref[];
}

export async function status(context: BucketContext): Promise<ReplicationStatus> {
  const [probes, uncopied, pruning, repairing, restoring] = await Promise.all([
    Promise.all(context.buckets.map((bucket) => probe(context, bucket))),
    uncopiedTimes(context),
    pruningSince(context),
    repairingSince(context),
    unfinishedRestore(context),
  ]);
  const now = context.now();
  const ageOf = (times: readonly number[]): number => Math.floor((now - Math.min(now, ...times)) / 1000);
  const overall = ageOf([
    ...probes.flatMap(({ notes }) => notes.map(leadingNumber)),
    ...uncopied.map(({ time }) => time),
  ]);
  const lagOf = (own: Probe): number =>
    ageOf([
      ...notesOwedTo(own, probes).map(leadingNumber),
      ...uncopied.filter(({ replicas }) => replicas.includes(own.health.name)).map(({ time }) => time),
    ]);
  const lacks = async ({ refs }: Probe): Promise<boolean> => (await readHeads(context, refs, [])).includes(undefined);
  const isAhead = await Promise.all(probes.map(lacks));
  const replicas = probes.map((own) => ({ ...own.health, lagSeconds: own.health.healthy ? lagOf(own) : overall }));
  const [source] = replicas.filter((_, i) => isAhead[i]).sort((a, b) => a.lagSeconds - b.lagSeconds);
  const restoreFrom = restoring ?? source?.name;
  return {
    replicas,
    replicationLagSeconds: overall,
    needsRestore: restoreFrom !== undefined,
    restoreFrom,
    refusesWrites: (restoreFrom !== undefined && context.admit && (await refusesWrites(context))) || undefined,
    pruningSeconds: pruning === undefined ? undefined : ageOf([pruning]),
    repairSeconds: repairing === undefined ? undefined : ageOf([repairing]),
  };
}

/**
 * A commit note lies in the buckets that took the write, so it is owed to those without it. One that all hold does not
 * say who is behind, and the last of a full sample stands for those that were not listed.
 */
function notesOwedTo(own: Probe, probes: readonly Probe[]): string[] {
  const mayBeOwed = (key: string): boolean =>
    !own.notes.includes(key) || probes.every(({ notes }) => notes.includes(key));
  return probes.flatMap((other) =>
    other.notes.filter((key, i) => mayBeOwed(key) || (other !== own && i >= SAMPLE - 1)),
  );
}

/** For each background class that is behind, its oldest change that the job has not checked. */
async function uncopiedTimes(context: BucketContext): Promise<{ replicas: readonly string[]; time: number }[]> {
  const found = (await backgroundClasses(context)).map(async (className) => {
    const time = await oldestUncopied(context, className);
    return time === undefined ? [] : [{ replicas: context.placements.of(className).replicas, time }];
  });
  return (await Promise.all(found)).flat();
}

async function probe(context: BucketContext, bucket: Bucket): Promise<Probe> {
  const listing = context.placements.roots.map((root) => bucket.list(notesFolder(root, 'commits'), { limit: SAMPLE }));
  try {
    const [pages, refs] = await within(
      LONG_PATIENCE_MS,
      Promise.all([Promise.all(listing), firstObjects(context, bucket)]),
    );
    const notes = pages.flatMap(({ keys }) => keys).filter(isNoteKey);
    return { health: { name: bucket.name, healthy: true }, notes, refs };
  } catch (error) {
    return { health: { name: bucket.name, healthy: false, error: messageOf(error) }, notes: [], refs: [] };
  }
}
