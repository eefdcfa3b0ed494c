import { inParallel } from '../../../base/parallel.ts';
import type { Bucket } from '../bucket.ts';
import { seal } from '../format/envelope.ts';
import { hintName } from '../format/hint.ts';
import type { NoteEntry } from '../format/note.ts';
import { putHints } from './hints.ts';
import type { BucketStep } from './plan.ts';

export function stepsFor<T extends BucketStep>(bucket: Bucket, steps: readonly T[]): T[] {
  return steps.filter(({ placement }) => placement.replicas.includes(bucket.name));
}

export function entryOf({ forPrimary: { className, id }, decided }: BucketStep): NoteEntry {
  const hints = [...new Set([...(decided?.oldHints ?? []), ...(decided?.newHints ?? [])])];
  return { className, id, ...(hints.length > 0 && { hints }) };
}

/** What a bucket takes before the primary is asked. None of it is ever read as an object unless a head names it. */
export async function stage(bucket: Bucket, intent: string, allSteps: readonly BucketStep[]): Promise<void> {
  const steps = stepsFor(bucket, allSteps);
  const note = steps.map((step) => ({
    ...entryOf(step),
    object: step.placement.mode === 'home' ? step.decided?.file.content : undefined,
  }));
  await bucket.put(intent, (await seal(note)).bytes);
  // After the intent, which is how the sweeper finds them.
  await inParallel(steps, async ({ decided }) => {
    if (!decided) return;
    const { id, version } = decided.file.content;
    await putHints(bucket, decided.newHints, hintName(version, intent), id);
  });
}

/** Deletes the hints of a write that was refused. */
export async function unstage(bucket: Bucket, intent: string, steps: readonly BucketStep[]): Promise<void> {
  const hints = stepsFor(bucket, steps).flatMap(
    ({ decided }) => decided?.newHints.map((folder) => folder + hintName(decided.file.content.version, intent)) ?? [],
  );
  await inParallel(hints, (key) => bucket.delete(key));
}
