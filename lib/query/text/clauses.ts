import { QueryError } from '../../base/errors.ts';
import { jsonEqual } from '../../base/json.ts';
import type { Path } from '../../model/path.ts';
import { MAX_CONDITIONS } from '../limits.ts';
import { scoreOrder } from '../order.ts';
import { type Filter, fieldFilters, type Order } from '../query.ts';
import type { Clause, Clauses, Ordering, Term } from './clause-types.ts';
import { readGrouping } from './grouping.ts';
import { MAX_LIST_LENGTH } from './limits.ts';
import type { TextField, TextReading, Word } from './reading.ts';
import type { ParameterValues, PreparedStatement, Statement } from './statement.ts';
import { POINT } from './value-types.ts';
import { map, typed } from './values.ts';

/** A part that waits for the parameters, and for the filter that they give. */
type Filtered<T> = (values: ParameterValues, filter: Filter | undefined) => T;

export function add(reading: TextReading, clauses: Clauses, [keyword, content]: Clause): Clauses {
  if (Object.keys(content).some((key) => key in clauses)) {
    reading.fail(keyword, `a query may have only one "${keyword.text}" clause`);
  }
  return { ...clauses, ...content };
}

export function call({ text, start }: Word, path: Path): Term {
  return { start, path, function: text.toLowerCase() };
}

export function descend(reading: TextReading, { start, path }: TextField, key: Word): TextField {
  if (path.length >= MAX_LIST_LENGTH) {
    reading.fail(key, `a field may be ${MAX_LIST_LENGTH} keys deep at most`);
  }
  return { start, path: [...path, key.text] };
}

export function statement(reading: TextReading, { text: className }: Word, clauses: Clauses): PreparedStatement {
  const { filter, by, columns, skip, limit, removed } = clauses;
  const isGrouped = by !== undefined || columns?.some((column) => column.function);
  const grouping = isGrouped ? readGrouping(reading, clauses) : undefined;
  const listing = isGrouped ? undefined : readListing(reading, clauses);
  const bind = (values: ParameterValues = {}): Statement => {
    const chosen = present({ className, filter: filter?.(values), removed });
    if (reading.hasExpanding && fieldFilters(chosen.filter).length > MAX_CONDITIONS) {
      throw new QueryError(`A query may have ${MAX_CONDITIONS} conditions at most; each value of "has all" is one.`);
    }
    const paging = { skip: skip?.bind(values), limit: limit?.bind(values) };
    return grouping
      ? { query: chosen, grouping: present({ ...grouping, ...paging }) }
      : { query: present({ ...chosen, ...listing?.(values, chosen.filter), ...paging }) };
  };
  return { className, parameters: Array.from(reading.parameters, ([name, required]) => ({ name, required })), bind };
}

/** The clauses of a statement that returns objects, not groups. */
function readListing(reading: TextReading, { columns, include, order = [], after }: Clauses): Filtered<object> {
  const alias = columns?.find((column) => column.alias)?.alias;
  if (alias) {
    reading.fail(alias, 'only an aggregate can be renamed');
  }
  const keys = columns?.map(({ path }) => path);
  const orderings = order.map((ordering) => readOrdering(reading, ordering));
  return (values, filter) => {
    const bound = orderings.flatMap((ordering) => ordering(values, filter) ?? []);
    return {
      order: bound.length > 0 ? bound : undefined,
      after: after?.bind(values),
      keys: keys?.some((path) => path.length === 0) ? undefined : keys,
      include: include?.map(({ path }) => path),
    };
  };
}

function readOrdering(reading: TextReading, ordering: Ordering): Filtered<Order | undefined> {
  const { path, descending, argument } = ordering;
  const order = { path, ...(descending && { descending }) };
  if (ordering.function === undefined) {
    return () => order;
  }
  if (ordering.function === 'caseless' && !argument && path.length > 0) {
    return () => ({ ...order, caseless: true });
  }
  if (ordering.function === 'score' && !argument) {
    if (!reading.searched.some((searched) => jsonEqual(searched, path))) {
      reading.fail(ordering, 'score(field) needs a "search" of that field');
    }
    // The best match comes first in either direction, and a search that was left out takes its order with it.
    return (_values, filter) => {
      const searches = fieldFilters(filter).filter((condition) => condition.kind === 'text');
      return searches.filter((search) => jsonEqual(search.path, path)).map(scoreOrder)[0];
    };
  }
  if (ordering.function !== 'distance' || !argument) {
    const expected = 'expected a field, caseless(field), score(field) or distance(field, point)';
    return reading.fail(ordering, `${expected}; only groups are ordered by aggregates`);
  }
  return map(typed(reading, argument, POINT), (from) => ({ ...order, from })).bind;
}

/** Leaves out what is undefined, so that equal statements are equal as data. */
function present<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
