// What queries read, through the doors that an app uses. READ_COUNTS_SIZE=15000 runs it on a larger class.
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { defineModel } from '../../../lib/model/index.ts';
import { geoPoint } from '../../../lib/model/tagged.ts';
import { Database } from '../../../lib/orm/database.ts';
import { radiansBetween } from '../../../lib/query/geo.ts';
import { parseStatement, runStatement } from '../../../lib/query/text/index.ts';
import { MASTER, PUBLIC, pointer, startApp } from '../../parse/app.ts';
import { startCloud } from '../../support/cloud.ts';
import { range } from './shorthand.ts';
import { createAll, storeOn } from './support.ts';

const SIZE = Number(process.env.READ_COUNTS_SIZE ?? 600);
const PAGE = 20;

const Shop = defineModel({
  typeName: 'Shop',
  fields: {
    title: { index: 'words' },
    name: { index: 'caseless' },
    kind: { type: 'string' },
    secret: { type: 'string' },
  },
});

const random = (seed) => Math.abs(Math.sin(seed * 12.9898) * 43758.5453) % 1;
const KINDS = ['cafe', 'cafe', 'cafe', 'cafe', 'bar'];
const shops = range(SIZE).map((i) => ({
  title: `${i % 2 ? 'Crème' : 'CREME'} ${'and '.repeat(i % 7)}${i % (SIZE / 10) === 1 ? 'Brûlée' : `word${i}`}`,
  name: `${i % 20 === 0 ? 'É' : 'Ee'[i % 2]}${String((i * 7919) % SIZE).padStart(5, '0')}`,
  kind: KINDS[i % 5],
  secret: `s${i % 2}`,
  n: i,
  tags: i === 0 ? range(10).map((n) => `t${n}`) : [`t${i % 3}`, 't0'],
  owner: pointer('Owner', `u${String((i * 31) % SIZE).padStart(5, '0')}`),
  // Most lie in one town, and the rest all over the world.
  at:
    i % 10
      ? geoPoint(48.8 + random(i) / 10, 2.3 + random(-i - 0.5) / 10)
      : geoPoint(160 * random(i) - 80, 360 * random(-i - 0.5) - 180),
}));
const isHidden = (i) => i % 25 === 24;
const shown = shops.filter((_, i) => !isHidden(i));

const cloud = await startCloud();
const store = storeOn(cloud, { readBudget: SIZE / 2 });
const app = startApp({ store, models: [Shop] });
afterAll(() => cloud.close());

beforeAll(async () => {
  await app.ok(MASTER, 'PUT', 'schemas/Shop', {
    classLevelPermissions: { find: { '*': true }, count: { '*': true }, protectedFields: { '*': ['secret'] } },
  });
  await createAll(store, shops, (i) => ({ className: 'Shop', ...(isHidden(i) && { acl: {} }) }));
  await app.find(PUBLIC, 'Shop', { limit: 1 });
}, 3_000_000);

/** The result of `work`, with the shops and the index rows that it read. */
async function measured(work) {
  let result;
  cloud.requests.length = 0;
  const requests = await cloud.record(async () => (result = await work()));
  const ofShops = requests.filter(({ body }) => body.includes('/Shop/'));
  const total = (count) => ofShops.reduce((sum, { output }) => sum + count(output), 0);
  const objects = total((output) => Object.values(output.Responses ?? {}).flat().length + Number(!!output.Item?.Head));
  const rows = total((output) => output.Items?.length ?? 0);
  if (process.env.READ_COUNTS_SIZE)
    console.log(expect.getState().currentTestName, { objects, rows, requests: requests.length });
  return { result, objects, rows };
}

const asPublic = async () => app.readerFor(new Request('https://site.example'));
const text = async (statement) => {
  const reader = await asPublic();
  return (await runStatement(parseStatement(statement), (query) => reader.find(query))).rows;
};
const repository = async () => new Database(app.data.as((await asPublic()).caller)).repository('Shop');
const find = (params) => app.find(PUBLIC, 'Shop', { limit: PAGE, ...params });
const search = ($term) => ({ title: { $text: { $search: { $term } } } });
const numbers = (rows) => rows.map(({ n }) => n);
const first = (list, keyOf) =>
  numbers(list.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : keyOf(a) > keyOf(b) ? 1 : 0)).slice(0, PAGE));
const byLength = ({ title }) => title.split(' ').length;
const brulees = shown.filter(({ title }) => title.endsWith('Brûlée'));

describe('a page reads about what it returns', () => {
  it.each([
    ['a rare word', () => find({ where: search('BRULEE') }), first(brulees, byLength)],
    ['a common word, ranked', () => find({ where: search('creme'), order: '$score' }), first(shown, byLength)],
    [
      'two words',
      () => find({ where: search('brulee word2') }),
      first(
        [...brulees, shops[2]].sort((a, b) => a.n - b.n),
        byLength,
      ),
    ],
    [
      'a prefix in a search',
      () => text(`Shop where title search 'BRU*' order by score(title)`),
      first(brulees, byLength),
    ],
    ['a prefix in a pattern', () => find({ where: { title: { $regex: '\\bBRÛ', $options: 'i' } } }), numbers(brulees)],
    [
      'a search by a Repository',
      async () => (await repository()).find({ where: search('crème'), order: '$score', limit: PAGE }),
      first(shown, byLength),
    ],
    ['an order by pointer', () => find({ order: 'owner' }), first(shown, ({ owner }) => owner.objectId)],
    ['an order without case', () => find({ order: 'caseless(name)' }), first(shown, ({ name }) => name.slice(1))],
    [
      'a prefix and an order without case',
      () => text(`Shop where name starts with 'E003' order by caseless(name) limit ${PAGE}`),
      first(
        shown.filter(({ name }) => /^e003/i.test(name)),
        ({ name }) => name.slice(1),
      ),
    ],
    [
      'an element of a spread array',
      () => find({ where: { tags: 't2' } }),
      numbers(shown.filter(({ tags }) => tags.includes('t2')).slice(0, PAGE)),
    ],
  ])('for %s', async (_name, ask, expected) => {
    const { result, objects, rows } = await measured(ask);
    expect(numbers(result)).toEqual(expected);
    expect(objects).toBeLessThanOrEqual(1.5 * PAGE);
    expect(rows).toBeLessThanOrEqual(2 * PAGE);
  });

  it.each([
    ['in the town', geoPoint(48.85, 2.35)],
    ['at its edge', geoPoint(48.79, 2.29)],
    ['far from it', geoPoint(47, 5)],
    ['on the date line', geoPoint(0, 180)],
    ['at the pole', geoPoint(90, 0)],
  ])('for the nearest points %s', async (_name, from) => {
    const ask = () => find({ where: { at: { $nearSphere: from } } });
    const { result, objects, rows } = await measured(ask);
    expect(numbers(result)).toEqual(first(shown, ({ at }) => radiansBetween(at, from)));
    expect(objects + rows).toBeLessThanOrEqual(10 * PAGE);
  });
});

describe('index rows alone answer', () => {
  const count = async (where) => (await app.ok(PUBLIC, 'GET', 'classes/Shop', { where, count: 1, limit: 0 })).count;
  const aggregate = async (params) => (await app.ok(MASTER, 'GET', 'aggregate/Shop', params)).results;
  const tagged = (tag) => shown.filter(({ tags }) => tags.includes(tag)).length;
  const cafes = shown.filter(({ kind }) => kind === 'cafe').length;

  it.each([
    ['a count with an equality', () => count({ kind: 'cafe' }), cafes],
    ['a count with a range', () => count({ n: { $gte: 100, $lt: SIZE - 100 } }), ((SIZE - 200) * 24) / 25],
    ['a count of an element', () => count({ tags: 't1' }), tagged('t1')],
    ['count(*)', () => text(`Shop where kind = 'cafe' select count(*)`), [{ count: cafes }]],
    ['distinct', () => aggregate({ distinct: 'kind' }), ['cafe', 'bar']],
    [
      'a grouped count',
      () => text('Shop group by kind'),
      [
        { kind: 'bar', count: shown.length - cafes },
        { kind: 'cafe', count: cafes },
      ],
    ],
    [
      'a pipeline that counts',
      () => aggregate({ pipeline: [{ $match: { n: { $gte: 5 } } }, { $sortByCount: '$kind' }, { $limit: 1 }] }),
      [{ objectId: 'cafe', count: SIZE * 0.8 - 4 }],
    ],
    [
      'a count by each element',
      () => text('Shop group by each(tags) order by count desc limit 2'),
      [
        { tags: 't0', count: shown.length },
        { tags: 't1', count: tagged('t1') },
      ],
    ],
    ['countBy', async () => (await repository()).countBy('tags', { limit: 1 }), [{ value: 't0', count: shown.length }]],
  ])('%s', async (_name, ask, expected) => {
    const { result, objects } = await measured(ask);
    expect([result, objects]).toEqual([expected, 0]);
  });

  it('but never by a field that the caller may not see', async () => {
    expect(await text('Shop where n < 100 group by secret')).toEqual([{ secret: null, count: 96 }]);
  });
});
