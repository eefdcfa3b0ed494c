import { expect, it } from 'vitest';
import { defineModel } from '../../../lib/model/index.ts';
import { readWhere } from '../../../lib/query/where/read-where.ts';
import { RETIREMENT_MS } from '../../../lib/store/dynamo/limits.ts';
import { className, creation, fields, ids, range, read, set, update } from './shorthand.ts';
import { cloudForFile, createAll, expectTidy, maintainFully, scan, storeOn, unitsOf } from './support.ts';

const cloud = await cloudForFile();
const { layout } = defineModel({ typeName: className, compact: true, fields: { f1: { type: 'json', index: true } } });
const leafCount = async () => (await scan(cloud, cloud.tables.data)).length;

function instance(given, options) {
  const store = storeOn(cloud, options);
  store.define(className, given);
  return store;
}

it('creates an object of ten fields and one index for 16 write units, and updates it for 10', async () => {
  const store = instance(layout);
  const data = fields(10, (i) => `value ${i}`);
  await store.commit([creation('first', data)]);
  expect(await unitsOf(cloud, (client) => instance(layout, { client }).commit([creation('a', data)]))).toBe(16);
  expect(await unitsOf(cloud, (client) => instance(layout, { client }).commit([update('a', [set('f2', 1)])]))).toBe(10);
  expect(await leafCount()).toBe(0);
});

it('serves its declared indexes, unique ones and the first paths of composites too', async () => {
  const indexes = [{ paths: [['a']] }, { paths: [['b']], unique: true }, { paths: [['c'], ['d'], ['e']] }];
  const store = instance({ compact: true, indexes }, { readBudget: 10 });
  await createAll(
    store,
    range(40).map((i) => ({ a: i, b: i, c: i, d: i, e: i })),
  );
  for (const where of [{ a: { $gt: 38 } }, { b: 39 }, { c: 39 }, { $or: [{ a: 39 }, { b: 70 }] }]) {
    const page = await store.find({ className, ...readWhere(where) });
    expect([ids(page), page.explanation.rowsRead]).toEqual([['o39'], 2]);
  }
});

it('keeps 10,000 numbers in one item, and gives leaves only to what no item holds', async () => {
  const store = instance(layout);
  const numbers = range(10_000).map(Math.sin);
  await store.commit([creation('a', { numbers, n: 1 })]);
  expect(await leafCount()).toBe(0);
  const text = 'x'.repeat(300_000);
  await store.commit([update('a', [set('numbers', text)])]);
  expect((await read(store, 'a')).data).toEqual({ n: 1, numbers: text });
  await expectTidy(cloud);
  await store.commit([update('a', [set('numbers', 1)])]);
  expect([(await read(store, 'a')).data, await leafCount()]).toEqual([{ n: 1, numbers: 1 }, 0]);
});

it('changes a class either way in the background, and its declared index serves throughout', async () => {
  let time = Date.now();
  const options = { now: () => time, readBudget: 10 };
  const exploded = { indexes: [{ paths: [['n']], unique: true }] };
  const objects = await createAll(
    instance(exploded, options),
    range(40).map((n) => ({ n, deep: { list: [n, 'x'] }, ...(n === 0 && { text: 'x'.repeat(40_000) }) })),
  );
  for (const compact of [true, false]) {
    for (const _step of range(3)) {
      const store = instance({ ...exploded, compact }, options);
      await maintainFully(store, 8, async () => {
        expect(ids(await store.find({ className, ...readWhere({ n: 39 }) }))).toEqual(['o39']);
      });
      time += RETIREMENT_MS;
    }
    expect((await leafCount()) === 0).toBe(compact);
    expect(await instance({}).get(objects)).toEqual(objects);
    await expectTidy(cloud);
  }
});
