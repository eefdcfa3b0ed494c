import { backOff } from '../../../base/backoff.ts';
import { SelvedgeError, SyncError, UnavailableError, UnknownOutcomeError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import type { Write } from '../../store.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, inBackground, readHeads } from '../context.ts';
import { newNoteKey } from '../format/note.ts';
import { toVersionFile } from '../format/version-file.ts';
import { MAX_ATTEMPTS, WRITE_DEADLINE_MS } from '../limits.ts';
import type { Placement } from '../placement.ts';
import { copyLater } from './copy-later.ts';
import { Fanout } from './fanout.ts';
import { Intent } from './intent.ts';
import { type BucketStep, plan } from './plan.ts';
import { commitNoteKey, type PublishOutcome, publish, putCommitNote, tidy } from './publish.ts';
import { unstage } from './stage.ts';

/**
 * The write protocol:
 *
 * 1. An intent goes to the buckets. If too few take it, the write is refused, and the primary never hears of it.
 * 2. The primary commits or refuses. This is the one moment at which a write happens.
 * 3. Version files go to the buckets. If too few take them, the outcome is unknown: the write stands in the primary,
 *    but would not survive its loss until the sweeper, led by the intent, has finished the copying.
 *
 * So only what was committed is ever under `objects/`, and a restore needs nothing but that folder to tell.
 * `begun` is for a caller that has already written something which the same buckets must hold.
 */
export async function commit(
  context: BucketContext,
  writes: readonly Write[],
  begun?: Fanout,
): Promise<StoredObject[]> {
  const awaited = writes.map(({ className }) => context.placements.of(className)).filter(isAwaited);
  const { root } = awaited[0] ?? context.placements.standard;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const started = context.now();
    const key = newNoteKey(root, 'intents', started);
    const steps = await plan(context, writes, key);
    const intent = Intent.for(context, { key, placements: awaited, steps: awaitedOf(steps), begun });
    const [forPrimary, isStaged] = await Promise.all([readAhead(context, steps), intent.isStaged]);
    const fanout = begun ?? new Fanout(context, awaited, intent.fanout);
    const attempted = { context, steps, intent, root, started, fanout };
    // Past the deadline, the sweeper could take the intent for abandoned just as a head came to depend on it.
    if (!isStaged || context.now() - started >= WRITE_DEADLINE_MS) {
      await withdraw(attempted);
      // The bucket that was left out may be back by now.
      if (!isStaged && !begun && intent.fanout.hasSkipped && attempt === 0) continue;
      const reason = isStaged ? 'the buckets took too long' : `${failedIn(fanout)} failed, which leaves too few copies`;
      throw new UnavailableError(`${describe(writes)} was refused: ${reason}.`);
    }
    const committed = await askPrimary(attempted, forPrimary);
    if (committed) {
      await copyOut(attempted, committed);
      return committed.map((object, i) => steps[i]?.decided?.result ?? object);
    }
    await backOff(attempt);
  }
  throw new UnavailableError(`${describe(writes)} was refused: it lost ${MAX_ATTEMPTS} races in a row. Try it again.`);
}

interface Attempt {
  readonly context: BucketContext;
  readonly steps: readonly BucketStep[];
  readonly fanout: Fanout;
  readonly intent: Intent;
  readonly root: string;
  readonly started: number;
}

/** The primary's writes, with the objects that they change. Reading those beside the intent saves a round trip. */
async function readAhead({ primary }: BucketContext, steps: readonly BucketStep[]): Promise<Write[]> {
  const writes = steps.map(({ forPrimary }) => forPrimary);
  const changing = writes.filter(({ kind }) => kind === 'update' || kind === 'remove');
  // If this read fails, so will the primary's own, and that is reported.
  const found = changing.length > 0 ? await primary.get(changing).catch(() => []) : [];
  return writes.map((write) => {
    const base = found[changing.indexOf(write)];
    return base ? { ...write, base } : write;
  });
}

/** Gives `undefined` if another writer got in between our read and our swap. */
async function askPrimary(attempt: Attempt, writes: readonly Write[]): Promise<StoredObject[] | undefined> {
  const { context, steps } = attempt;
  try {
    return await context.primary.commit(writes, { admit: context.admit });
  } catch (error) {
    // Reading the object back would settle nothing: a rival may have written the very same version.
    const isRefusal = error instanceof SelvedgeError && !(error instanceof UnknownOutcomeError);
    if (isRefusal) inBackground(context, 'replica.tidy-failed', withdraw(attempt));
    if (error instanceof SyncError && (await isOutdated(context, steps))) return undefined;
    throw error;
  }
}

/** Whether a SyncError is owed to one of our swaps, and not to the caller's own `ifVersion`. */
async function isOutdated(context: BucketContext, steps: readonly BucketStep[]): Promise<boolean> {
  const swaps = steps.flatMap(({ decided }) => decided?.swap ?? []);
  if (swaps.length === steps.length) return true;
  const heads = await readHeads(context, swaps);
  return swaps.some(({ ifVersion }, i) => ifVersion !== (heads[i]?.version ?? 0));
}

/** Returns once the buckets that work are clean. One that failed may have taken the intent all the same. */
async function withdraw({ context, steps, fanout, intent }: Attempt): Promise<void> {
  const survivors = await fanout.survivors();
  const clean = (bucket: Bucket): Promise<void> =>
    unstage(bucket, intent.key, awaitedOf(steps)).then(() => intent.release(bucket));
  const others = fanout.buckets.filter((each) => !survivors.includes(each) && !fanout.hasPassedOver(each));
  context.defer(Promise.allSettled(others.map(clean)));
  await Promise.allSettled(survivors.map(clean));
}

async function copyOut(attempt: Attempt, committed: readonly StoredObject[]): Promise<void> {
  const { context, steps, fanout, root, started } = attempt;
  const copied = steps.flatMap((step, i) => (step.placement.mode === 'alone' ? [] : [{ step, object: committed[i] }]));
  const all = await Promise.all(
    copied.map(async ({ step, object }): Promise<PublishOutcome> => {
      const file = step.decided?.file ?? (await toVersionFile(step.placement.root, object as StoredObject));
      return { ...step, file };
    }),
  );
  const later = all.filter(({ placement }) => placement.mode === 'background');
  const copying = (outcome: PublishOutcome): Promise<void> => copyLater(context, outcome);
  if (later.length > 0) inBackground(context, 'replica.write-failed', inParallel(later, copying));

  const outcomes = awaitedOf(all);
  const { missed } = fanout;
  // One key that holds them all comes first, so that a restore never finds part of a commit.
  const note = outcomes.length > 1 ? commitNoteKey(root, started, outcomes, missed) : undefined;
  const isPublished = await fanout.step(async (bucket) => {
    if (note) await putCommitNote(bucket, note, outcomes);
    await publish(bucket, outcomes);
  });
  inBackground(context, 'replica.tidy-failed', close(attempt, outcomes, note, missed));
  if (!isPublished) {
    throw new UnknownOutcomeError(
      `${describe(committed)} was stored, but ${failedIn(fanout)} then failed, so it has too few copies as yet. Read before trying it again.`,
    );
  }
}

/** Clears the notes away, or, if a bucket was missed, leaves a commit note that tells the sweeper what it is owed. */
async function close(
  { context, fanout, intent, root, started }: Attempt,
  outcomes: readonly PublishOutcome[],
  note: string | undefined,
  missedBefore: readonly string[],
): Promise<void> {
  const survivors = await fanout.survivors();
  const { missed } = fanout;
  const isNoted = note !== undefined && missed.length === missedBefore.length;
  const debt = missed.length > 0 && !isNoted && commitNoteKey(root, started, outcomes, missed);
  const isNoteNeeded = isNoted && missed.length > 0;
  await Promise.all(
    survivors.map(async (bucket) => {
      if (debt) await putCommitNote(bucket, debt, outcomes);
      await tidy(context, bucket, outcomes);
      await Promise.all([intent.release(bucket), note && !isNoteNeeded && bucket.delete(note)]);
    }),
  );
}

function failedIn({ missed }: Fanout): string {
  return missed.join(' and ');
}

function isAwaited({ mode }: Placement): boolean {
  return mode === 'copies' || mode === 'home';
}

function awaitedOf<T extends BucketStep>(steps: readonly T[]): T[] {
  return steps.filter(({ placement }) => isAwaited(placement));
}

function describe([first, ...rest]: readonly { readonly className: string }[]): string {
  return rest.length === 0 ? `The write to ${first?.className}` : `The commit of ${rest.length + 1} objects`;
}
