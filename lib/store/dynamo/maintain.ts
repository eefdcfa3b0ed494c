import { DuplicateError, LimitError, messageOf } from '../../base/errors.ts';
import type { Ref } from '../../model/stored-object.ts';
import { writeCursor } from '../../query/cursor.ts';
import { sortKeyOf } from '../../query/order.ts';
import type { Slice, SliceReport } from '../store.ts';
import type { Catalog, KnownClass } from './catalog.ts';
import type { DynamoConnection } from './connection.ts';
import { type ClassRecord, currentIndexing, withRevision } from './format/class-record.ts';
import { indexingOf, sameIndexing, withAdditions } from './format/indexing.ts';
import { explode } from './format/leaves.ts';
import { RETIREMENT_MS } from './limits.ts';
import { findObjects } from './query/find.ts';
import { loadHeads, loadObject } from './read/load.ts';
import { writeSteps } from './write/commit.ts';
import { isStalled, listJobs, sweepJob } from './write/jobs.ts';

const BACKFILL_PAGE = 50;

/** What bringing one object up to date usually takes: its head, a search for duplicates and a transaction. */
const REQUESTS_PER_OBJECT = 4;

/** One slice of the background work: ending dead writers' jobs, and bringing each class's objects to its layout. */
export class Maintenance {
  readonly #connection: DynamoConnection;
  readonly #catalog: Catalog;
  readonly #slice: Slice;
  readonly #counts = { swept: 0, backfilled: 0, blocked: 0 };
  /** However small the slice, it moves one backfill on by one object. */
  #hasWorked = false;

  constructor(connection: DynamoConnection, catalog: Catalog, slice: Slice) {
    this.#connection = connection;
    this.#catalog = catalog;
    this.#slice = slice;
  }

  get #left(): number {
    return this.#slice.signal?.aborted ? 0 : this.#slice.requests - this.#connection.requests;
  }

  async run(): Promise<SliceReport> {
    const connection = this.#connection;
    let done = true;
    for (const job of await listJobs(connection)) {
      const isSwept =
        this.#left > 0 && isStalled(connection, job) && (await sweepJob(connection, job, this.#slice.requests));
      if (isSwept) this.#counts.swept++;
      else if (isStalled(connection, job)) done = false;
    }
    for (const known of await this.#catalog.list(connection)) {
      const record = this.#revised(known.record);
      const current =
        record === known.record ? known : this.#left > 0 && (await this.#catalog.save(connection, known, record));
      if (!current || !(await this.#backfill(current))) done = false;
    }
    return { done, counts: this.#counts };
  }

  /** Adds indexes at once. Whatever takes rows away from readers is announced first, and done when it is due. */
  #revised(record: ClassRecord): ClassRecord {
    const layout = this.#catalog.layouts.get(record.className);
    if (!layout) return record;
    const current = currentIndexing(record);
    const declared = indexingOf(layout, current.complete);
    // Shards only grow, because the change log's are never rewritten.
    const indexing = { ...declared, shards: Math.max(declared.shards, current.shards) };
    const extended = withAdditions(current, indexing);
    if (!sameIndexing(extended, current)) return withRevision(record, extended);

    const { announced, ...rest } = record;
    if (sameIndexing(indexing, current)) return announced ? rest : record;
    // Indexes that take over from others are filled first. A change that may be what unblocks them does not wait.
    const isFilling = Object.keys(record.indexings).length > 1;
    if (isFilling && !announced && sameIndexing(withAdditions(indexing, { ...current, complete: [] }), indexing)) {
      return record;
    }
    const now = this.#connection.settings.now();
    if (!announced || !sameIndexing(announced.indexing, indexing)) {
      return { ...rest, announced: { indexing, due: now + RETIREMENT_MS } };
    }
    return now >= announced.due ? withRevision(record, indexing) : record;
  }

  /** Whether the pass over the class has ended. The older revisions are forgotten if it left no object behind. */
  async #backfill(start: KnownClass): Promise<boolean> {
    const connection = this.#connection;
    let known: KnownClass | undefined = start;
    while (known && Object.keys(known.record.indexings).length > 1) {
      if (this.#left <= REQUESTS_PER_OBJECT && this.#hasWorked) return false;
      this.#hasWorked = true;
      const { backfill, ...record }: ClassRecord = known.record;
      const { className, revision } = record;
      const query = { className, removed: true, keys: [], limit: BACKFILL_PAGE, after: backfill?.cursor };
      const page = await findObjects(connection, this.#catalog, query);
      let { cursor } = page;
      let blocked = backfill?.blocked ?? false;
      for (const object of page.objects) {
        if (!(await this.#reindex(object, revision))) blocked = true;
        if (this.#left > REQUESTS_PER_OBJECT) continue;
        cursor = writeCursor(sortKeyOf(object, []));
        break;
      }

      const ended = blocked ? record : { ...record, indexings: { [revision]: currentIndexing(record) } };
      known = await this.#catalog.save(
        connection,
        known,
        cursor ? { ...record, backfill: { cursor, blocked } } : ended,
      );
      if (!cursor) break;
    }
    return known !== undefined;
  }

  /** Rewrites an object's index rows and claims, leaving its version alone. */
  async #reindex({ className, id }: Ref, revision: number): Promise<boolean> {
    const connection = this.#connection;
    const [head] = await loadHeads(connection, [{ className, id }]);
    if (!head?.state || head.state.revision >= revision) return true;
    const before = await loadObject(connection, head);
    const { object } = before;
    if (!object || before.head?.job) return false;
    const write = { kind: 'copy', className, id, object } as const;
    try {
      const step = { write, before, after: object, leaves: explode(object.data) };
      // A writer that came between has brought it up to date, which the second look finds.
      if (!(await writeSteps(connection, this.#catalog, [step], false))) return await this.#isCurrent(write, revision);
      this.#counts.backfilled++;
      return true;
    } catch (error) {
      if (!(error instanceof DuplicateError || error instanceof LimitError)) throw error;
      this.#counts.blocked++;
      connection.settings.log('warn', 'dynamo.backfill-blocked', { className, id, error: messageOf(error) });
      return false;
    }
  }

  async #isCurrent(ref: Ref, revision: number): Promise<boolean> {
    const [head] = await loadHeads(this.#connection, [ref]);
    return !head?.state || head.state.revision >= revision;
  }
}
