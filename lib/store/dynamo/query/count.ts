// Counts, of all matches or by the values at a path, from index rows wherever those decide them.
import { groupBy } from '../../../base/group-by.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings, RANK } from '../../../query/compare.ts';
import { and, conjunctsOf, type Query, type TallyKey } from '../../../query/query.ts';
import type { Page, Tally } from '../../../query/run.ts';
import { Tallies, talliedValues } from '../../../query/tally.ts';
import type { Catalog } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import { ARRAY_MARK, ageKey, ageOf, valueOfKey } from '../format/sort-key.ts';
import { BATCH_GET_KEYS } from '../limits.ts';
import { listJobs } from '../write/jobs.ts';
import { areScalar, explain, findObjects } from './find.ts';
import { contextOf, holdsArrays, isSystemPath, ownIndex, type PlanContext, rangesOf } from './indexes.ts';
import { namedIds } from './plan.ts';
import { nestedArrays, proofOf } from './proof.ts';
import { classSource } from './sources.ts';
import { ALL_VALUES, pointSpan } from './spans.ts';
import { allRows, checkKeys, type Entry, KEY_ROUND, type Leg, type Terrain, Walk } from './walk.ts';

/** Reading an object costs about as much as reading this many index rows. */
const ROWS_PER_OBJECT = 40;
const FIRST_ROUND = 500;

const ALL_TOGETHER: TallyKey = { path: [] };

export async function countObjects(connection: DynamoConnection, catalog: Catalog, query: Query): Promise<number> {
  const { className, filter, removed } = query;
  const tallies = await tallyRows(connection, catalog, query, ALL_TOGETHER);
  if (tallies) return tallies[0]?.count ?? 0;
  return (await findObjects(connection, catalog, { className, filter, removed, keys: [] })).objects.length;
}

/** Answers a query that has a `tally`: with tallies if it can, and else with its page of objects. */
export async function tallyObjects(connection: DynamoConnection, catalog: Catalog, query: Query): Promise<Page> {
  const { tally, after } = query;
  const tallies = tally && after === undefined && (await tallyRows(connection, catalog, query, tally));
  if (!tallies) return findObjects(connection, catalog, query);
  return { objects: [], tallies, explanation: explain(connection, 'count index rows') };
}

async function tallyRows(
  connection: DynamoConnection,
  catalog: Catalog,
  query: Query,
  tally: TallyKey,
): Promise<Tally[] | undefined> {
  const { className, filter, removed } = query;
  const known = namedIds(filter) ? undefined : await catalog.forReading(connection, className);
  if (!known) return undefined;
  const context = contextOf(known.record, query, connection.settings.now());
  const terrain = { connection, className, shards: context.indexing.shards, maxKeys: query.maxKeys };
  let proof = proofOf(conjunctsOf(filter), context);
  if (proof && !(await areScalar(terrain, proof.scalars, context))) proof = proofOf(conjunctsOf(filter), context);
  const valued = valueLegs(tally, context);
  if (!proof || !valued) return undefined;

  const isEverything = proof.sets.length === 0 && !tally.each;
  const sets = isEverything ? [classSource(context).ranges] : proof.sets;
  const isDerived = [...sets.flat(), ...valued.legs].some(({ derived }) => derived);
  if (isDerived && context.isTripped) return undefined;
  // Rows are exact except for the objects that a job holds, so those are loaded.
  const held = async (): Promise<string[]> =>
    (query.mayOvercount ? [] : await listJobs(connection)).flatMap(({ refs }) =>
      refs.filter((ref) => ref.className === className).map(({ id }) => id),
    );
  const heldBefore = await held();
  const [read, doubts] = await Promise.all([
    readSets(terrain, sets, valued.legs),
    allRows(terrain, [...proof.doubts, ...valued.doubts]),
  ]);
  if (isDerived && (await catalog.refresh(connection, className))?.record.tripwire === 'tripped') return undefined;

  const unsure = new Set([...heldBefore, ...(read.isWhole ? await held() : []), ...doubts.map(({ id }) => id)]);
  const counted: { age: string; value: Tally['value'] }[] = [];
  const toLoad: string[] = [];
  const keyedRows = groupBy(read.values, ({ id }) => id);
  for (const [id, age] of read.ages) {
    const keys = new Set(keyedRows.get(id)?.map(({ place }) => place.slice(0, -age.length)));
    const values = Array.from(keys, valueOfKey);
    if (!read.isWhole || unsure.has(id) || values.includes(undefined)) toLoad.push(id);
    else for (const value of tally.each ? values : [values[0]]) counted.push({ age, value: value ?? null });
  }
  if (toLoad.length > connection.settings.readBudget) return undefined;
  const narrowed = and([{ kind: 'in', path: ['objectId'], values: toLoad }, filter]);
  const keys = tally.path.length > 0 ? [tally.path.slice(0, 1)] : [];
  const { objects } = await findObjects(connection, catalog, { className, filter: narrowed, removed, keys });
  const entriesOf = (object: StoredObject): typeof counted =>
    talliedValues(object, tally).map((value) => ({ age: ageKey(object.ctime, object.id), value }));

  const all = [...counted, ...objects.flatMap(entriesOf)];
  if (tally.path.length === 0) return all.length > 0 ? [{ value: null, count: all.length }] : [];
  const tallies = new Tallies();
  for (const { value } of all.sort((a, b) => compareStrings(a.age, b.age))) tallies.add(value);
  return tallies.list();
}

/** The rows that give each object's values, and those of the objects whose rows may mislead. */
function valueLegs({ path, each }: TallyKey, context: PlanContext): { legs: Leg[]; doubts: Leg[] } | undefined {
  if (path.length === 0) return { legs: [], doubts: [] };
  const index = !isSystemPath(path) && ownIndex(path, context);
  if (!index || (!each && holdsArrays(index, context))) return undefined;
  return {
    legs: rangesOf(path, [{ ...ALL_VALUES, low: String(RANK.number) }], context) ?? [],
    doubts: each ? nestedArrays(path, context) : [{ ...pointSpan(ARRAY_MARK), index }],
  };
}

interface SetsRead {
  /** The objects that are in every set, by id. */
  readonly ages: ReadonlyMap<string, string>;
  readonly values: readonly Entry[];
  /** If not, one set was so much the smallest that its objects are cheaper to load, and the others were left. */
  readonly isWhole: boolean;
}

/** With no sets, the objects are those that have values. */
async function readSets(
  terrain: Terrain,
  sets: readonly (readonly Leg[])[],
  valued: readonly Leg[],
): Promise<SetsRead> {
  const open = (legs: readonly Leg[]) => ({ walk: new Walk(terrain, [legs]), rows: [] as Entry[] });
  const values = open(valued);
  const members = sets.length > 0 ? sets.map(open) : [values];
  const readings = [...new Set([...members, values])];
  for (let taken = 0, size = FIRST_ROUND; ; size = Math.min(KEY_ROUND, 2 * size)) {
    await inParallel(readings, async ({ walk, rows }) => rows.push(...(await walk.takeRows(size))));
    taken += size;
    const [smallest, ...others] = members
      .filter(({ walk }) => walk.isDone)
      .sort((a, b) => a.rows.length - b.rows.length);
    const isWhole = readings.every(({ walk }) => walk.isDone);
    if (smallest && (isWhole || smallest.rows.length <= Math.max(BATCH_GET_KEYS, taken / ROWS_PER_OBJECT))) {
      const ids = others.map(({ rows }) => new Set(rows.map(({ id }) => id)));
      const common = smallest.rows.filter(({ id }) => ids.every((set) => set.has(id)));
      return { ages: new Map(common.map(({ id, place }) => [id, ageOf(place)])), values: values.rows, isWhole };
    }
    for (const { rows } of readings) checkKeys(terrain, rows.length);
  }
}
