import { messageOf, QueryError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { readCursor } from '../../../query/cursor.ts';
import type { SortKey } from '../../../query/order.ts';
import type { Query } from '../../../query/query.ts';
import { checkPaging, type Page } from '../../../query/run.ts';
import type { Catalog, KnownClass } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { readableIndexing } from '../format/class-record.ts';
import { isStorable } from '../format/keys.ts';
import { ARRAY_MARK } from '../format/sort-key.ts';
import { byteLength } from '../format/text.ts';
import { MAX_PATH_BYTES } from '../limits.ts';
import { namedIds, planQuery, type QueryPlan } from './plan.ts';
import { Pool } from './pool.ts';
import { byValues, type Ranking } from './ranking.ts';
import { BREADTH, pointSpan } from './spans.ts';
import { resumeLeg, type Terrain, Walk } from './walk.ts';

/** Index rows taken in one round. After the first, which is sized to the page, rounds double up to this. */
const LARGEST_ROUND = 1200;
const SMALLEST_ROUND = 100;

/** Keys cost much less than objects, so rivals read this many for each row of the lead. */
const RIVAL_PACE = 4;

/** Reading this many objects only to learn that they have a path gets that path's absence indexed. */
const COMPLETION_WASTE = 500;

export async function findObjects(connection: DynamoConnection, catalog: Catalog, query: Query): Promise<Page> {
  checkPaging(query);
  const { page, plan } = await answer(connection, catalog, query);
  const { rowsRead, requests, capacityUnits } = connection;
  return { ...page, explanation: { plan, rowsRead, requests, capacityUnits } };
}

async function answer(
  connection: DynamoConnection,
  catalog: Catalog,
  query: Query,
): Promise<{ page: Page; plan: string }> {
  const { className, order = [] } = query;
  const ids = query.limit === 0 ? [] : namedIds(query.filter);
  const known = ids ? undefined : await catalog.forReading(connection, className);
  if (known) return search(connection, catalog, known, query);

  const ranking = byValues(order, 0);
  // With nothing to read, any cursor of ours will do.
  const after = ids?.length
    ? cursorKey(query, ranking)
    : query.after === undefined
      ? undefined
      : readCursor(query.after);
  const pool = new Pool(connection, query, ranking, after);
  await pool.add((ids ?? []).filter((id) => isStorable({ className, id })));
  return { page: pool.page(true), plan: ids ? `get ${ids.length} by id` : `${className} is empty` };
}

async function search(
  connection: DynamoConnection,
  catalog: Catalog,
  known: KnownClass,
  query: Query,
): Promise<{ page: Page; plan: string }> {
  const indexing = readableIndexing(known.record, connection.settings.now());
  const terrain = { connection, className: query.className, shards: indexing.shards };
  const arrays = new Set<string>();
  for (;;) {
    const plan = planQuery(query, { indexing, removed: query.removed === true, arrays });
    const run = new Run(terrain, query, plan, arrays);
    try {
      const result = await run.finish();
      if (result) return result;
    } finally {
      const path = plan.incomplete;
      if (path && run.pool.waste >= Math.min(COMPLETION_WASTE, connection.settings.readBudget)) {
        await catalog.complete(connection, known, path).catch((error) => {
          connection.settings.log('warn', 'dynamo.index-not-extended', { error: messageOf(error) });
        });
      }
    }
  }
}

/** One try at a plan: the lead and its rivals advance by turns, until either has the answer. */
class Run {
  readonly pool: Pool;
  readonly #terrain: Terrain;
  readonly #plan: QueryPlan;
  readonly #lead: Walk;
  readonly #rivals: { name: string; walk: Walk; ids: string[]; scalars: readonly string[] }[];
  readonly #arrays: Set<string>;
  readonly #checked = new Set<string>();
  /** The place of the cursor's own row, which need not be loaded again. */
  readonly #passed: string | undefined;

  constructor(terrain: Terrain, query: Query, plan: QueryPlan, arrays: Set<string>) {
    const { ranking, stages } = plan.lead;
    const after = cursorKey(query, ranking);
    const place = after && ranking.placeOf(after);
    const group = place === undefined ? '' : ranking.groupOf(place);
    const rest = stages.map((legs) => legs.flatMap((leg) => resumeLeg(leg, group, ranking.descending)));
    this.pool = new Pool(terrain.connection, query, ranking, after);
    this.#terrain = terrain;
    this.#plan = plan;
    this.#arrays = arrays;
    this.#passed = place === group ? place : undefined;
    this.#lead = new Walk(terrain, rest, ranking.descending);
    this.#rivals = plan.rivals.map(({ name, ranges, scalars }) => ({
      name,
      scalars,
      walk: new Walk(terrain, [ranges]),
      ids: [],
    }));
  }

  /** Nothing, if the plan counted on an index without arrays and found some. */
  async finish(): Promise<{ page: Page; plan: string } | undefined> {
    const { lead, rivals } = this.#plan;
    const { pool } = this;
    let size = Math.min(pool.wanted, LARGEST_ROUND);
    const [best] = rivals;
    const isRivalFirst = best && best.breadth < lead.breadth && best.breadth <= BREADTH.open;
    let racing = isRivalFirst ? this.#rivals.slice(0, 1) : [];
    let pace = Math.max(size, SMALLEST_ROUND);
    for (;;) {
      const advance = inParallel(racing, async ({ walk, ids }) => ids.push(...(await walk.take(pace))));
      const scalars = racing.flatMap((rival) => rival.scalars);
      if (!(await Promise.all([this.#areScalar(scalars), advance]))[0]) return undefined;
      const [winner] = racing.filter(({ walk }) => walk.isDone).sort((a, b) => a.ids.length - b.ids.length);
      if (winner) {
        await pool.add(winner.ids);
        return { page: pool.page(true), plan: `read the index on ${winner.name}, then sort` };
      }

      const [isScalar, ids] = await Promise.all([this.#areScalar(lead.scalars), this.#lead.take(size, this.#passed)]);
      if (!isScalar) return undefined;
      await pool.add(ids);
      const { frontier } = this.#lead;
      if (frontier === undefined || pool.isSettled(frontier)) {
        return { page: pool.page(frontier === undefined), plan: `walk the index on ${lead.name}` };
      }
      size = Math.min(LARGEST_ROUND, Math.max(2 * size, SMALLEST_ROUND / RIVAL_PACE));
      pace = size * RIVAL_PACE;
      racing = this.#rivals;
    }
  }

  async #areScalar(indexes: readonly string[]): Promise<boolean> {
    const unchecked = indexes.filter((index) => this.#checked.size < this.#checked.add(index).size);
    await inParallel(unchecked, async (index) => {
      const marks = new Walk(this.#terrain, [[{ ...pointSpan(ARRAY_MARK), index }]]);
      if ((await marks.take(1)).length > 0) this.#arrays.add(index);
    });
    return !indexes.some((index) => this.#arrays.has(index));
  }
}

function cursorKey({ className, after }: Query, { order, placeOf }: Ranking): SortKey | undefined {
  if (after === undefined) return undefined;
  const key = readCursor(after);
  const [ctime, id] = key.slice(order.length);
  const isOurs = key.length === order.length + 2 && typeof ctime === 'number' && typeof id === 'string';
  const place = isOurs && isStorable({ className, id }) ? placeOf(key) : undefined;
  if (place?.isWellFormed() && byteLength(place) <= MAX_PATH_BYTES) return key;
  throw new QueryError('The cursor is not one that this query gave: start again from the first page.');
}
