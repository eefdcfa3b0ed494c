import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { geoPoint, pointer } from '../../../lib/model/tagged.ts';
import { and } from '../../../lib/query/query.ts';
import { readWhere } from '../../../lib/query/where/read-where.ts';
import { startCloud } from '../../support/cloud.ts';
import { creation, fields, ids, increment, range, read, ref, set, update } from './shorthand.ts';
import { createAll, storeOn } from './support.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

// The clock stands still, so that no count includes the reading again of a class's record.
const now = () => 1_800_000_000_000;
const sum = (list, count) => list.reduce((total, item) => total + count(item), 0);
const rowsRead = (requests) =>
  sum(
    requests,
    ({ output }) => (output.Items ?? Object.values(output.Responses ?? {})[0] ?? (output.Item ? [1] : [])).length,
  );
const rowsWritten = (requests) => sum(requests, ({ input }) => input.TransactItems?.length ?? 0);
const operations = (requests) => requests.map(({ operation }) => operation);

/** Makes the requests that are sent together overlap, so that what remains in sequence had to be. */
async function roundsOf(work) {
  let rounds = 0;
  let waiting;
  const client = {
    async send(...request) {
      waiting ??= new Promise((resolve) => setTimeout(resolve)).then(() => {
        rounds++;
        waiting = undefined;
      });
      await waiting;
      return cloud.dynamo.send(...request);
    },
  };
  const store = storeOn(cloud, { client, now });
  await work(store);
  rounds = 0;
  await work(store);
  return rounds;
}

describe('an object of ten fields', () => {
  const store = storeOn(cloud, { now });
  beforeAll(() => store.commit([creation('first', fields(10))]));

  it('is created in one request, read in one and updated in two', async () => {
    const created = await cloud.record(() => store.commit([creation('a', fields(10))]));
    const got = await cloud.record(() => read(store, 'a'));
    const updated = await cloud.record(() => store.commit([update('a', [increment('f3')])]));
    expect([created, got, updated].map(operations)).toEqual([
      ['TransactWriteItems'],
      ['GetItem'],
      ['GetItem', 'TransactWriteItems'],
    ]);
    expect([created, updated].map(rowsWritten)).toEqual([27, 8]);
  });

  it('is copied in one request over a version that was just read', async () => {
    const base = await read(store, 'first');
    const copy = { kind: 'copy', ...ref('first'), object: { ...base, version: 2 }, ifVersion: 1, base };
    expect(await cloud.record(() => store.commit([copy]))).toHaveLength(1);
  });

  it('starts a new class in three requests', async () => {
    const write = { ...creation('a', fields(10)), className: 'New' };
    expect(await cloud.record(() => store.commit([write]))).toHaveLength(3);
  });
});

it.each([
  ['flat', fields(5000), 'f2500'],
  ['nested', fields(50, () => fields(10, () => fields(10))), 'f25.f5.f5'],
  ['an element', { list: range(5000) }, 'list.2500'],
  ['an element among equals', { list: range(5000).map((i) => `value ${i % 2}`) }, 'list.2500'],
  ['inside an element', { deep: { list: range(2500).map((i) => ({ i, done: false })) } }, 'deep.list.1250.done'],
])('changes one leaf of 5,000 (%s) by writing 8 rows and reading under a fifth', async (id, data, path) => {
  const store = storeOn(cloud, { now });
  await store.commit([creation(id, data, { className: id })]);
  const requests = await cloud.record(() =>
    store.commit([update(id, [set(path, 'new')], { className: id, keys: [] })]),
  );
  expect(rowsWritten(requests)).toBe(8);
  expect(rowsRead(requests)).toBeLessThan(1000);
});

describe('an indexed query', () => {
  const thing = (i) => ({
    n: i,
    name: `name${String(i).padStart(5, '0')}`,
    kind: i % 2,
    tags: [`t${i % 2}`, 'all'],
    owner: pointer('User', `u${Math.floor(i / 10)}`),
    at: geoPoint(i / 100, 10),
  });
  const sizes = { Small: 250, Large: 2500 };
  const store = storeOn(cloud, { now });
  beforeAll(async () => {
    for (const [name, size] of Object.entries(sizes)) {
      store.define(name, { indexes: [{ paths: [['kind'], ['n']] }] });
      await createAll(store, range(size).map(thing), () => ({ className: name }));
    }
  });
  const readable = { kind: 'readableBy', principals: ['*', 'me'] };
  const queryOf = (name, where, order, limit = 100) => {
    const { filter, ...rest } = readWhere(where);
    return { className: name, ...rest, filter: and([readable, filter]), limit, ...(order && { order }) };
  };
  const by = (path, descending) => [{ path: [path], descending }];

  const pages = [
    ['no filter', {}],
    ['an equality', { kind: 1 }],
    ['an equality, newest first', { kind: 1 }, by('createdAt', true)],
    ['array membership', { tags: 't0' }],
    ['$in', { kind: { $in: [0, 1] } }],
    ['$or', { $or: [{ kind: 0 }, { tags: 't1' }] }],
    ['a range', { n: { $gte: 20 } }],
    ['a range, in order', { n: { $gte: 20, $lt: 9000 } }, by('n')],
    ['a prefix', { name: { $regex: '^name0' } }],
    ['an order', {}, by('name')],
    ['an order by id', {}, by('objectId')],
    ['the latest changes', {}, by('updatedAt', true)],
    ['a composite index', { kind: 1 }, by('n', true)],
  ];

  it.each(pages)('with %s returns 100 results in two rounds of requests', async (_name, where, order) => {
    const find = async (held) => expect((await held.find(queryOf('Large', where, order))).objects).toHaveLength(100);
    expect(await roundsOf(find)).toBe(2);
  });

  it.each([
    ...pages,
    ['a pointer, in another order', { owner: pointer('User', 'u3') }, by('name', true)],
    ['a narrow range, in another order', { n: { $gt: 10, $lt: 30 } }, by('name', true)],
    ['a box', { at: { $within: { $box: [geoPoint(0.1, 9.9), geoPoint(0.3, 10.1)] } } }],
    ['the nearest', { at: { $nearSphere: geoPoint(0.2, 10) } }, undefined, 5],
    ['ids', { objectId: { $in: ['o1', 'o2'] } }],
  ])('with %s reads no more of ten times the objects', async (_name, where, order, limit) => {
    const rows = [];
    for (const name of Object.keys(sizes)) {
      let page;
      const requests = await cloud.record(async () => (page = await store.find(queryOf(name, where, order, limit))));
      expect(page.objects.length).toBeGreaterThan(0);
      expect(page.explanation).toMatchObject({ rowsRead: rowsRead(requests), requests: requests.length });
      expect(page.explanation.capacityUnits).toBeGreaterThan(0);
      rows.push(rowsRead(requests));
    }
    expect(rows[1]).toBeLessThanOrEqual(rows[0] * 1.1);
  });

  it('reads no more for a late page than for the first', async () => {
    const query = queryOf('Large', {}, by('n', true));
    const { cursor } = await store.find({ ...query, skip: 900 });
    const page = await store.find({ ...query, after: cursor });
    expect([ids(page)[0], page.explanation.requests]).toEqual(['o1499', 2]);
  });

  it('finds the few objects that a user may read without reading the rest', async () => {
    const acl = (i) => ({ className: 'Private', acl: { [i % 100 ? 'other' : 'me']: { read: true } } });
    await createAll(
      store,
      range(300).map((n) => ({ n })),
      acl,
    );
    const page = await store.find(queryOf('Private', {}));
    expect([ids(page), page.explanation.rowsRead]).toEqual([['o0', 'o100', 'o200'], 6]);
  });

  it('counts a class without loading an object, and never scans', async () => {
    const count = async () => expect(await store.count({ className: 'Large', filter: readable })).toBe(2500);
    expect(new Set(operations(await cloud.record(count)))).toEqual(new Set(['Query']));
    expect(operations(cloud.requests)).not.toContain('Scan');
  });
});
