import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { QueryError } from '../../lib/base/errors.ts';
import { dateValue, geoPoint } from '../../lib/model/tagged.ts';
import { equalityKey } from '../../lib/query/compare.ts';
import { writeCursor } from '../../lib/query/cursor.ts';
import { linearPatterns } from '../../lib/query/linear-pattern.ts';
import { and } from '../../lib/query/query.ts';
import { runQuery } from '../../lib/query/run.ts';
import { readWhere } from '../../lib/query/where/read-where.ts';
import { countBy } from '../../lib/store/count-by.ts';
import { findAll } from '../../lib/store/find-all.ts';
import { className, ids, range, ref } from '../store/dynamo/shorthand.ts';
import { cloudForFile, createAll, storeOn } from '../store/dynamo/support.ts';
import { anyData, anyFilter, anyOrder } from '../support/objects.ts';

const cloud = await cloudForFile();
const RUNS = Math.ceil(fc.readConfigureGlobal().numRuns / 4);

const long = (end) => 'x'.repeat(130) + end;
const scalar = fc.constantFrom(0, 1, 2, 3, 4, 'a', 'ab', 'b', long('a'), long('b'), true, null, dateValue(5));
const scalarData = fc.dictionary(fc.constantFrom('a', 'b', 'c'), scalar, { minKeys: 2, noNullPrototype: true });
const comparison = fc.constantFrom('eq', 'eq', 'lt', 'lte', 'gt', 'gte');
const condition = fc.oneof(
  { weight: 6, arbitrary: fc.record({ kind: comparison, path: fc.constantFrom(['a'], ['b'], ['c']), value: scalar }) },
  fc.record({
    kind: fc.constant('in'),
    path: fc.constantFrom(['a'], ['b']),
    values: fc.array(scalar, { maxLength: 4 }),
  }),
  fc.record({
    kind: comparison,
    path: fc.constantFrom(['createdAt'], ['updatedAt']),
    value: fc.integer({ min: 999, max: 1040 }).map(dateValue),
  }),
  fc.record({ kind: comparison, path: fc.constant(['objectId']), value: fc.constantFrom('o1', 'o5', 'o50') }),
  fc.constantFrom(['*'], ['*', 'me'], ['me']).map((principals) => ({ kind: 'readableBy', principals })),
  fc.record({ kind: fc.constant('text'), path: fc.constant(['a']), term: fc.constantFrom('b', 'a* c', 'AB b -c') }),
  anyFilter,
);
const anyCaseless = anyOrder.map(([first, ...rest]) => [{ ...first, caseless: true }, ...rest]);
const queries = fc.record({
  filter: fc.array(condition, { maxLength: 3 }).map(and),
  order: fc.oneof(fc.constant([]), anyOrder, anyOrder, anyCaseless),
  tally: fc.record({ path: anyOrder.map(([{ path }]) => path), each: fc.boolean() }),
  removed: fc.constantFrom(false, false, false, true),
  limit: fc.integer({ min: 1, max: 9 }),
});

const composites = [[['a'], ['b']], [['b'], ['createdAt']], [['c']], [['c'], ['a'], ['b']]].map((paths) => ({ paths }));
const acls = [undefined, { me: { read: true } }, {}, { '*': { read: true }, me: { read: true } }];

async function expectAgreement(store, objects, { limit, tally, ...rest }) {
  const query = { className, ...rest };
  const expected = ids(runQuery(objects, query, linearPatterns));
  const paged = ids({ objects: await Array.fromAsync(findAll(store, query, limit + (expected.length >> 2))) });
  if (query.order.length > 0) expect(paged).toEqual(expected);
  else expect(paged.toSorted()).toEqual(expected.toSorted());
  expect(ids(await store.find({ ...query, skip: 1, limit })).length).toBe(expected.slice(1, 1 + limit).length);
  expect(await store.count(query)).toBe(expected.length);
  if (!tally) return;
  const counted = async (source) =>
    (await countBy(source, query, tally)).map(({ value, count }) => `${equalityKey(value)} ${count}`).sort();
  expect(await counted(store)).toEqual(await counted({ find: (each) => runQuery(objects, each, linearPatterns) }));
}

it.each([
  ['any values', anyData, {}],
  ['any values, composite indexes', anyData, { indexes: composites }],
  ['scalars', scalarData, {}],
  [
    'scalars, composite indexes, shards',
    scalarData,
    { indexes: composites, symbols: [{ name: 'dynamo:shards', value: 2 }] },
  ],
  ['compact', anyData, { compact: true, indexes: composites }],
  ['words, caseless and spread', anyData, { words: [['a'], ['b']], caseless: [['a'], ['c']] }, { b: range(9) }],
  ['subtrees opted out', anyData, { unindexed: [['a', 'b'], ['c']] }],
])('answers as the evaluator does: %s', async (_name, data, layout, first = {}) => {
  const store = storeOn(cloud);
  store.define(className, layout);
  // The first object lacks `c`, so that path's index does not list the objects without it.
  const list = [{ a: { b: 1 }, b: 1, ...first }, ...(await fc.sample(data, { numRuns: 200 }))];
  const objects = await createAll(store, list, (i) => ({ ctime: 1000 + (i % 40), acl: acls[i % 4] }));
  objects.splice(3, 2, ...(await store.commit(['o3', 'o4'].map((id) => ({ kind: 'remove', ...ref(id) })))));
  await fc.assert(
    fc.asyncProperty(queries, (query) => expectAgreement(store, objects, query)),
    { numRuns: RUNS, endOnFailure: true },
  );
});

it('finds the nearest points first, page after page', async () => {
  const store = storeOn(cloud);
  const spread = (i) => Math.sin(i * 12.9) * 10 ** (1.9 - (i % 6));
  const objects = await createAll(
    store,
    range(150).map((i) => ({ at: geoPoint(spread(i), 100 + spread(i + 600)) })),
  );
  for (const where of [
    { $nearSphere: geoPoint(0, 100) },
    { $nearSphere: geoPoint(-89, -80) },
    { $nearSphere: geoPoint(0.1, 100), $maxDistanceInRadians: 0.02 },
  ]) {
    await expectAgreement(store, objects, { ...readWhere({ at: where }), limit: 7 });
  }
});

it('finds and ranks words as the evaluator does, whatever their case and accents', async () => {
  const word = fc.constantFrom(
    'École',
    'ecole',
    'Straße',
    'STRASSE',
    'ſel',
    'Sell',
    'a',
    'ΟΔΟΣ',
    'οδός',
    'x'.repeat(200),
    'a_b',
  );
  const text = fc.array(word, { maxLength: 5 }).map((words) => words.join(' '));
  const store = storeOn(cloud);
  store.define(className, { words: [['a']] });
  const list = await fc.sample(fc.record({ a: fc.oneof(text, text, fc.array(text, { maxLength: 2 })) }), {
    numRuns: 50,
  });
  const objects = await createAll(store, list, (i) => ({ ctime: 1000 + (i % 9) }));
  const term = fc.tuple(fc.constantFrom('', '', '-'), word, fc.constantFrom('', '*')).map((parts) => parts.join(''));
  const search = fc.record({
    term: fc
      .array(fc.oneof(term, fc.constantFrom('s*', 'se*', '"a sell"')), { minLength: 1, maxLength: 3 })
      .map((terms) => terms.join(' ')),
    caseSensitive: fc.boolean(),
    diacriticSensitive: fc.boolean(),
  });
  const ranked = fc.asyncProperty(search, (given) => {
    const filter = { kind: 'text', path: ['a'], ...given };
    return expectAgreement(store, objects, { filter, order: [{ path: ['a'], search: given }], limit: 3 });
  });
  await fc.assert(ranked, { numRuns: RUNS, endOnFailure: true });
  for (const pattern of ['^se', '\\bcol', '\\bel', '(^|\\s)οδο', '(?:^|\\W)e\\b', '^a_', '^É', '^xxxx{3}']) {
    const filter = { kind: 'regex', path: ['a'], pattern, flags: 'i' };
    await expectAgreement(store, objects, { filter, order: [], limit: 3 });
    expect((await store.find({ className, filter })).explanation.plan, pattern).toContain('the words of a');
  }
});

it.each([
  [{ 'when.iso': { $gt: '1970' } }, ['o0', 'o1']],
  [{ 'at.latitude': 5 }, ['o0', 'o1']],
  [{ 'list.0': 1 }, ['o0', 'o1']],
  [{ 'list.1.x': 2 }, ['o0']],
  [{ list: { $gt: 1, $lt: 3 } }, ['o2']],
  [{ name: { $regex: '^ab?c' } }, ['o0', 'o1']],
  [{ name: { $regex: '^\\Qa\\E\\Q\\E*c' } }, ['o1']],
  [{ name: { $regex: '^a(?i)BC' } }, ['o0']],
  [{ n: { $in: range(2000).map((n) => n * 2) } }, ['o0', 'o2']],
])('finds %j where the index only hints', async (where, expected) => {
  const store = storeOn(cloud);
  await createAll(store, [
    { when: dateValue(5), at: geoPoint(5, 5), list: [1, { x: 2 }], name: 'abc', n: 0 },
    { when: { iso: '1999' }, at: { latitude: 5 }, list: { 0: 1 }, name: 'ac', n: 1 },
    { list: [0, 9], n: 3998 },
  ]);
  expect(ids(await store.find({ className, ...readWhere(where) }))).toEqual(expected);
});

it('pages an unordered range by skip without gaps or repeats', async () => {
  const store = storeOn(cloud);
  await createAll(
    store,
    range(12).map((i) => ({ n: -i })),
  );
  const page = (skip) => store.find({ className, ...readWhere({ n: { $lte: 0 } }), skip, limit: 5 });
  expect(new Set((await Promise.all([0, 5, 10].map(page))).flatMap(ids)).size).toBe(12);
});

it('keeps an object that moves between its index row being read and its head', async () => {
  const store = storeOn(cloud);
  await createAll(store, [{ n: 1 }, { n: 2 }]);
  const end = cloud.hook(async ({ operation }) => {
    if (operation !== 'BatchGetItem') return;
    end();
    await store.commit([{ kind: 'update', ...ref('o0'), operations: [{ kind: 'set', path: ['n'], value: 3 }] }]);
  });
  expect(ids(await store.find({ className, order: [{ path: ['n'] }], limit: 5 }))).toEqual(['o1', 'o0']);
});

it('refuses the cursor of another query', async () => {
  const store = storeOn(cloud);
  await createAll(store, [{ n: 1 }]);
  for (const position of [[], [1, 2, 'a'], ['x', 'a'], [1, 'a'.repeat(2000)]]) {
    await expect(store.find({ className, after: writeCursor(position) })).rejects.toThrow(QueryError);
  }
});
