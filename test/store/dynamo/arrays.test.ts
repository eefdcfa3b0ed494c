import { expect, it } from 'vitest';
import { LimitError } from '../../../lib/base/errors.ts';
import { readWhere } from '../../../lib/query/where/read-where.ts';
import { MAX_NEW_INDEX_ROWS, MAX_UNSPREAD_ELEMENTS, RETIREMENT_MS } from '../../../lib/store/dynamo/limits.ts';
import { className, creation, ids, range, read, set, update } from './shorthand.ts';
import { cloudForFile, createAll, expectTidy, maintainFully, storeOn } from './support.ts';

const cloud = await cloudForFile();
const tags = (from, count = 10) => range(count).map((i) => `tag${from + i}`);

/** The most rows that `work` writes under one of the partition keys that a class's objects share. */
async function busiestKey(work) {
  const actions = (await cloud.record(work)).flatMap(({ input }) => input.TransactItems ?? []);
  const keys = actions.map(({ Put }) => Put?.Item.PK?.S).filter((key) => key?.startsWith('index/'));
  return Math.max(...Array.from(Map.groupBy(keys, (key) => key).values(), ({ length }) => length));
}

it("spreads a long array's index rows over many keys, from a class's first object", async () => {
  const store = storeOn(cloud);
  expect(await busiestKey(() => store.commit([creation('a', { tags: tags(0) })]))).toBeLessThanOrEqual(3);
  const items = range(320).map((i) => ({ x: Math.sin(i) }));
  const long = { ...creation('b', { deep: { items } }), className: 'Vector' };
  expect(await busiestKey(() => store.commit([long]))).toBeLessThan(40);
  expect(ids(await store.find({ className: 'Vector', ...readWhere({ 'deep.items.x': Math.sin(7) }) }))).toEqual(['b']);
  await expectTidy(cloud);
});

it('learns to spread a path in a class that is in use, and its index serves throughout', async () => {
  let time = Date.now();
  const store = storeOn(cloud, { now: () => time, readBudget: 5 });
  await createAll(
    store,
    range(30).map((i) => ({ tags: tags(10 * i, i === 0 ? MAX_UNSPREAD_ELEMENTS : 1) })),
  );
  expect(await busiestKey(() => store.commit([creation('a', { tags: tags(1000) })]))).toBe(11);
  const expectServed = async () => {
    const page = await store.find({ className, ...readWhere({ tags: { $in: ['tag290', 'tag1009'] } }) });
    expect([ids(page), page.explanation.rowsRead]).toEqual([['o29', 'a'], 4]);
  };
  for (const _step of range(2)) {
    await maintainFully(store, 10, expectServed);
    time += RETIREMENT_MS;
  }
  expect(await busiestKey(() => store.commit([creation('b', { tags: tags(2000) })]))).toBeLessThanOrEqual(3);
  await expectTidy(cloud);
});

it('refuses at once a write that one key could not take in time, and takes it once its advice is followed', async () => {
  let time = Date.now();
  const store = storeOn(cloud, { now: () => time, deadline: () => Date.now() + 20_000 });
  await store.commit([creation('first', {})]);
  const write = creation('a', { numbers: range(MAX_NEW_INDEX_ROWS) });
  const requests = await cloud.record(async () => {
    const error = await store.commit([write]).catch((refusal) => refusal);
    expect(error).toBeInstanceOf(LimitError);
    expect(error.message).toMatch(/path\/numbers.*`compact: true`/);
  });
  expect(requests.length).toBeLessThanOrEqual(1);
  store.define(className, { compact: true });
  for (const _step of range(2)) {
    await maintainFully(store);
    time += RETIREMENT_MS;
  }
  expect(await cloud.record(() => store.commit([write]))).toHaveLength(1);
});

it('answers at its deadline with leaves unwritten, and upkeep reports them until it has written them', async () => {
  let time = Date.now();
  const store = storeOn(cloud, { now: () => time, deadline: () => 0 });
  store.define(className, { unindexed: [['numbers']] });
  await store.commit([creation('a', { numbers: range(1100) })]);
  expect((await read(store, 'a')).data.numbers).toEqual(range(1100));
  time += 90_000;
  expect(await store.maintain({ requests: 1 })).toMatchObject({ done: false, counts: { sweepAgeSeconds: 90 } });
  expect(await store.maintain({ requests: 50 })).toMatchObject({
    done: true,
    counts: { swept: 1, sweepAgeSeconds: 0 },
  });
  await store.commit([update('a', [set('n', 1)])]);
  await expectTidy(cloud);
});
