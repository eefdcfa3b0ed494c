import { inParallel } from '../../../base/parallel.ts';
import { type Bucket, deleteKeys } from '../bucket.ts';
import { type BucketContext, bucketsOf, readHeads } from '../context.ts';
import { copiedFolder, copiedName, copiedNameIn } from '../format/copied-mark.ts';
import { leadingNumber } from '../format/segment.ts';
import { LIST_PAGE } from '../limits.ts';
import { type Budget, batchSize } from './budget.ts';
import { mend } from './mend.ts';
import { isMended, type UpkeepReport } from './report.ts';
import { type Bookmark, readBookmark } from './state.ts';

type Place = {
  /** Where the page of changes in hand starts. */
  readonly from: string | number;
  /** How many changes of that page have been copied, and the last of them, in case the page has shifted since. */
  readonly done: number;
  readonly last: string;
  /** Every change before this time is in every bucket. */
  readonly copiedUntil: number;
};

const START: Place = { from: 0, done: 0, last: '', copiedUntil: 0 };

export async function backgroundClasses({ primary, placements }: BucketContext): Promise<string[]> {
  const names = placements.standard.mode === 'background' ? await primary.classes() : [...placements.defined.keys()];
  return names.filter((className) => placements.of(className).mode === 'background');
}

/** Copies what the change log holds for a class. `gap` means that the log no longer reached back far enough. */
export async function followLog(
  budget: Budget,
  report: UpkeepReport,
  className: string,
): Promise<{ done: boolean; gap: boolean }> {
  const bookmark = await placeIn(budget, className);
  const started = budget.now();
  let place = bookmark.state ?? START;
  let gap = false;
  let done = false;
  let isBlocked = false;
  do {
    const page = await budget.primary.changes(className, place.from);
    const labels = page.changes.map(({ id, version }) => `${version}:${id}`);
    let at = labels[place.done - 1] === place.last ? place.done : 0;
    gap ||= page.truncated ?? false;
    const marks = labels.length > 0 ? await copiedMarks(budget, className) : [];
    const marked = new Set(marks.flatMap(({ keys }) => keys.map(copiedNameIn)));
    const seen = new Set<string | undefined>();
    while (at < labels.length && !isBlocked) {
      const batch = page.changes.slice(at, at + batchSize(budget, budget.placements.of(className)));
      const names = await Promise.all(batch.map(copiedName));
      const unmarked = batch.filter((_, i) => !marked.has(names[i]));
      const heads = await readHeads(budget, [...new Map(unmarked.map((change) => [change.id, change])).values()]);
      const problems = await inParallel(heads, async (head) => (head ? mend(budget, head, { repair: true }) : []));
      report.add(problems.flat());
      isBlocked = !isMended(problems.flat());
      if (isBlocked) break;
      at += batch.length;
      for (const name of names) seen.add(name);
      report.count('changesCopied', batch.length);
      place = { ...place, done: at, last: labels[at - 1] ?? '', copiedUntil: batch.at(-1)?.time ?? 0 };
      if (budget.left() <= 0) break;
    }
    // A mark comes after its change, so one from before this page came too late to be of use.
    const isSpent = (key: string): boolean =>
      seen.has(copiedNameIn(key)) || leadingNumber(key) < (page.changes[0]?.time ?? 0);
    await Promise.allSettled(marks.map(({ bucket, keys }) => deleteKeys(bucket, keys.filter(isSpent))));
    if (at < labels.length) break;
    done = !page.more;
    place = { ...START, from: page.cursor, copiedUntil: done ? started : place.copiedUntil };
  } while (!done && budget.left() > 0);
  await bookmark.save(place);
  return { done: done || isBlocked, gap };
}

/** The oldest marks in each bucket. Those of one that is down are done without. */
async function copiedMarks(budget: Budget, className: string): Promise<{ bucket: Bucket; keys: readonly string[] }[]> {
  const placement = budget.placements.of(className);
  const folder = await copiedFolder(placement.root, className);
  const list = (bucket: Bucket): Promise<readonly string[]> =>
    bucket.list(folder, { limit: LIST_PAGE }).then(
      ({ keys }) => keys,
      () => [],
    );
  return Promise.all(bucketsOf(budget, placement).map(async (bucket) => ({ bucket, keys: await list(bucket) })));
}

/** The time of the oldest change to a class that the job has not yet seen into every bucket. */
export async function oldestUncopied(context: BucketContext, className: string): Promise<number | undefined> {
  const { copiedUntil } = (await placeIn(context, className)).state ?? START;
  let page = await context.primary.changes(className, copiedUntil);
  for (;;) {
    const change = page.changes.find(({ time }) => time >= copiedUntil);
    if (change || !page.more) return change?.time;
    page = await context.primary.changes(className, page.cursor);
  }
}

function placeIn(context: BucketContext, className: string): Promise<Bookmark<Place>> {
  return readBookmark<Place>(context, `log:${className}`);
}
