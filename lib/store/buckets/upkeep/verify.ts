import { InputError, LimitError } from '../../../base/errors.ts';
import { isObject } from '../../../base/json.ts';
import { inParallel } from '../../../base/parallel.ts';
import { readCursor, writeCursor } from '../../../query/cursor.ts';
import type { Page } from '../../../query/run.ts';
import { bucketsOf, readHeads } from '../context.ts';
import { objectsFolder } from '../format/version-file.ts';
import { HEAD_PAGE, REPAIR_PAGES } from '../limits.ts';
import type { Budget } from './budget.ts';
import { markIndexed } from './index-marks.ts';
import { type MendOptions, mend } from './mend.ts';
import type { Problem, UpkeepReport } from './report.ts';
import { survey } from './survey.ts';
import { nextStretch, refOf } from './walk-bucket.ts';

export interface VerifyOptions {
  readonly cursor?: string;
  /** Puts right what can be: it copies and deletes in the buckets, and never changes the database. */
  readonly repair?: boolean;
  /** About how many requests the slice may make. */
  readonly requests?: number;
}

/** A pass looks at each class in the primary, then through each bucket for objects that the primary lacks. */
type Position = InClass | InBucket;
/** `gaps` names the buckets where something of the class was left unmended. */
type InClass = { readonly className: string; readonly afterId?: string; readonly gaps: readonly string[] };
type InBucket = { readonly place: number; readonly after?: string };

/**
 * Does a slice of a pass over everything, and returns the cursor of the next. A routine pass does not read the copies
 * on whose digests two buckets agree.
 */
export async function verify(
  budget: Budget,
  report: UpkeepReport,
  { cursor, repair }: VerifyOptions,
  isRoutine = false,
): Promise<string | undefined> {
  const classes = (await budget.primary.classes()).filter((name) => budget.placements.of(name).mode !== 'alone').sort();
  const classAfter = (done?: string): Position => {
    const className = classes.find((name) => done === undefined || name > done);
    return className === undefined ? { place: 0 } : { className, gaps: [] };
  };
  let position: Position | undefined = cursor === undefined ? classAfter() : readPosition(cursor);
  let pagesLeft = isRoutine ? REPAIR_PAGES : Number.POSITIVE_INFINITY;
  do {
    position =
      'className' in position
        ? ((await checkClass(budget, report, position, { repair, trusting: isRoutine })) ??
          classAfter(position.className))
        : await checkBucket(budget, report, position);
  } while (position && budget.left() > 0 && --pagesLeft > 0);
  return position && writeCursor(['verify', position]);
}

async function checkClass(
  budget: Budget,
  report: UpkeepReport,
  position: InClass,
  { repair, trusting }: MendOptions,
): Promise<InClass | undefined> {
  const { className } = position;
  const placement = budget.placements.of(className);
  const { objects, cursor } = await nextPage(budget, position);
  const listings = await survey(budget, className, objects);
  const problems: Problem[] = [];
  let checked = 0;
  await inParallel(objects, async (head) => {
    if (checked > 0 && budget.left() <= 0) return;
    problems.push(...(await mend(budget, head, { repair, trusting, deep: true, listing: listings[checked++] })));
  });
  report.add(problems);
  report.count('objects', checked);
  const unmended = problems.filter(({ kind, repaired }) => !repaired && kind !== 'ahead');
  const gaps = [...new Set([...position.gaps, ...unmended.flatMap(({ bucket }) => bucket ?? placement.replicas)])];
  if (cursor !== undefined || checked < objects.length) return { className, afterId: objects[checked - 1]?.id, gaps };

  const complete = repair && placement.mode === 'home' ? bucketsOf(budget, placement) : [];
  await Promise.allSettled(
    complete.filter(({ name }) => !gaps.includes(name)).map((bucket) => markIndexed(bucket, placement, className)),
  );
  return undefined;
}

/** In the order of their ids, which is nearly that of their keys. */
function nextPage(budget: Budget, { className, afterId }: InClass): Promise<Page> {
  const path = ['objectId'];
  const filter = afterId === undefined ? undefined : ({ kind: 'gt', path, value: afterId } as const);
  const find = (limit: number): Promise<Page> =>
    budget.primary.find({ className, removed: true, filter, order: [{ path }], limit });
  // They may be too large to be held at once.
  return find(HEAD_PAGE).catch((error) => (error instanceof LimitError ? find(1) : Promise.reject(error)));
}

async function checkBucket(
  budget: Budget,
  report: UpkeepReport,
  { place, after }: InBucket,
): Promise<InBucket | undefined> {
  const places = budget.buckets.flatMap((bucket) => budget.placements.roots.map((root) => ({ bucket, root })));
  const { bucket, root = '' } = places[place] ?? {};
  if (!bucket) return undefined;
  const next = place + 1 < places.length ? { place: place + 1 } : undefined;
  const unreachable = (error: unknown): undefined => report.unreachable(bucket, error);
  const stretch = await nextStretch(bucket, objectsFolder(root), after, HEAD_PAGE).catch(unreachable);
  const found = stretch && (await inParallel(stretch.holdings, (holding) => refOf(bucket, holding)).catch(unreachable));
  if (!stretch || !found) return next;

  const refs = found
    .filter((ref) => ref !== undefined)
    .filter(({ className }) => budget.placements.of(className).mode !== 'alone');
  const heads = await readHeads(budget, refs, []);
  const unknown = refs.filter((_, i) => !heads[i]);
  report.add(unknown.map((ref) => ({ kind: 'ahead', bucket: bucket.name, ...ref, detail: 'the database lacks it' })));
  return stretch.after === undefined ? next : { place, after: stretch.after };
}

function readPosition(cursor: string): Position {
  const [kind, position] = readCursor(cursor);
  const isPosition = isObject(position) && (Array.isArray(position.gaps) || typeof position.place === 'number');
  if (kind !== 'verify' || !isPosition) throw new InputError('The cursor is not one that verify gave.');
  return position as Position;
}
