import { canonicalJson } from '../../../base/json.ts';
import type { Bucket } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { seal } from '../format/envelope.ts';
import { shortHash } from '../format/segment.ts';
import { REPAIR_INTERVAL_MS } from '../limits.ts';
import type { Placement } from '../placement.ts';
import type { Budget } from './budget.ts';
import type { UpkeepReport } from './report.ts';
import { readBookmark } from './state.ts';
import { verify } from './verify.ts';

type Pass = {
  readonly started: number;
  /** Of the layouts it started under. */
  readonly signature: string;
  readonly cursor: string | null;
  readonly done: boolean;
};

/**
 * A slice of the pass that checks and repairs every copy. One starts each day, and at once when a layout has changed,
 * a bucket is new or has been emptied, or the caller knows of a `gap`. Says whether the pass is over.
 */
export async function repairPass(budget: Budget, report: UpkeepReport, gap: boolean): Promise<boolean> {
  const bookmark = await readBookmark<Pass>(budget, 'repair');
  const signature = await signatureOf(budget);
  const key = `${budget.placements.standard.root}replica.json`;
  const blank = (await Promise.all(budget.buckets.map((bucket) => ifBlank(bucket, key)))).flat();
  let pass = bookmark.state;
  const isDue = pass?.done && budget.now() - pass.started >= REPAIR_INTERVAL_MS;
  if (!pass || isDue || gap || blank.length > 0 || pass.signature !== signature) {
    pass = { started: budget.now(), signature, cursor: null, done: false };
    await bookmark.save(pass);
    await Promise.allSettled(blank.map(async (bucket) => bucket.put(key, (await seal(bucket.name)).bytes)));
  }
  if (pass.done) return true;

  const cursor = await verify(budget, report, { cursor: pass.cursor ?? undefined, repair: true }, true);
  await bookmark.save({ ...pass, cursor: cursor ?? null, done: cursor === undefined });
  return cursor === undefined;
}

/** When the pass that is under way began. */
export async function repairingSince(context: BucketContext): Promise<number | undefined> {
  const { state } = await readBookmark<Pass>(context, 'repair');
  return state?.done ? undefined : state?.started;
}

async function ifBlank(bucket: Bucket, key: string): Promise<Bucket[]> {
  return bucket.get(key).then(
    (bytes) => (bytes ? [] : [bucket]),
    () => [],
  );
}

/** Leaves out classes that are kept in the standard way, as each instance knows only those that it has met. */
function signatureOf({ placements }: BucketContext): Promise<string> {
  const describe = ({ mode, replicas, root, indexed }: Placement): string =>
    canonicalJson([mode, replicas, root, indexed]);
  const standard = describe(placements.standard);
  const special = [...placements.defined]
    .filter(([, placement]) => placement.mode !== 'alone' && describe(placement) !== standard)
    .map(([className, placement]) => className + describe(placement));
  return shortHash([standard, ...special.sort()].join());
}
