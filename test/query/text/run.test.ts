import { describe, expect, it } from 'vitest';
import { geoPoint } from '../../../lib/model/tagged.ts';
import { linearPatterns } from '../../../lib/query/linear-pattern.ts';
import { runQuery } from '../../../lib/query/run.ts';
import { parseStatement, printStatement, runStatement } from '../../../lib/query/text/index.ts';
import { stored } from '../../support/objects.ts';

const objectsOf = (data) => data.map((fields, i) => stored(fields, { id: `o${i}`, ctime: i, mtime: i }));
const lands = objectsOf([
  { name: 'Österreich', region: 'Europe', area: 84, at: geoPoint(47, 13), info: { coast: false } },
  { name: 'France (FR)', region: 'Europe', area: 552, at: geoPoint(46, 2), info: { coast: true } },
  { name: 'Chad', region: 'Africa', area: 1284, at: geoPoint(15, 19), info: { coast: false } },
  { name: 'Atlantis' },
]);
const run = (text, values, objects = lands, options = {}) =>
  runStatement(parseStatement(text, values), async (query) => runQuery(objects, query, linearPatterns), options);
const names = async (...args) => (await run(...args)).rows.map(({ name }) => name);

describe('running a statement', () => {
  it('returns rows, their objects and a cursor for the next page', async () => {
    const page = await run('C where area exists order by area desc select name limit 2');
    expect(page.rows[0]).toEqual({
      name: 'Chad',
      objectId: 'o2',
      createdAt: expect.any(String),
      updatedAt: expect.any(String),
    });
    expect(page.objects.map(({ id }) => id)).toEqual(['o2', 'o1']);
    expect(await names('C where area exists order by area desc after :c?', { c: page.cursor })).toEqual(['Österreich']);
  });

  it('serves a search box: no case, and no pattern syntax', async () => {
    const search = (q) => names('C where name contains :q?', { q });
    expect(await search('öster')).toEqual(['Österreich']);
    expect(await search('e (f')).toEqual(['France (FR)']);
    expect(await search('.*')).toEqual([]);
    expect(await search('.'.repeat(2047))).toEqual([]);
    expect(await search('')).toHaveLength(4);
  });

  it('orders without case and accents, and by the score of a search if there is one', async () => {
    const notes = objectsOf(['zebra Éclair', 'éclair', 'Eagle and eclairs', 'Fig'].map((name) => ({ name })));
    expect(await names('C order by caseless(name) desc limit 3', {}, notes)).toEqual(['zebra Éclair', 'Fig', 'éclair']);
    const search = (q) => names('C where name search :q? order by score(name) limit 3', { q }, notes);
    expect(await search('ECLAIR')).toEqual(['éclair', 'zebra Éclair']);
    expect(await search('ecl* -zeb*')).toEqual(['éclair', 'Eagle and eclairs']);
    expect(await search('')).toEqual(['zebra Éclair', 'éclair', 'Eagle and eclairs']);
  });

  it('groups by each different element of an array', async () => {
    const posts = objectsOf([{ tags: ['a', 'b', 'a'], n: 1 }, { tags: 'b', n: 2 }, { tags: [null] }, {}]);
    const { rows } = await run(
      'C group by each(tags) select each(tags), count(*), sum(n) as n order by n desc',
      {},
      posts,
    );
    expect(rows).toEqual([
      { tags: 'b', count: 2, n: 3 },
      { tags: 'a', count: 1, n: 1 },
    ]);
  });

  it.each([
    ['C order by score(name)', 'needs a "search"'],
    ['C group by each(a), each(b)', 'one may be written each(field)'],
    ['C group by sum(a)', 'one may be written each(field)'],
  ])('refuses %s', (text, problem) => {
    expect(() => parseStatement(text)).toThrow(problem);
  });

  it.each(["C where a search 'x*' order by score(a), caseless(b) desc", 'C group by a, each(b) select a, b, count(*)'])(
    'prints %s as it reads it',
    (text) => expect(printStatement(parseStatement(text))).toBe(text),
  );

  it('finds and orders by distance', async () => {
    const text = 'C where at within :km km of :here order by distance(at, :here)';
    expect(await names(text, { km: '1500', here: '48,2' })).toEqual(['France (FR)', 'Österreich']);
  });

  it('counts groups in the order of their keys, with missing keys as null', async () => {
    expect((await run('C group by region')).rows).toEqual([
      { region: null, count: 1 },
      { region: 'Africa', count: 1 },
      { region: 'Europe', count: 2 },
    ]);
  });

  it('orders and pages the groups, not the objects', async () => {
    const text =
      'C group by info.coast select sum(area) as area, push(name), min(objectId) order by sum(area) desc limit 1';
    expect((await run(text)).rows).toEqual([
      { 'info.coast': false, area: 1368, push_name: ['Österreich', 'Chad'], min_objectId: 'o0' },
    ]);
    expect(await run('C group by region, info.coast skip 3')).toMatchObject({
      rows: [{ region: 'Europe', 'info.coast': true }],
    });
  });

  it('gives one row for aggregates without group by, even of nothing', async () => {
    const select = 'select count(*), count(area), median(area)';
    expect((await run(`C ${select}`)).rows).toEqual([{ count: 4, count_area: 3, median_area: 552 }]);
    expect((await run(`C where false ${select}`)).rows).toEqual([{ count: 0, count_area: 0, median_area: null }]);
  });

  it('reads page after page, and adds up their costs', async () => {
    const many = objectsOf(Array.from({ length: 2500 }, (_, n) => ({ n })));
    expect(await run('C select sum(n)', {}, many)).toMatchObject({
      rows: [{ sum_n: 3_123_750 }],
      explanation: { rowsRead: 7500 },
    });
    const { rows } = await run('C skip 5 limit 1001', {}, many);
    expect([rows.length, rows[0].n, rows.at(-1).n]).toEqual([1001, 5, 1005]);
  });

  it.each(['C', 'C limit 1000000', 'C group by region limit 1'])('refuses %s past the row budget', async (text) => {
    expect((await run(text, {}, lands, { maxRows: 4 })).rows).not.toEqual([]);
    await expect(run(text, {}, lands, { maxRows: 3 })).rejects.toThrow('needs more than 3 objects');
  });
});
