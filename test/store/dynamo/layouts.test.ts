import { expect, it } from 'vitest';
import { ConfigError, DuplicateError, LimitError, QueryError } from '../../../lib/base/errors.ts';
import { readWhere } from '../../../lib/query/where/read-where.ts';
import { RETIREMENT_MS } from '../../../lib/store/dynamo/limits.ts';
import { className, creation, ids, range, read, ref, set, update } from './shorthand.ts';
import { cloudForFile, createAll, expectTidy, maintainFully, scan, storeOn } from './support.ts';

const cloud = await cloudForFile();
const composite = { indexes: [{ paths: [['kind'], ['n']] }] };
const unique = { indexes: [{ paths: [['email']], unique: true }] };
const topOfKind = {
  className,
  filter: { kind: 'eq', path: ['kind'], value: 1 },
  order: [{ path: ['n'], descending: true }],
  limit: 2,
};
const things = (count) => range(count).map((n) => ({ kind: n % 2, n, email: `e${n}` }));
const partitions = async () => new Set((await scan(cloud, cloud.tables.items)).map((row) => row.PK.S));

function instance(layout, options) {
  const store = storeOn(cloud, options);
  if (layout) store.define(className, layout);
  return store;
}

it('uses the indexes of a new class at once', async () => {
  const store = instance(composite);
  await createAll(store, things(6));
  const page = await store.find(topOfKind);
  expect([ids(page), page.explanation.plan]).toEqual([['o5', 'o3'], 'walk the index on (kind, n)']);
  expect(await store.maintain({ requests: 10 })).toMatchObject({
    done: true,
    counts: { swept: 0, backfilled: 0, blocked: 0 },
  });
});

it('backfills an added index in slices that any instance can resume, while one that lacks it writes', async () => {
  const old = instance();
  await createAll(old, things(300));
  await old.commit([{ kind: 'remove', ...ref('o0') }]);
  let slices = 0;
  for (let done = false; !done; slices++) {
    const requests = await cloud.record(async () => ({ done } = await instance(composite).maintain({ requests: 14 })));
    expect(requests.length).toBeLessThanOrEqual(14);
    await old.commit([creation(`late${slices}`, { kind: 1, n: 1000 + slices })]);
    const page = await instance().find(topOfKind);
    expect(ids(page)[0]).toBe(`late${slices}`);
    expect(page.explanation.plan.includes('(kind, n)')).toBe(done);
  }
  expect(slices).toBeGreaterThan(2);
  expect((await instance().find({ ...topOfKind, limit: 200 })).objects).toHaveLength(150 + slices);
  expect((await read(old, 'o1')).version).toBe(1);
  expect((await old.changes(className, 0)).changes).toHaveLength(301 + slices);
  await expectTidy(cloud);
});

it('backfills 3,000 objects in under 150 requests, and tells how long an index has been unfilled', async () => {
  let time = Date.now();
  const store = instance(composite, { now: () => time });
  await createAll(instance(), things(300));
  await store.commit([creation('a', {})]);
  time += 90_000;
  const { counts } = await store.maintain({ requests: 1 });
  expect(counts).toMatchObject({ unfilled: 1, backfillAgeSeconds: 90 });
  const requests = await cloud.record(() => store.maintain({ requests: 100 }));
  expect((requests.length / 300) * 3000).toBeLessThan(150);
  expect((await store.maintain({ requests: 1 })).counts).toMatchObject({ unfilled: 0, backfillAgeSeconds: 0 });
});

it('enforces an added unique index at once, on every instance and against older objects', async () => {
  const old = instance();
  await createAll(old, things(3));
  await expect(instance(unique).commit([creation('a', { email: 'e1' })])).rejects.toThrow(DuplicateError);
  await expect(old.commit([update('o0', [set('email', 'e2')])])).rejects.toThrow(DuplicateError);
  await old.commit([update('o0', [set('email', 'e1')]), update('o1', [set('email', 'e0')])]);
  await maintainFully(instance(unique));
  await expect(instance().commit([creation('a', { email: 'e2' })])).rejects.toThrow(DuplicateError);
  await expectTidy(cloud);
});

it('reports the duplicates that block a unique index, and finishes once they are mended', async () => {
  await createAll(instance(), [{ email: 'x' }, { email: 'x' }, { email: 'y' }]);
  const logged = [];
  const store = instance(unique, { log: (_level, event, { id }) => logged.push(`${event} ${id}`) });
  expect(await maintainFully(store)).toMatchObject({ backfilled: 1, blocked: 2 });
  expect(logged).toEqual(['dynamo.backfill-blocked o0', 'dynamo.backfill-blocked o1']);
  await expect(store.commit([creation('a', { email: 'x' })])).rejects.toThrow(DuplicateError);
  await store.commit([update('o1', [set('email', 'z')])]);
  expect(await maintainFully(store)).toMatchObject({ backfilled: 1, blocked: 0 });
  await expectTidy(cloud);
});

it('retires an index, opts a path out and adds shards only after readers have heard', async () => {
  let time = Date.now();
  const now = () => time;
  const reader = instance({ indexes: [...composite.indexes, ...unique.indexes] }, { now });
  await createAll(reader, things(10));
  const store = instance({ unindexed: [['email']], symbols: [{ name: 'dynamo:shards', value: 2 }] }, { now });
  const { cursor } = await reader.changes(className, 0);
  const before = await partitions();
  await maintainFully(store);
  expect(await partitions()).toEqual(before);

  time += RETIREMENT_MS;
  expect(await maintainFully(store)).toMatchObject({ backfilled: 10 });
  const after = [...(await partitions())];
  expect(after.filter((name) => /composite|claim|email/.test(name))).toEqual([]);
  expect(after).toContain('index/Thing/1/path/n');
  for (const i of range(8)) await store.commit([creation(`again${i}`, { email: 'e1' })]);
  expect(ids(await reader.find(topOfKind))).toEqual(['o9', 'o7']);
  expect(await reader.count({ className, filter: { kind: 'eq', path: ['email'], value: 'e1' } })).toBe(9);
  expect((await reader.changes(className, cursor)).changes).toHaveLength(8);
  await expectTidy(cloud);
});

it('learns to index the absence of a path that it had to read the class to order by', async () => {
  await createAll(instance(), [{}, ...things(99)]);
  const query = { className, order: [{ path: ['n'] }], limit: 3 };
  await expect(instance(undefined, { readBudget: 20 }).find(query)).rejects.toThrow(QueryError);
  await maintainFully(instance({}));
  const page = await instance().find(query);
  expect([ids(page), page.explanation.rowsRead]).toEqual([['o0', 'o1', 'o2'], 8]);
  await expectTidy(cloud);
});

it.each([
  ['an order', { order: [{ path: ['n'] }] }, ['o0', 'o1', 'o2']],
  ['a search for null', { filter: { kind: 'eq', path: ['n'], value: null } }, ['o0']],
])('serves %s on a path that the first object lacked, once its advice is taken', async (_name, rest, expected) => {
  const layout = { unindexed: [['n']] };
  await createAll(instance(layout), [{}, ...things(99)]);
  const find = () => instance(undefined, { readBudget: 20 }).find({ className, limit: 3, ...rest });
  await expect(find()).rejects.toThrow('Declare an index on (n)');
  await maintainFully(instance({ ...layout, indexes: [{ paths: [['n']] }] }));
  expect(ids(await find())).toEqual(expected);
});

it('learns to index the absence of a path that it had to read the class to search for null', async () => {
  await createAll(instance(), [{}, ...things(99)]);
  const query = { className, ...readWhere({ n: { $exists: false } }), limit: 3 };
  await expect(instance(undefined, { readBudget: 20 }).find(query)).rejects.toThrow(QueryError);
  await maintainFully(instance({}));
  const page = await instance().find(query);
  expect([ids(page), page.explanation.rowsRead]).toEqual([['o0'], 3]);
});

it('orders by a path that the first object lacked without reading the class, if the filter rules out its absence', async () => {
  await createAll(instance(), [{}, ...things(99), { n: [500, 600] }]);
  for (const n of [{ $ne: null }, { $nin: [null, 50] }, { $exists: true }]) {
    const page = await instance().find({ className, ...readWhere({ n }), order: [{ path: ['n'] }], limit: 3 });
    expect(ids(page)).toEqual(['o1', 'o2', 'o3']);
    expect(page.explanation.rowsRead).toBeLessThan(30);
  }
});

it('refuses a bad number of shards, and arrays that would multiply in a composite index', async () => {
  const sharded = instance({ symbols: [{ name: 'dynamo:shards', value: 0 }] });
  await expect(sharded.commit([creation('a', {})])).rejects.toThrow(ConfigError);
  await expect(instance(composite).commit([creation('a', { kind: range(40), n: range(40) })])).rejects.toThrow(
    LimitError,
  );
});
