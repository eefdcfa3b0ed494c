import { inParallel } from '../../../base/parallel.ts';
import { type Bucket, deleteKeys } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { seal } from '../format/envelope.ts';
import { newNoteKey } from '../format/note.ts';
import { isPurgeStub } from '../format/purge-stub.ts';
import { leadingNumber } from '../format/segment.ts';
import { oldestKept, type VersionFile } from '../format/version-file.ts';
import { FILE_CLASS } from '../placement.ts';
import { listVersions } from '../read/history.ts';
import { dropOldHints } from './hints.ts';
import type { BucketStep } from './plan.ts';
import { entryOf, stepsFor } from './stage.ts';

/** A step that the primary has committed. */
export interface PublishOutcome extends BucketStep {
  readonly file: VersionFile;
}

/** The key says what the `missed` buckets are owed, where that is no more than a version file for each object. */
export function commitNoteKey(
  root: string,
  time: number,
  outcomes: readonly PublishOutcome[],
  missed: readonly string[],
): string {
  const isPlain = outcomes.every(({ decided, file }) => !decided && file.content.className !== FILE_CLASS);
  const ref = outcomes.length === 1 ? outcomes[0]?.file.content : undefined;
  return newNoteKey(root, 'commits', time, isPlain && missed.length > 0 ? { missed, ref } : undefined);
}

export async function putCommitNote(bucket: Bucket, key: string, outcomes: readonly PublishOutcome[]): Promise<void> {
  const note = stepsFor(bucket, outcomes).map((outcome) => ({
    ...entryOf(outcome),
    object: outcome.file.content,
    voids: outcome.decided?.voids,
  }));
  await bucket.put(key, (await seal(note)).bytes);
}

/** Leaves `bucket` so that a restore from it gives these outcomes. */
export async function publish(bucket: Bucket, outcomes: readonly PublishOutcome[]): Promise<void> {
  await inParallel(stepsFor(bucket, outcomes), async (outcome) => {
    await bucket.put(outcome.file.key, outcome.file.bytes);
    for (const key of outcome.decided?.voids ?? []) await bucket.delete(key);
    // A purge promises that the data is gone, so here the pruning cannot wait.
    if (isPurgeStub(outcome.file.content)) await prune(bucket, outcome);
  });
}

/** Deletes what the outcomes have made needless. */
export async function tidy(
  { pruning }: BucketContext,
  bucket: Bucket,
  outcomes: readonly PublishOutcome[],
): Promise<void> {
  await inParallel(stepsFor(bucket, outcomes), async (outcome) => {
    const { file, placement, decided } = outcome;
    if (decided) await dropOldHints(bucket, decided.oldHints, decided.swap.object);
    if (pruning === 'scheduled' || placement.historyMs > 0) return;
    if (file.content.version > placement.maxVersions && !isPurgeStub(file.content)) await prune(bucket, outcome);
  });
}

async function prune(bucket: Bucket, { file, placement }: PublishOutcome): Promise<void> {
  const keys = await listVersions(bucket, placement.root, file.content);
  const oldest = oldestKept([...keys, file.key], file.content.version, placement.maxVersions);
  const needless = keys.filter((key) => leadingNumber(key) < oldest);
  await deleteKeys(bucket, needless);
}
