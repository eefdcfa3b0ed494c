import { QueryError } from '../../base/errors.ts';
import { type Json, type JsonObject, jsonEqual } from '../../base/json.ts';
import { toParseRow } from '../../model/parse-row.ts';
import type { Path } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { AggregateName } from '../aggregate/accumulators.ts';
import { measureRows, grouping as startGrouping } from '../aggregate/group.ts';
import { compareValues } from '../compare.ts';
import type { Query } from '../query.ts';
import { checkPaging, type Explanation, type Page } from '../run.ts';
import { groupedValue, talliedValues } from '../tally.ts';
import { MAX_ROWS, PAGE_SIZE } from './limits.ts';
import { type GroupClause, keyColumn, type Statement } from './statement.ts';

/** What `runStatement` gives. */
export interface StatementResult {
  /** The groups, or else the objects as the Parse protocol writes them. */
  readonly rows: readonly JsonObject[];
  /** The objects behind `rows`. Absent for groups. */
  readonly objects?: readonly StoredObject[];
  /** For the `after` of the next page. */
  readonly cursor?: string | undefined;
  /** The plan, with the costs of all pages added up. */
  readonly explanation?: Explanation | undefined;
}

export interface RunOptions {
  /** A statement that would return or group more objects is refused, never cut short. */
  readonly maxRows?: number | undefined;
}

type Find = (query: Query) => Promise<Page>;
type Tail = Omit<Page, 'objects'>;

/** What is grouped: an object, or one element of it. It gives the value at a path. */
type Member = (path: Path) => Json | undefined;

/** The aggregates that a count of each value answers, and those that it does unless null is among the values. */
const TALLIED: readonly AggregateName[] = ['sum', 'avg', 'min', 'max', 'median'];
const TALLIED_BUT_NULL: readonly AggregateName[] = ['count', 'distinct', 'unique'];

/** Answers a statement through `find`, which decides what may be seen and follows `include`. */
export async function runStatement(
  { query, grouping }: Statement,
  find: Find,
  { maxRows = MAX_ROWS }: RunOptions = {},
): Promise<StatementResult> {
  if (grouping) {
    return runGrouped(query, grouping, find, maxRows);
  }
  const objects: StoredObject[] = [];
  const { cursor, explanation } = await readPages(query, find, maxRows, (object) => objects.push(object));
  return { rows: objects.map(toParseRow), objects, cursor, explanation };
}

async function runGrouped(query: Query, grouping: GroupClause, find: Find, maxRows: number): Promise<StatementResult> {
  const { by, aggregates, order = [], skip = 0, limit = Number.POSITIVE_INFINITY } = grouping;
  checkPaging({ ...query, skip, limit: grouping.limit });
  const measures = aggregates.map(({ aggregate, path }) => ({ aggregate, read: (member: Member) => member(path) }));
  const { add, groups } = startGrouping((member: Member) => by.map((path) => member(path) ?? null), measures);
  const explanation = await readMembers(query, grouping, find, maxRows, add);

  const lines = groups().map(({ key, values }) => [...(key ?? []), ...values]);
  if (lines.length === 0 && by.length === 0) {
    lines.push(measures.map((measure) => measureRows([], measure)));
  }
  const columns = [...by.map(keyColumn), ...aggregates.map(({ column }) => column)];
  const sorts = order.map(({ column, descending }) => ({ index: columns.indexOf(column), sign: descending ? -1 : 1 }));
  // A line begins with its keys, so whole lines settle the ties.
  lines.sort(
    (a, b) =>
      sorts.reduce((first, { index, sign }) => first || sign * compareValues(a[index], b[index]), 0) ||
      compareValues(a, b),
  );
  const rows = lines
    .slice(skip, skip + limit)
    .map((line) => Object.fromEntries(columns.map((column, index) => [column, line[index] ?? null])));
  return { rows, explanation };
}

async function readMembers(
  query: Query,
  { by, each, aggregates }: GroupClause,
  find: Find,
  maxRows: number,
  add: (member: Member) => void,
): Promise<Explanation | undefined> {
  const take = (object: StoredObject): void => {
    for (const element of each ? talliedValues(object, { path: each, each: true }) : [null]) {
      add((path) => (jsonEqual(path, each) ? element : groupedValue(object, path)));
    }
  };
  const measured = aggregates.filter(({ path }) => path.length > 0);
  const keys = [...by, ...measured.map(({ path }) => path)];
  const [path = []] = keys;
  const areAll = (names: readonly AggregateName[]): boolean =>
    measured.every(({ aggregate }) => names.includes(aggregate));
  const isTally = keys.every((key) => jsonEqual(key, path)) && areAll([...TALLIED, ...TALLIED_BUT_NULL]);
  const tally = isTally ? { path, ...(each && { each: true }) } : undefined;

  const { tallies = [], explanation } = await readPages(
    { ...query, keys, ...(tally && { tally }) },
    find,
    maxRows,
    take,
  );
  if (!areAll(TALLIED) && tallies.some(({ value }) => value === null)) {
    return (await readPages({ ...query, keys }, find, maxRows, take)).explanation;
  }
  for (const { value, count } of tallies) for (let i = 0; i < count; i++) add(() => value);
  return explanation;
}

async function readPages(
  query: Query,
  find: Find,
  maxRows: number,
  take: (object: StoredObject) => void,
): Promise<Tail> {
  checkPaging(query);
  const wanted = Math.min(query.limit ?? Number.POSITIVE_INFINITY, maxRows + 1);
  let { after, skip } = query;
  let explanation: Explanation | undefined;
  let taken = 0;
  do {
    const page = await find({
      ...query,
      after,
      skip,
      limit: Math.min(PAGE_SIZE, wanted - taken),
      ignoresRest: wanted - taken <= PAGE_SIZE,
    });
    if (page.tallies) {
      return page;
    }
    taken += page.objects.length;
    if (taken > maxRows) {
      const wayOut = 'Narrow it with "where", or page through objects with "limit".';
      throw new QueryError(`The query on ${query.className} needs more than ${maxRows} objects. ${wayOut}`);
    }
    page.objects.forEach(take);
    explanation = addCosts(explanation, page.explanation);
    after = page.cursor;
    skip = undefined;
  } while (after !== undefined && taken < wanted);
  return { cursor: after, explanation };
}

function addCosts(total: Explanation | undefined, page: Explanation | undefined): Explanation | undefined {
  if (!total || !page) {
    return total ?? page;
  }
  const costs = (['rowsRead', 'requests', 'capacityUnits'] as const)
    .filter((cost) => page[cost] !== undefined)
    .map((cost) => [cost, (total[cost] ?? 0) + (page[cost] ?? 0)]);
  return { ...total, ...Object.fromEntries(costs) };
}
