import { sleep } from '../../../base/backoff.ts';
import type { Bytes } from '../../../base/bytes.ts';
import { ConfigError } from '../../../base/errors.ts';
import { within } from '../../../base/within.ts';
import type { Bucket } from '../bucket.ts';
import { type BucketContext, bucketsOf, inBackground } from '../context.ts';
import { PASS_OVER_MS, PATIENCE_MS } from '../limits.ts';
import { minReads, type Placement } from '../placement.ts';
import { resolvable } from '../resolvable.ts';

/** Something that each bucket should hold under the same key. */
export interface WantedCopy<T> {
  readonly key: string;
  /** Gives `undefined` for bytes that are damaged. */
  readonly read: (bytes: Bytes) => Promise<T | undefined>;
  /** Asks every bucket at once. Otherwise the next is asked only when one fails or is slow. */
  readonly race?: boolean;
  /** Once one bucket lacks it, the others get only a short wait. For a caller that will try again. */
  readonly brief?: boolean;
  /** Runs in the background for each bucket that turned out to lack a sound copy. */
  readonly repair?: (bucket: Bucket, value: T) => Promise<void>;
}

/** The first sound copy, or `undefined` if no bucket can give one. */
export async function readCopy<T>(
  context: BucketContext,
  buckets: readonly Bucket[],
  wanted: WantedCopy<T>,
): Promise<T | undefined> {
  const lacking = new Set<Bucket>();
  const found = resolvable<T | undefined>();
  const asked: Promise<void>[] = [];
  let isSettled = false;

  async function ask(bucket: Bucket): Promise<void> {
    try {
      const bytes = await bucket.get(wanted.key);
      const value = bytes && (await wanted.read(bytes));
      if (value === undefined) {
        lacking.add(bucket);
        if (wanted.brief) within(PASS_OVER_MS, found.promise).catch(() => found.resolve(undefined));
        return;
      }
      found.resolve(value);
      isSettled = true;
    } catch (error) {
      // A later format is not damage, and no other bucket's copy will differ.
      if (error instanceof ConfigError) found.reject(error);
    }
  }

  async function askInTurn(): Promise<void> {
    for (const bucket of buckets) {
      if (isSettled) break;
      asked.push(ask(bucket));
      if (!wanted.race && asked.length < buckets.length) await Promise.race([asked.at(-1), sleep(PATIENCE_MS)]);
    }
    await Promise.all(asked);
    found.resolve(undefined);
  }

  const allAnswered = askInTurn();
  const value = await found.promise;
  const { repair } = wanted;
  if (value !== undefined && repair) {
    const repairAll = (): Promise<unknown> => Promise.all([...lacking].map((bucket) => repair(bucket, value)));
    inBackground(context, 'replica.repair-failed', allAnswered.then(repairAll));
  }
  return value;
}

/** What the buckets answer. Once `enough` have, the others get only a moment more. `undefined` is no answer. */
export async function gather<T>(
  buckets: readonly Bucket[],
  enough: number,
  ask: (bucket: Bucket) => Promise<T | undefined>,
  patienceMs = PATIENCE_MS,
): Promise<T[]> {
  const answers: T[] = [];
  const reached = resolvable<void>();
  const asked = buckets.map(async (bucket) => {
    const answer = await ask(bucket).catch(() => undefined);
    if (answer !== undefined && answers.push(answer) >= enough) reached.resolve();
  });
  const all = Promise.all(asked);
  await Promise.race([all, reached.promise]);
  await within(patienceMs, all).catch(() => {});
  return [...answers];
}

/** What a class's buckets answer. With `minReads` answers, one of them knows of every acknowledged write. */
export function gatherReplicas<T>(
  context: BucketContext,
  placement: Placement,
  ask: (bucket: Bucket) => Promise<T | undefined>,
): Promise<T[]> {
  const buckets = bucketsOf(context, placement);
  return placement.passesOver ? gather(buckets, 1, ask, PASS_OVER_MS) : gather(buckets, minReads(placement), ask);
}
