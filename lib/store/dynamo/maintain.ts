import { inParallel } from '../../base/parallel.ts';
import type { Layout } from '../../model/layout.ts';
import type { Slice, SliceReport } from '../store.ts';
import { Backfill, type ClassProgress } from './backfill.ts';
import type { Catalog, KnownClass } from './catalog.ts';
import type { DynamoConnection } from './connection.ts';
import { type ClassRecord, currentIndexing, isFilling, withRevision } from './format/class-record.ts';
import { derivedPaths, indexingOf, onceSpread, sameIndexing, withAdditions } from './format/indexing.ts';
import { RETIREMENT_MS } from './limits.ts';
import { isStalled, listJobs, sweepJob } from './write/jobs.ts';

/**
 * One slice of the background work: ending dead writers' jobs, and bringing each class's objects to its layout. Besides
 * what it did, it counts what is left: the classes whose pass is `unfinished`, those with an index still `unfilled`,
 * the age of the oldest such index and of the oldest job, and the time until the last announced change is due.
 * A slice of no requests only counts.
 */
export async function maintain(connection: DynamoConnection, catalog: Catalog, slice: Slice): Promise<SliceReport> {
  const { now } = connection.settings;
  const left = (): number => (slice.signal?.aborted ? 0 : slice.requests - connection.requests);
  const backlog = { unfinished: 0, unfilled: 0, backfillAgeSeconds: 0, sweepAgeSeconds: 0, changeDueInSeconds: 0 };
  const raise = (figure: keyof typeof backlog, milliseconds: number): void => {
    backlog[figure] = Math.max(backlog[figure], Math.ceil(milliseconds / 1000));
  };

  const stalled = (await listJobs(connection)).filter((job) => isStalled(connection, job));
  const outcomes = await inParallel(stalled, async (job) => left() > 0 && sweepJob(connection, job, () => left() <= 0));
  const unswept = stalled.filter((_, i) => !outcomes[i]);
  for (const { opened } of unswept) raise('sweepAgeSeconds', opened && now() - opened);

  const backfill = new Backfill(connection, catalog, left);
  const advance = async (known: KnownClass): Promise<ClassProgress> => {
    if (slice.requests === 0) return { known, isDone: !isFilling(known.record) };
    const wanted = revised(known.record, catalog.layouts.get(known.record.className), now());
    const saved = wanted === known.record ? known : left() > 0 && (await catalog.save(connection, known, wanted));
    if (!saved) return { known, isDone: false };
    const progress = await backfill.run(saved);
    // A change may have been waiting for that backfill.
    return isFilling(saved.record) && !isFilling(progress.known.record) ? advance(progress.known) : progress;
  };
  for (const listed of await catalog.list(connection)) {
    const { known, isDone } = await advance(listed);
    const { announced, fillingSince = now() } = known.record;
    if (!isDone) backlog.unfinished++;
    if (announced) raise('changeDueInSeconds', Math.max(1, announced.due - now()));
    if (!isFilling(known.record)) continue;
    backlog.unfilled++;
    raise('backfillAgeSeconds', now() - fillingSince);
  }
  const counts = { swept: stalled.length - unswept.length, ...backfill.counts, ...backlog };
  return { done: unswept.length === 0 && backlog.unfinished === 0, counts };
}

/** Adds indexes at once. Whatever takes rows away from readers is announced first, and done when it is due. */
function revised(record: ClassRecord, layout: Layout | undefined, now: number): ClassRecord {
  const current = currentIndexing(record);
  const { announced, ...rest } = record;
  const learned = { complete: current.complete, spread: derivedPaths(current, 'spread') };
  // An instance that has no layout for the class carries out what another has announced.
  const declared = layout ? indexingOf(layout, learned) : onceSpread(announced?.indexing ?? current);
  // Shards only grow, because the change log's are never rewritten.
  const indexing = { ...declared, shards: Math.max(declared.shards, current.shards) };
  const extended = withAdditions(current, indexing);
  if (!sameIndexing(extended, current)) return withRevision(record, extended, now);
  if (sameIndexing(indexing, current)) return announced ? rest : record;

  // Indexes that take over from others are filled first. A change that drops an index may be what unblocks them.
  const dropsNone = sameIndexing(withAdditions(indexing, { ...current, complete: [] }), indexing);
  if (dropsNone && !announced && isFilling(record)) return record;
  if (!announced || !sameIndexing(announced.indexing, indexing)) {
    return { ...rest, announced: { indexing, due: now + RETIREMENT_MS } };
  }
  return now >= announced.due ? withRevision(record, indexing, now) : record;
}
