import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { dateValue, geoPoint, pointer } from '../../lib/model/tagged.ts';
import { compareValues, equalityKey } from '../../lib/query/compare.ts';
import { compileFilter } from '../../lib/query/evaluate.ts';
import { EARTH_RADIUS, isInPolygon, radiansBetween } from '../../lib/query/geo.ts';
import { linearPatterns } from '../../lib/query/linear-pattern.ts';
import { runQuery } from '../../lib/query/run.ts';
import { readOrder, readWhere } from '../../lib/query/where/read-where.ts';
import { anyData, stored } from '../support/objects.ts';

const search = ($term, rest) => ({ $text: { $search: { $term, ...rest } } });
const square = [
  [0, 0],
  [0, 2],
  [2, 2],
  [2, 0],
];

describe('conditions, as MongoDB reads them', () => {
  // The path, its condition, values of `a` that match, and values that do not. `undefined` is a missing field.
  it.each([
    ['a', 1, [1, [2, 1]], ['1', true, [[1]], undefined]],
    ['a', null, [null, undefined, [1, null]], [0, '', [], {}]],
    [
      'a',
      [1, 2],
      [
        [1, 2],
        [[1, 2], 3],
      ],
      [[2, 1], [1, 2, 3], 1],
    ],
    ['a', { b: 1 }, [{ b: 1 }, [{ b: 1 }]], [{ b: 1, c: 2 }]],
    ['a', pointer('P', 'x'), [[pointer('P', 'x')]], [pointer('Q', 'x'), 'x']],
    ['a', dateValue(0), [{ __type: 'Date', iso: '1970-01-01T01:00:00+01:00' }], [0, dateValue(1)]],
    ['a', { $ne: 1 }, [2, undefined, null, []], [1, [1, 2]]],
    ['a', { $ne: null }, [0, []], [null, undefined, [null]]],
    ['a', { $gt: 1 }, [2, [0, 2]], [1, '2', true, dateValue(5), undefined]],
    ['a', { $lt: 'a' }, ['B', ''], [1, null, 'a']],
    ['a', { $gt: 1, $lt: 3 }, [2, [0, 4]], [3, [0, 1]]],
    ['a', { $gte: null }, [null, undefined], [0]],
    ['a', { $in: [1, null] }, [1, undefined, [3, 1]], [2, []]],
    ['a', { $in: [] }, [], [1, [], undefined]],
    ['a', { $nin: [1] }, [2, undefined], [1, [2, 1]]],
    ['a', { $all: [1, 2] }, [[2, 3, 1]], [[1], 1]],
    ['a', { $all: [1] }, [1, [1]], [[]]],
    ['a', { $all: [] }, [], [[], [1]]],
    ['a', { $all: [{ $regex: '^a' }, { $regex: '^b' }] }, [['bx', 'ax']], [['ax']]],
    ['a', { $containedBy: [1, 2] }, [[], [2, 2]], [[1, 3], undefined]],
    ['a', { $exists: true }, [null, [], false], [undefined]],
    ['a', { $regex: '^1', $options: 'm' }, ['x\n1', ['1']], [1, 'x1']],
    ['a.b', 1, [{ b: 1 }, [{ b: 2 }, { b: [1] }]], [[[{ b: 1 }]], 1]],
    ['a.b', null, [5, {}, [{ b: 1 }, {}]], [[1], [], [{ b: 1 }]]],
    ['a.b', { $exists: false }, [[], [{}]], [[{}, { b: 1 }]]],
    ['a.1', 'y', [['x', 'y'], { 1: 'y' }], [['y'], 'xy']],
    ['a', search('tea CAFE'), ['Café noir', 'tea'], ['teapot']],
    ['a', search('Café', { $caseSensitive: true, $diacriticSensitive: true }), ['Cafe\u0301'], ['café', 'Cafe']],
    ['a', search('tea -green'), ['black tea'], ['green tea']],
    ['a', search('"green tea"'), ['hot green tea'], ['tea green']],
    ['a', search('tea -"green tea"'), ['tea, green'], ['green tea']],
    ['a', search('"down to -5"'), ['down to -5'], ['down to 5']],
    ['a', search('-green'), [], ['tea']],
    [
      'a',
      { $nearSphere: geoPoint(0, 179.9), $maxDistanceInKilometers: 23 },
      [geoPoint(0, -179.9)],
      [geoPoint(0, 179.6), [179.9, 0]],
    ],
    ['a', { $within: { $box: [geoPoint(0, 0), geoPoint(1, 2)] } }, [geoPoint(1, 2)], [geoPoint(2, 1)]],
    ['a', { $geoWithin: { $centerSphere: [[10, 50], 0.001] } }, [geoPoint(50, 10)], [geoPoint(10, 50)]],
    [
      'a',
      {
        $geoWithin: {
          $polygon: {
            __type: 'Polygon',
            coordinates: [
              [0, 0],
              [0, 9],
              [1, 0],
            ],
          },
        },
      },
      [geoPoint(0.1, 5)],
      [geoPoint(5, 0.1)],
    ],
    ['a', { $geoIntersects: { $point: geoPoint(1, 2) } }, [{ __type: 'Polygon', coordinates: square }], [square]],
  ])('%s: %j', (path, condition, matching, others) => {
    const matches = compileFilter(readWhere({ [path]: condition }).filter, linearPatterns);
    expect([...matching, ...others].filter((a) => matches(stored(a === undefined ? {} : { a })))).toEqual(matching);
  });
});

describe('order', () => {
  const ordered = (values, order) => {
    const objects = values.map((a, ctime) => stored({ a }, { ctime }));
    return runQuery(objects, { className: 'Thing', order: readOrder(order) }, linearPatterns).objects.map(
      ({ data }) => data.a,
    );
  };

  it('goes by type, then by value, and by code point in text', () => {
    const values = [null, -1, 10, '', 'Z', 'a', '\uffff', '😀', { a: 1 }, false, true, dateValue(-1), dateValue(0)];
    expect(ordered(values.toReversed(), 'a')).toEqual(values);
    expect(ordered(values, '-a')).toEqual(values.toReversed());
  });

  it('takes an array’s least element ascending and its greatest descending', () => {
    for (const order of ['a', '-a']) expect(ordered([5, [9, 1]], order)).toEqual([[9, 1], 5]);
  });

  it('is total, and agrees with equalityKey', async () => {
    await fc.assert(
      fc.property(anyData, anyData, anyData, (a, b, c) => {
        expect(Math.sign(compareValues(a, b)) + Math.sign(compareValues(b, a))).toBe(0);
        expect(compareValues(a, b) === 0).toBe(equalityKey(a) === equalityKey(b));
        if (compareValues(a, b) <= 0 && compareValues(b, c) <= 0) expect(compareValues(a, c)).toBeLessThanOrEqual(0);
      }),
      { numRuns: 500 },
    );
  });
});

describe('geometry', () => {
  it('measures great circles', () => {
    expect(radiansBetween(geoPoint(0, 0), geoPoint(0, 180))).toBeCloseTo(Math.PI);
    expect(radiansBetween(geoPoint(90, 0), geoPoint(90, 77))).toBeCloseTo(0);
    expect(radiansBetween(geoPoint(48.8566, 2.3522), geoPoint(51.5074, -0.1278)) * EARTH_RADIUS.kilometers).toBeCloseTo(
      343.6,
      0,
    );
  });

  it('finds points in a concave polygon, whichever way it is wound or closed', () => {
    const notched = [
      [0, 0],
      [0, 4],
      [4, 4],
      [2, 2],
      [4, 0],
    ].map((at) => geoPoint(...at));
    const points = [
      [1, 2],
      [2, 1],
      [2, 2],
      [0, 3],
      [3, 2],
      [4, 2],
      [2, -1],
      [0, 5],
    ].map((at) => geoPoint(...at));
    for (const ring of [notched, notched.toReversed(), [...notched, notched[0]]]) {
      expect(points.filter((point) => isInPolygon(point, ring))).toEqual(points.slice(0, 4));
    }
  });
});
