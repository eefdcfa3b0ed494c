import type { BucketContext } from '../context.ts';
import { copiedKey } from '../format/copied-mark.ts';
import { Fanout } from './fanout.ts';
import { commitNoteKey, type PublishOutcome, publish, putCommitNote, tidy } from './publish.ts';

/** Copies a write that has been acknowledged. If this does not end, the scheduled job finds it in the change log. */
export async function copyLater(context: BucketContext, outcome: PublishOutcome): Promise<void> {
  const { placement, file } = outcome;
  const fanout = new Fanout(context, [placement]);
  await fanout.step((bucket) => publish(bucket, [outcome]));
  const survivors = await fanout.survivors();
  await Promise.all(survivors.map((bucket) => tidy(context, bucket, [outcome])));

  const [holder] = survivors;
  // Where no job runs, nothing would clear the marks away.
  if (!holder || context.pruning !== 'scheduled') return;
  const { missed } = fanout;
  if (missed.length > 0) {
    await putCommitNote(holder, commitNoteKey(placement.root, context.now(), [outcome], missed), [outcome]);
  }
  await holder.put(await copiedKey(placement.root, file.content, context.now()), new Uint8Array());
}
