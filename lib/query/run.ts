import { QueryError } from '../base/errors.ts';
import type { Json } from '../base/json.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { readCursor, writeCursor } from './cursor.ts';
import { compileFilter } from './evaluate.ts';
import { compareSortKeys, sortKeyOf } from './order.ts';
import type { PatternEngine } from './pattern.ts';
import { project } from './project.ts';
import type { Query } from './query.ts';

/** How a query was answered, and at what cost. */
export interface Explanation {
  readonly plan: string;
  readonly rowsRead: number;
  readonly requests?: number;
  readonly capacityUnits?: number;
}

/** How many matches have a value. Null stands for a missing one too. */
export interface Tally {
  readonly value: Json;
  readonly count: number;
}

/** What a Store's `find` gives. */
export interface Page {
  readonly objects: readonly StoredObject[];
  /** Pass it as `after` for the next page. Absent when nothing more can match; the next page may still be empty. */
  readonly cursor?: string;
  readonly explanation?: Explanation;
  /** In place of the objects, if the query has a `tally` and the Store could count without them. */
  readonly tallies?: readonly Tally[];
}

/** Answers `query` from objects at hand: what every Store's answer must equal. */
export function runQuery(candidates: Iterable<StoredObject>, query: Query, patterns: PatternEngine): Page {
  checkPaging(query);
  const { order = [], skip = 0, limit = Number.POSITIVE_INFINITY } = query;
  const matches = compileFilter(query.filter, patterns);
  const after = query.after === undefined ? undefined : readCursor(query.after);
  const all = [...candidates];
  const sorted = all
    .filter((object) => (query.removed || !object.removed) && matches(object))
    .map((object) => ({ object, key: sortKeyOf(object, order) }))
    .filter(({ key }) => !after || compareSortKeys(key, after, order) > 0)
    .sort((a, b) => compareSortKeys(a.key, b.key, order));
  const page = sorted.slice(skip, skip + limit);
  const last = sorted.length > skip + limit ? page.at(-1) : undefined;
  return {
    objects: page.map(({ object }) => project(object, query.keys)),
    cursor: last && writeCursor(last.key),
    explanation: { plan: `read every ${query.className}`, rowsRead: all.length },
  };
}

export function checkPaging(query: Query): void {
  for (const option of ['skip', 'limit'] as const) {
    const value = query[option] ?? 0;
    if (!Number.isSafeInteger(value) || value < 0) {
      throw new QueryError(`${option} must be a whole number from 0 up, not ${value}.`);
    }
  }
}
