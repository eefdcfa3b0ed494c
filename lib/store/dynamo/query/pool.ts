import { QueryError } from '../../../base/errors.ts';
import { inParallel, slices } from '../../../base/parallel.ts';
import type { Path } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings } from '../../../query/compare.ts';
import { writeCursor } from '../../../query/cursor.ts';
import { compileFilter, type Predicate } from '../../../query/evaluate.ts';
import { linearPatterns } from '../../../query/linear-pattern.ts';
import { compareSortKeys, type SortKey } from '../../../query/order.ts';
import { project } from '../../../query/project.ts';
import { fieldFilters, type Query } from '../../../query/query.ts';
import type { Page } from '../../../query/run.ts';
import type { DynamoConnection } from '../connection.ts';
import { type Head, objectOf, sizeOf } from '../format/head.ts';
import { SEGMENT_ROWS } from '../limits.ts';
import { checkReadSize, headWaves, loadObject } from '../read/load.ts';
import { isSystemPath } from './indexes.ts';
import type { Ranking } from './ranking.ts';

interface Match {
  readonly object: StoredObject;
  readonly key: SortKey;
  readonly bytes: number;
}

/** A query without a limit, such as a count, may match this many times the read budget. */
const MATCH_BUDGETS = 10;

/** Large objects that are read between two looks at the budget and at memory. */
const LOADS_AT_ONCE = 6;

/** A query has used up its budget. */
export class WasteError extends QueryError {}

/** The best matches among the objects read so far. Index rows only suggest ids: the evaluator decides. */
export class Pool {
  /** How many matches the page needs, skipped ones included. */
  readonly wanted: number;
  readonly #connection: DynamoConnection;
  readonly #query: Query;
  readonly #ranking: Ranking;
  readonly #after: SortKey | undefined;
  readonly #matches: Predicate;
  readonly #paths: readonly Path[] | undefined;
  readonly #seen = new Set<string>();
  #best: Match[] = [];
  #overflowed = false;
  #cost = 0;

  constructor(connection: DynamoConnection, query: Query, ranking: Ranking, after: SortKey | undefined) {
    const { filter, keys, order = [], skip = 0, limit = Number.POSITIVE_INFINITY } = query;
    this.wanted = skip + limit;
    this.#connection = connection;
    this.#query = query;
    this.#ranking = ranking;
    this.#after = after;
    this.#matches = compileFilter(filter, linearPatterns);
    const tested = [...fieldFilters(filter), ...order].map(({ path }) => path).filter((path) => !isSystemPath(path));
    this.#paths = keys && [...keys, ...tested];
  }

  /** The objects read that the page has no use for. */
  get waste(): number {
    return this.#cost - this.#best.length;
  }

  /** How many more matches the page needs. */
  get lacking(): number {
    return this.wanted - this.#best.length;
  }

  async add(ids: readonly string[]): Promise<void> {
    const { className } = this.#query;
    const fresh = ids.filter((id) => this.#seen.size < this.#seen.add(id).size);
    const refs = fresh.map((id) => ({ className, id }));
    if (refs.length > 0) this.#checkBudget();
    let left = refs.length;
    for await (const wave of headWaves(this.#connection, refs)) {
      const large: Head[] = [];
      for (const head of wave) {
        if (head.state?.data) this.#consider(objectOf(head, head.state, head.state.data), head.state.bytes);
        else large.push(head);
      }
      for (const heads of slices(large, LOADS_AT_ONCE)) await this.#addLarge(heads);
      this.#cost += wave.length;
      this.#trim();
      left -= wave.length;
      if (left > 0) this.#checkBudget();
    }
    this.#cost += left;
  }

  /** Whether the page is full, of matches that nothing from `frontier` onwards can come before. */
  isSettled(frontier: string): boolean {
    const last = this.#best[this.wanted - 1];
    if (!last) return false;
    const { groupOf, placeOf, descending } = this.#ranking;
    const order = compareStrings(groupOf(placeOf(last.key)), groupOf(frontier));
    return descending ? order > 0 : order < 0;
  }

  /** `isExhausted` says that every possible match has been added. */
  page(isExhausted: boolean): Page {
    const { skip = 0, after } = this.#query;
    const hasMore = this.#overflowed || !isExhausted;
    this.#sort();
    const page = this.#best.slice(skip);
    const last = page.at(-1);
    if (this.#ranking.isIncidental && !hasMore && skip === 0 && after === undefined) {
      page.sort((a, b) => compareSortKeys(a.key.slice(1), b.key.slice(1), []));
    }
    return { objects: page.map(({ object }) => object), cursor: hasMore && last ? writeCursor(last.key) : undefined };
  }

  async #addLarge(heads: readonly Head[]): Promise<void> {
    this.#checkBudget();
    const rowsBefore = this.#connection.rowsRead;
    await inParallel(heads, async (head) => {
      const { object } = await loadObject(this.#connection, head, this.#paths && { paths: this.#paths });
      if (object) this.#consider(object, head.state?.bytes ?? 0);
    });
    this.#cost += Math.floor((this.#connection.rowsRead - rowsBefore) / SEGMENT_ROWS);
    this.#trim();
  }

  #consider(object: StoredObject, wholeBytes: number): void {
    if ((object.removed && !this.#query.removed) || !this.#matches(object)) return;
    const key = this.#ranking.keyOf(object);
    if (this.#after && compareSortKeys(key, this.#after, this.#ranking.order) <= 0) return;
    const kept = project(object, this.#query.keys);
    const bytes = kept === object ? wholeBytes : JSON.stringify(kept.data).length;
    this.#best.push({ object: kept, key, bytes: sizeOf({ bytes, acl: object.acl }) });
  }

  #trim(): void {
    if (this.#best.length >= this.wanted) {
      this.#sort();
      this.#overflowed ||= this.#best.length > this.wanted;
      this.#best.length = this.wanted;
    }
    checkReadSize(this.#best.reduce((sum, { bytes }) => sum + bytes, 0));
  }

  #sort(): void {
    this.#best.sort((a, b) => compareSortKeys(a.key, b.key, this.#ranking.order));
  }

  #checkBudget(): void {
    const { readBudget } = this.#connection.settings;
    const { className } = this.#query;
    if (this.#best.length > MATCH_BUDGETS * readBudget) {
      throw new QueryError(
        `The query on ${className} matches over ${MATCH_BUDGETS * readBudget} objects: narrow it, or page by cursor.`,
      );
    }
    if (this.waste >= readBudget) {
      throw new WasteError(`The query on ${className} read ${readBudget} objects that it could not return.`);
    }
  }
}
