import { beforeAll, describe, expect, test } from 'vitest';
import { MAX_RESULTS } from '../../lib/parse/limits.ts';
import { MASTER, PUBLIC, pointer, refused, relate, startApp } from './app.ts';

const app = startApp();
const date = (iso) => ({ __type: 'Date', iso });
let france;
let peru;

beforeAll(async () => {
  france = await app.create('Country', { name: 'France', code: 'FR' });
  peru = await app.create('Country', { name: 'Peru', code: 'PE' });
  const cities = [
    {
      name: 'Lyon',
      size: 5,
      country: france,
      tags: ['food', 'river'],
      about: 'silk and food',
      seen: date('2029-12-31T12:00:00Z'),
    },
    { name: 'Nice', size: 3, country: france, tags: ['sea'], about: 'sea', seen: date('2029-06-01T00:00:00Z') },
    { name: 'Lima', size: 9, country: peru, tags: ['food', 'sea'], about: 'food' },
  ];
  const made = [];
  for (const city of cities) made.push(await app.create('City', city));
  await app.update(MASTER, peru, { twins: relate(made[0], made[1]) });
});

describe('find', () => {
  const french = { className: 'Country', where: { code: 'FR' } };

  test.each([
    [{ country: { $inQuery: french } }, ['Lyon', 'Nice']],
    [{ country: { $notInQuery: french } }, ['Lima']],
    [{ country: { $inQuery: french, $in: [pointer('Country', 'none')] } }, []],
    [{ $or: [{ size: 9 }, { country: { $inQuery: french }, size: { $lt: 4 } }] }, ['Nice', 'Lima']],
    [{ size: { $select: { key: 'size', query: { className: 'City', order: '-size', limit: 1 } } } }, ['Lima']],
    [{ name: { $dontSelect: { key: 'name', query: { className: 'City', where: { tags: 'sea' } } } } }, ['Lyon']],
    [{ seen: { $gt: { $relativeTime: '1 day 2 hours ago' } } }, ['Lyon']],
    [{ seen: { $in: [date('2029-06-01'), date('2029-12-31T12:00:00')] } }, ['Lyon', 'Nice']],
    [{ name: { $regex: '^\\QL\\E' }, tags: { $all: ['sea', 'food'] } }, ['Lima']],
  ])('%j', async (where, names) => {
    expect(await app.names(PUBLIC, 'City', { where })).toEqual(names);
  });

  test('a key of $select can lead through a pointer', async () => {
    const where = { code: { $select: { key: 'country.code', query: { className: 'City', where: { size: 9 } } } } };
    expect(await app.names(PUBLIC, 'Country', { where })).toEqual(['Peru']);
  });

  test('a relation is searched from either side', async () => {
    const where = { $relatedTo: { object: peru, key: 'twins' } };
    expect(await app.find(PUBLIC, 'Country', { where, redirectClassNameForKey: 'twins' })).toMatchObject([
      { name: 'Lyon', className: 'City' },
      { name: 'Nice', className: 'City' },
    ]);
    const nice = { $inQuery: { className: 'City', where: { name: 'Nice' } } };
    expect(await app.names(PUBLIC, 'Country', { where: { twins: nice } })).toEqual(['Peru']);
    expect(await app.names(PUBLIC, 'Country', { where: { $nor: [{ twins: nice }] } })).toEqual(['France']);
  });

  test('dotted keys pick among the fields of a pointed-to object', async () => {
    const head = ['objectId', 'createdAt', 'updatedAt'];
    const [picked] = await app.find(PUBLIC, 'City', { keys: 'size,country.code' });
    expect(Object.keys(picked)).toEqual(['size', 'country', ...head]);
    expect(Object.keys(picked.country)).toEqual(['code', ...head, '__type', 'className']);
    const [rest] = await app.find(PUBLIC, 'City', { excludeKeys: 'tags,objectId,country.code' });
    expect([rest.tags, rest.country.code, rest.country.name]).toEqual([undefined, undefined, 'France']);
    expect(rest.objectId).toBe(picked.objectId);
  });

  test('a text search is ranked by $score', async () => {
    const where = { about: { $text: { $search: { $term: 'food' } } } };
    const [best, other] = await app.find(PUBLIC, 'City', { where, order: '$score', keys: 'name,$score' });
    expect([best.name, other.name]).toEqual(['Lima', 'Lyon']);
    expect(best.score).toBeGreaterThan(other.score);
  });

  test.each([
    [{ where: '{' }, 107],
    [{ where: { size: { $in: 1 } } }, 107],
    [{ where: { size: { $near: 1 } } }, 107],
    [{ where: { seen: { $lt: { $relativeTime: 'in 1 day ago' } } } }, 107],
    [{ where: { name: { $regex: 'a', $options: 'q' } } }, 102],
    [{ where: { name: { $regex: '(' } } }, 102],
    [{ where: { seen: { $lt: date('soon') } } }, 107],
    [{ where: { ACL: {} } }, 102],
    [{ where: { _rperm: '*' } }, 105],
    [{ limit: -1 }, 102],
    [{ colour: 'red' }, 102],
    [{ explain: true }, 102],
    [{ include: 'a.'.repeat(11) }, 102],
  ])('%j is refused with %i', async (params, code) => {
    expect(await app.call(PUBLIC, 'GET', 'classes/City', params)).toMatchObject(refused(code));
  });

  test('subqueries nest five deep and no more', async () => {
    const nest = (depth) =>
      depth === 0 ? {} : { country: { $notInQuery: { className: 'City', where: nest(depth - 1) } } };
    expect(await app.find(PUBLIC, 'City', { where: nest(5) })).toHaveLength(3);
    expect(await app.call(PUBLIC, 'GET', 'classes/City', { where: nest(6) })).toMatchObject(refused(102));
  });

  test('a huge limit is refused only when rows would be left out', async () => {
    const big = startApp();
    const rows = Array.from({ length: MAX_RESULTS + 1 }, (_, n) => ({
      kind: 'create',
      className: 'Row',
      id: `r${n}`,
      data: {},
    }));
    await big.database.commit(rows);
    expect(await big.find(PUBLIC, 'Row', { limit: 1e6, skip: 1 })).toHaveLength(MAX_RESULTS);
    expect(await big.call(PUBLIC, 'GET', 'classes/Row', { limit: 1e6 })).toMatchObject(refused(102));
  });

  test('includes that multiply are refused before they are built', async () => {
    const loop = await app.create('Loop');
    await app.update(MASTER, loop, { next: Array(200).fill(loop) });
    expect(await app.call(PUBLIC, 'GET', 'classes/Loop', { include: 'next.next.next.next' })).toMatchObject(
      refused(116, 413),
    );
  });
});

describe('aggregate', () => {
  const run = async (pipeline) => (await app.ok(MASTER, 'GET', 'aggregate/City', { pipeline })).results;

  test('groups by a pointer, and matches one by its id', async () => {
    const group = {
      $group: { _id: '$country', total: { $sum: '$size' }, mean: { $avg: '$size' }, all: { $push: '$name' } },
    };
    expect(await run([group, { $sort: { total: -1 } }])).toEqual([
      { objectId: peru.objectId, total: 9, mean: 9, all: ['Lima'] },
      { objectId: france.objectId, total: 8, mean: 4, all: ['Lyon', 'Nice'] },
    ]);
    expect(await run([{ $match: { country: france.objectId } }, { $count: 'n' }])).toEqual([{ n: 2 }]);
  });

  test('unwinds, counts and pages', async () => {
    const counted = [{ $unwind: '$tags' }, { $sortByCount: '$tags' }, { $skip: 1 }, { $limit: 2 }];
    expect(await run(counted)).toEqual([
      { objectId: 'sea', count: 2 },
      { objectId: 'river', count: 1 },
    ]);
  });

  test('joins through a pointer as pipelines written for MongoDB do', async () => {
    expect(
      await run([
        { $project: { name: 1, home: { $substr: ['$_p_country', 8, -1] } } },
        { $lookup: { from: 'Country', localField: 'home', foreignField: '_id', as: 'home' } },
        { $unwind: { path: '$home' } },
        { $match: { 'home.code': 'PE' } },
      ]),
    ).toMatchObject([{ name: 'Lima', home: { objectId: peru.objectId, name: 'Peru' } }]);
  });

  test('computes fields from numbers, text and dates', async () => {
    expect(
      await run([
        { $match: { seen: { $lt: '2029-07-01T00:00:00Z' } } },
        { $addFields: { twice: { $multiply: ['$size', 2] } } },
        { $match: { $expr: { $gt: ['$twice', '$size'] }, createdAt: { $gte: '2030-01-01T00:00:00Z' } } },
        {
          $project: {
            _id: 0,
            twice: 1,
            month: { $dateToString: { format: '%Y-%m', date: '$seen' } },
            kind: { $cond: [{ $gte: ['$size', 5] }, 'big', { $toUpper: '$name' }] },
          },
        },
      ]),
    ).toEqual([{ twice: 6, month: '2029-06', kind: 'NICE' }]);
  });

  test('distinct flattens arrays', async () => {
    const { results } = await app.ok(MASTER, 'GET', 'aggregate/City', {
      distinct: 'tags',
      where: { size: { $gt: 4 } },
    });
    expect(results).toEqual(['food', 'river', 'sea']);
  });

  test.each([
    [{ group: {} }],
    [{ $group: { objectId: null } }],
    [{ $project: { a: { $nope: 1 } } }],
    [{ $sort: { a: 2 } }],
  ])('the stage %j is refused', async (stage) => {
    expect(await app.call(MASTER, 'GET', 'aggregate/City', { pipeline: [stage] })).toMatchObject(refused(102));
  });
});
