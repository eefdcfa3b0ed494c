import { QueryError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { formatPath } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { dateValue } from '../../../model/tagged.ts';
import { readCursor } from '../../../query/cursor.ts';
import { compileFilter } from '../../../query/evaluate.ts';
import { project } from '../../../query/project.ts';
import { and, type Filter, fieldFilters, type Query } from '../../../query/query.ts';
import { checkPaging, type Page, runQuery } from '../../../query/run.ts';
import { findAll } from '../../find-all.ts';
import { type BucketContext, readHeads } from '../context.ts';
import { isHeadPath } from '../format/head.ts';
import { unlessPurged } from '../format/purge-stub.ts';
import { HEAD_PAGE, MAX_OBJECTS_READ } from '../limits.ts';
import { loadForQuery } from './load.ts';
import { chooseLookup, lookUp } from './look-up.ts';

/** Answers a query on a class at home in the buckets: from heads alone if it can, else by index, else by reading. */
export async function findAtHome(context: BucketContext, query: Query): Promise<Page> {
  checkPaging(query);
  const { className, order = [] } = query;
  if (asksOnlyHeads(query.filter) && order.every(({ path }) => isHeadPath(path))) {
    const page = await context.primary.find({ ...query, keys: undefined, tally: undefined });
    const loaded = await inParallel(page.objects, (head) => loadForQuery(context, head));
    const objects = loaded.filter((object) => unlessPurged(object) && (query.removed || !object.removed));
    return { ...page, objects: objects.map((object) => project(object, query.keys)) };
  }

  const { filters: conditions } = asConjunction(query.filter);
  const onHeads = and(conditions.filter(asksOnlyHeads));
  const lookup = chooseLookup(context.placements.of(className), conditions);
  const ids = lookup && (await lookUp(context, className, lookup));
  const heads = ids ? headsById(context, className, ids, onHeads) : headsInOrder(context, query, onHeads);
  const { matches, rowsRead } = await readMatches(context, query, heads);
  const plan =
    lookup && ids ? `the buckets' index of ${formatPath(lookup.path)}` : `read ${className} from the buckets`;
  return { ...runQuery(matches, query, context.patterns), explanation: { plan, rowsRead } };
}

export async function countAtHome(context: BucketContext, { className, filter, removed }: Query): Promise<number> {
  const query = { className, filter, removed };
  return asksOnlyHeads(filter) ? context.primary.count(query) : (await findAtHome(context, query)).objects.length;
}

/** `heads` come oldest first, so a query with no order of its own can stop once its page is full. */
async function readMatches(
  context: BucketContext,
  query: Query,
  heads: AsyncIterable<StoredObject>,
): Promise<{ matches: readonly StoredObject[]; rowsRead: number }> {
  const { skip = 0, limit = Number.POSITIVE_INFINITY } = query;
  // One more than the page, which tells whether there is a next.
  const kept = Math.min(skip + limit + 1, Number.MAX_SAFE_INTEGER);
  const wanted = query.order?.length ? Number.POSITIVE_INFINITY : kept;
  const leading = { ...query, skip: undefined, limit: kept, keys: undefined };
  let matches: readonly StoredObject[] = [];
  const batch: StoredObject[] = [];
  let rowsRead = 0;
  const readBatch = async (): Promise<void> => {
    const objects = await inParallel(batch.splice(0), (head) => loadForQuery(context, head));
    matches = runQuery([...matches, ...objects], leading, context.patterns).objects;
  };
  for await (const head of heads) {
    if (++rowsRead > MAX_OBJECTS_READ) {
      throw new QueryError(
        `This query would read more than ${MAX_OBJECTS_READ} ${query.className} objects from the buckets. Narrow it by an indexed field or by createdAt.`,
      );
    }
    if (batch.push(head) >= Math.min(HEAD_PAGE, Math.max(wanted, rowsRead / 2))) await readBatch();
    if (matches.length >= wanted) break;
  }
  await readBatch();
  return { matches, rowsRead };
}

async function* headsById(
  context: BucketContext,
  className: string,
  ids: string[],
  filter: Filter,
): AsyncGenerator<StoredObject> {
  const heads = await readHeads(
    context,
    ids.map((id) => ({ className, id })),
  );
  const live = heads.filter((head) => head !== undefined).filter(compileFilter(filter, context.patterns));
  yield* runQuery(live, { className }, context.patterns).objects;
}

function headsInOrder({ primary }: BucketContext, query: Query, filter: Filter): AsyncGenerator<StoredObject> {
  const { className, removed, after, order } = query;
  const [ctime] = after === undefined || order?.length ? [] : readCursor(after);
  const from: Filter | undefined =
    typeof ctime === 'number' ? { kind: 'gte', path: ['createdAt'], value: dateValue(ctime) } : undefined;
  return findAll(
    primary,
    { className, removed, filter: and([filter, from]), order: [{ path: ['createdAt'] }] },
    HEAD_PAGE,
  );
}

function asksOnlyHeads(filter: Filter | undefined): boolean {
  return fieldFilters(filter).every(({ path }) => isHeadPath(path));
}

function asConjunction(filter: Filter | undefined): { readonly filters: readonly Filter[] } {
  const flat = and([filter]);
  return flat.kind === 'and' ? flat : { filters: [flat] };
}
