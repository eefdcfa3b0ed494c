import { messageOf, QueryError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { readCursor } from '../../../query/cursor.ts';
import { rankedByDefault, type SortKey } from '../../../query/order.ts';
import type { Query } from '../../../query/query.ts';
import { checkPaging, type Explanation, type Page } from '../../../query/run.ts';
import type { Catalog, KnownClass } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { currentIndexing, readableIndexing } from '../format/class-record.ts';
import { derivedPaths, indexingOf, sameIndexing, withAdditions } from '../format/indexing.ts';
import { isStorable } from '../format/keys.ts';
import { ARRAY_MARK } from '../format/sort-key.ts';
import { byteLength } from '../format/text.ts';
import { MAX_PATH_BYTES } from '../limits.ts';
import { contextOf, type PlanContext, strayLeg } from './indexes.ts';
import { legsOf, namedIds, planQuery, type QueryPlan } from './plan.ts';
import { Pool, WasteError } from './pool.ts';
import { byValues, type Ranking } from './ranking.ts';
import { BREADTH, pointSpan } from './spans.ts';
import { allRows, type Feed, resumeLeg, type Terrain, Walk } from './walk.ts';

/** Index rows taken in one round. After the first, which is sized to the page, rounds double up to this. */
const LARGEST_ROUND = 1200;
const SMALLEST_ROUND = 100;
const SPARE_ROWS = 2;

/** Keys cost much less than objects, so rivals read this many for each row of the lead. */
const RIVAL_PACE = 4;

/** Reading this many objects only to learn that they have a path gets that path's absence indexed. */
const COMPLETION_WASTE = 500;

export async function findObjects(connection: DynamoConnection, catalog: Catalog, query: Query): Promise<Page> {
  checkPaging(query);
  const { page, plan } = await answer(connection, catalog, query);
  return { ...page, explanation: explain(connection, plan) };
}

export function explain({ rowsRead, requests, capacityUnits }: DynamoConnection, plan: string): Explanation {
  return { plan, rowsRead, requests, capacityUnits };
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
  await pool.add((ids ?? []).filter((id) => isStorable({ className, id }))).catch((error: unknown) => {
    throw error instanceof WasteError ? new QueryError(`${error.message} Name fewer ids.`) : error;
  });
  return { page: pool.page(true), plan: ids ? `get ${ids.length} by id` : `${className} is empty` };
}

async function search(
  connection: DynamoConnection,
  catalog: Catalog,
  known: KnownClass,
  asked: Query,
): Promise<{ page: Page; plan: string }> {
  const { className } = asked;
  const context = contextOf(known.record, asked, connection.settings.now());
  const query = rankedByDefault(asked, derivedPaths(context.indexing, 'words'));
  const terrain = { connection, className, shards: context.indexing.shards };
  for (;;) {
    const plan = planQuery(query, context);
    const run = new Run(terrain, query, plan, context);
    const learn = async (): Promise<void> => {
      if (!plan.incomplete || run.pool.waste < Math.min(COMPLETION_WASTE, connection.settings.readBudget)) return;
      await catalog.complete(connection, known, plan.incomplete).catch((error) => {
        connection.settings.log('warn', 'dynamo.index-not-extended', { error: messageOf(error) });
      });
    };
    try {
      const result = await run.finish().finally(learn);
      if (result) return result;
    } catch (error) {
      if (!(error instanceof WasteError)) throw error;
      // The index that it needs may have been filled since the record was read.
      const latest = (await catalog.refresh(connection, className)) ?? known;
      const readable = readableIndexing(latest.record, connection.settings.now());
      if (!sameIndexing(readable, context.indexing)) return search(connection, catalog, latest, asked);
      const coming = withAdditions(currentIndexing(latest.record), indexingOf(catalog.layouts.get(className) ?? {}));
      const { adviceFor } = await import('./advice.ts');
      throw new QueryError(`${error.message} ${adviceFor(query, context, coming)}`);
    }
  }
}

/** One try at a plan: the lead and its rivals advance by turns, until either has the answer. */
class Run {
  readonly pool: Pool;
  readonly #terrain: Terrain;
  readonly #plan: QueryPlan;
  readonly #lead: Feed;
  readonly #rivals: { name: string; walk: Walk; ids: string[]; scalars: readonly string[] }[];
  readonly #context: PlanContext;
  readonly #checked = new Set<string>();
  /** The place of the cursor's own row, which need not be loaded again. */
  readonly #passed: string | undefined;

  constructor(terrain: Terrain, query: Query, plan: QueryPlan, context: PlanContext) {
    const { ranking, stages, open } = plan.lead;
    const after = cursorKey(query, ranking);
    const place = after && ranking.placeOf(after);
    const group = place === undefined ? '' : ranking.groupOf(place);
    const rest = stages.map((legs) => legs.flatMap((leg) => resumeLeg(leg, group, ranking.descending)));
    this.pool = new Pool(terrain.connection, query, ranking, after);
    this.#terrain = terrain;
    this.#plan = plan;
    this.#context = context;
    this.#passed = place === group ? place : undefined;
    this.#lead = open?.(terrain, after) ?? new Walk(terrain, rest, ranking.descending);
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
    const strays = this.#strays();
    // Where there may be strays they are read first, or one that is mended meanwhile would be in neither index.
    await (this.#context.isTripped ? strays : void strays.catch(() => {}));
    for (;;) {
      const advance = inParallel(racing, async ({ walk, ids }) => ids.push(...(await walk.take(pace))));
      const scalars = racing.flatMap((rival) => rival.scalars);
      if (!(await Promise.all([this.#areScalar(scalars), advance]))[0]) return undefined;
      const [winner] = racing.filter(({ walk }) => walk.isDone).sort((a, b) => a.ids.length - b.ids.length);
      if (winner) {
        await pool.add([...winner.ids, ...(await strays)]);
        return { page: pool.page(true), plan: `read the index on ${winner.name}, then sort` };
      }

      const [isScalar, ids] = await Promise.all([this.#areScalar(lead.scalars), this.#lead.take(size, this.#passed)]);
      if (!isScalar) return undefined;
      await pool.add([...ids, ...(await strays)]);
      const { frontier } = this.#lead;
      if (frontier === undefined || pool.isSettled(frontier)) {
        return { page: pool.page(frontier === undefined), plan: `walk the index on ${lead.name}` };
      }
      // A page that a few misses have left short is topped up. Otherwise the lead is poor, and rivals get their turn.
      const isShort = pool.lacking > 0 && pool.waste <= pool.wanted / 4;
      const next = isShort ? 2 * pool.lacking + SPARE_ROWS : Math.max(2 * size, SMALLEST_ROUND / RIVAL_PACE);
      size = Math.min(LARGEST_ROUND, next);
      pace = size * RIVAL_PACE;
      racing = isShort && pool.lacking < pool.wanted / 2 ? [] : this.#rivals;
    }
  }

  /** The objects that the plan's derived indexes may not list. */
  async #strays(): Promise<string[]> {
    const lists = legsOf(this.#plan).flatMap(({ derived }) => (derived ? [strayLeg(derived)] : []));
    const rows = await allRows(this.#terrain, [...new Map(lists.map((leg) => [leg.index, leg])).values()]);
    return rows.map(({ id }) => id);
  }

  #areScalar(indexes: readonly string[]): Promise<boolean> {
    const unchecked = indexes.filter((index) => this.#checked.size < this.#checked.add(index).size);
    return areScalar(this.#terrain, unchecked, this.#context);
  }
}

/** Looks for arrays in `indexes`, and notes in the context those that have any. */
export async function areScalar(
  terrain: Terrain,
  indexes: readonly string[],
  { arrays }: PlanContext,
): Promise<boolean> {
  await inParallel(indexes, async (index) => {
    const marks = new Walk(terrain, [[{ ...pointSpan(ARRAY_MARK), index }]]);
    if ((await marks.take(1)).length > 0) arrays.add(index);
  });
  return !indexes.some((index) => arrays.has(index));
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
