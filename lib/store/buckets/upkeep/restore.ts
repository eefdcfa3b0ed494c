import { InputError, SelvedgeError } from '../../../base/errors.ts';
import { isObject } from '../../../base/json.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { Ref } from '../../../model/stored-object.ts';
import { readCursor, writeCursor } from '../../../query/cursor.ts';
import type { Store } from '../../store.ts';
import type { Bucket } from '../bucket.ts';
import { isNoteKey, notesFolder } from '../format/note.ts';
import { leadingNumber } from '../format/segment.ts';
import { classFolder, objectsFolder, refInKey } from '../format/version-file.ts';
import { LIST_PAGE } from '../limits.ts';
import { type Budget, batchSize } from './budget.ts';
import { beginRestore, endRestore } from './gate.ts';
import { mend } from './mend.ts';
import { orLaterClosing, type Reconcile, strictest } from './no-looser.ts';
import type { Problem, UpkeepReport } from './report.ts';
import { completeCommit, readNewest, revive } from './revive.ts';
import { firstObjects, type Holding, nextStretch } from './walk-bucket.ts';

export interface RestoreOptions {
  /** The name of the bucket. */
  readonly from: string;
  readonly cursor?: string;
  /** About how many requests the slice may make. */
  readonly requests?: number;
  /** A Store in front of this one to write through, so that caches and listeners see what comes back. */
  readonly through?: Pick<Store, 'commit'>;
  /** Classes that say how others are kept, such as schemas. They are restored before the rest. */
  readonly first?: readonly string[];
  /** Given if those hold access rules. They then come from every bucket, and their rival versions pass through this. */
  readonly reconcile?: Reconcile;
  /** Called when a slice has restored some of them, before it goes on: to let what others remember of them run out. */
  readonly settle?: () => Promise<unknown>;
  /** Called before objects of a class are written, to `define` it from what has been restored. */
  readonly prepare?: (className: string) => Promise<unknown>;
}

type Job = RestoreOptions & Required<Pick<RestoreOptions, 'through'>>;

/** A restore goes through a list of folders: commit notes, then the classes that come `first`, then all objects. */
type Position = { readonly stage: number; readonly after?: string };

interface Run extends Job {
  readonly budget: Budget;
  readonly report: UpkeepReport;
  readonly source: Bucket;
  readonly prepared: Set<string>;
}

/** Does a slice of a restore, and returns the cursor of the next. */
export async function restore(budget: Budget, report: UpkeepReport, job: Job): Promise<string | undefined> {
  const { buckets, placements } = budget;
  const source = buckets.find(({ name }) => name === job.from);
  if (!source) {
    const names = buckets.map(({ name }) => name).join(', ') || 'none';
    throw new InputError(`There is no bucket named ${job.from}. The buckets are: ${names}.`);
  }
  const run: Run = { ...job, budget, report, source, prepared: new Set() };
  if (job.cursor === undefined && budget.admit) {
    // Rules from the other buckets alone would make an empty database look restored.
    if ((await firstObjects(budget, source)).length === 0) return undefined;
    await beginRestore(budget, source.name);
  }
  const early = await Promise.all((job.first ?? []).map((name) => classFolder(placements.of(name).root, name)));
  const others = job.reconcile ? buckets.filter((each) => each !== source) : [];
  const stages: ((after?: string) => Promise<string | undefined>)[] = [
    ...placements.roots.map((root) => (after?: string) => completeCommits(run, notesFolder(root, 'commits'), after)),
    ...[source, ...others].flatMap((bucket) =>
      early.map((folder) => (after?: string) => restoreFirst(run, bucket, folder, after)),
    ),
    ...placements.roots.map((root) => (after?: string) => restoreStretch(run, objectsFolder(root), after, early)),
  ];
  let position = job.cursor === undefined ? { stage: 0 } : readPosition(job.cursor, job.from);
  do {
    const after = await stages[position.stage]?.(position.after);
    if (after === undefined) run.prepared.clear();
    position = after === undefined ? { stage: position.stage + 1 } : { stage: position.stage, after };
  } while (position.stage < stages.length && budget.left() > 0);
  if (position.stage < stages.length) return writeCursor(['restore', job.from, position]);
  await endRestore(budget);
  return undefined;
}

async function completeCommits(
  { budget, report, source }: Run,
  folder: string,
  after?: string,
): Promise<string | undefined> {
  const { keys, more } = await source.list(folder, { after, limit: LIST_PAGE });
  for (const key of keys) {
    if (isNoteKey(key)) report.add(await completeCommit(budget, source, key));
    if (budget.left() <= 0) return key;
  }
  return more ? keys.at(-1) : undefined;
}

/** A class whose rules are left out would be open, so these are not skipped for being damaged. */
async function restoreFirst(run: Run, source: Bucket, folder: string, after?: string): Promise<string | undefined> {
  const { budget, report } = run;
  const before = report.counts.restored;
  const next = await restoreStretch({ ...run, source }, folder, after, []).catch((error) => {
    if (source === run.source || !budget.isDown(source.name)) throw error;
    return report.unreachable(source, error);
  });
  const lost =
    run.reconcile &&
    report.problems.find(({ kind, className = '' }) => kind === 'lost' && run.first?.includes(className));
  if (lost)
    throw new SelvedgeError(`The restore has stopped, since ${lost.id} would lose its access rules. ${lost.detail}`);
  if (report.counts.restored !== before) await run.settle?.();
  return next;
}

async function restoreStretch(
  run: Run,
  folder: string,
  after: string | undefined,
  skipped: string[],
): Promise<string | undefined> {
  const { budget, report, source, reconcile } = run;
  const stretch = await nextStretch(source, folder, after, batchSize(budget, budget.placements.standard));
  // Nothing tells the buckets when such an object ends, so a session that was revoked would come back.
  const isCopied = (ref: Ref | undefined): boolean => !ref || budget.placements.of(ref.className).mode !== 'alone';
  const holdings = stretch.holdings.filter(
    ([key = '']) => !skipped.some((done) => key.startsWith(done)) && isCopied(refInKey(key)),
  );
  const found = await inParallel(holdings, (holding) => readNewest(budget, report, holding, source));
  const sound = found.filter((file) => file !== undefined).filter(({ content }) => isCopied(content));
  report.add(holdings.flatMap((holding) => forksIn(source, holding)));

  for (const className of new Set(sound.map(({ content }) => content.className))) {
    if (!run.prepared.has(className)) await run.prepare?.(className);
    run.prepared.add(className);
  }
  const files = await inParallel(sound, (file) =>
    reconcile && run.first?.includes(file.content.className)
      ? strictest(budget, report, file, reconcile)
      : orLaterClosing(budget, source, file),
  );
  const heads = await revive(budget, report, files, (write) => budget.paid(run.through.commit([write])));
  const refills = (await inParallel(heads, (head) => mend(budget, head, { repair: true, source }))).flat();
  report.count('refilled', refills.filter(({ repaired }) => repaired).length);
  report.add(refills.filter(({ repaired }) => !repaired));
  return stretch.after;
}

/** One version number twice means that the object was written anew in a database that had lost it. */
function forksIn(source: Bucket, holding: Holding): Problem[] {
  const key = holding.find((each, i) => i > 0 && leadingNumber(each) === leadingNumber(holding[i - 1] ?? ''));
  if (key === undefined) return [];
  const detail = `It has two histories from version ${leadingNumber(key)} on. Check that the right one stands.`;
  return [{ kind: 'conflict', bucket: source.name, ...refInKey(key), detail }];
}

function readPosition(cursor: string, from: string): Position {
  const [kind, name, position] = readCursor(cursor);
  if (kind !== 'restore' || name !== from || !isObject(position) || !Number.isInteger(position.stage)) {
    throw new InputError(`The cursor is not one that a restore from ${from} gave.`);
  }
  return position as Position;
}
