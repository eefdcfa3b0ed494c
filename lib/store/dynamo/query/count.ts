import { QueryError } from '../../../base/errors.ts';
import { and, type Query } from '../../../query/query.ts';
import type { Catalog } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { readableIndexing } from '../format/class-record.ts';
import { tiePrefix, valueKey } from '../format/sort-key.ts';
import { listJobs } from '../write/jobs.ts';
import { findObjects } from './find.ts';
import { classSource, conjunctsOf, readersSource } from './sources.ts';
import { Walk } from './walk.ts';

/** Keys cost much less than objects, so a count may read this many times the budget of them. */
const KEY_BUDGETS = 50;
const ROUND = 5000;

/** A whole class, or all of it that someone may read, is counted from index rows alone. */
export async function countObjects(connection: DynamoConnection, catalog: Catalog, query: Query): Promise<number> {
  const { className, filter, removed = false } = query;
  const countLoaded = async (only?: readonly string[]): Promise<number> => {
    const narrowed = and([only && { kind: 'in', path: ['objectId'], values: only }, filter]);
    return (await findObjects(connection, catalog, { className, filter: narrowed, removed, keys: [] })).objects.length;
  };
  const conjuncts = conjunctsOf(filter);
  const [only] = conjuncts;
  const isExact =
    !only || (conjuncts.length === 1 && only.kind === 'readableBy' && only.principals.every(isIndexedWhole));
  const known = isExact ? await catalog.forReading(connection, className) : undefined;
  if (!known) return isExact ? 0 : countLoaded();

  const indexing = readableIndexing(known.record, connection.settings.now());
  const context = { indexing, removed, arrays: new Set<string>() };
  const source = only ? readersSource(conjuncts, context) : classSource(context);
  if (!source) return countLoaded();

  const legs = source.ranges.map((range) => ({ ...range, prefix: range.point }));
  const walk = new Walk({ connection, className, shards: indexing.shards }, [legs]);
  const most = KEY_BUDGETS * connection.settings.readBudget;
  // Rows are exact except for the objects that a job holds, so those are loaded.
  const held = async (): Promise<string[]> =>
    (await listJobs(connection)).flatMap(({ refs }) =>
      refs.filter((ref) => ref.className === className).map(({ id }) => id),
    );
  const heldBefore = await held();
  const ids = new Set<string>();
  while (!walk.isDone) {
    for (const id of await walk.take(ROUND)) ids.add(id);
    if (ids.size > most)
      throw new QueryError(`${className} has over ${most} objects, too many to count: keep a counter.`);
  }
  const unsure = [...heldBefore, ...(await held())].filter((id) => ids.delete(id));
  return ids.size + (await countLoaded(unsure));
}

function isIndexedWhole(principal: string): boolean {
  return tiePrefix(valueKey(principal)) === undefined;
}
