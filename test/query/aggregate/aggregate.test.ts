import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { dateValue } from '../../../lib/model/tagged.ts';
import { accumulators } from '../../../lib/query/aggregate/accumulators.ts';
import { grouping, measureRows } from '../../../lib/query/aggregate/group.ts';

const read = (value) => value;
const of = (aggregate, values) => measureRows(values, { aggregate, read });
const all = (values) => Object.fromEntries(Object.keys(accumulators).map((name) => [name, of(name, values)]));

it('works on mixed values as MongoDB does', () => {
  expect(all([undefined, 3, '3', null, 1, 3, 9])).toEqual({
    sum: 16,
    avg: 4,
    min: 1,
    max: '3',
    median: 3,
    count: 6,
    distinct: 5,
    unique: [3, '3', null, 1, 9],
    first: null,
    last: 9,
    push: [3, '3', null, 1, 3, 9],
  });
});

it('has an answer for no values', () => {
  expect(all([])).toEqual({
    sum: 0,
    avg: null,
    min: null,
    max: null,
    median: null,
    count: 0,
    distinct: 0,
    unique: [],
    first: null,
    last: null,
    push: [],
  });
});

it('loses no precision in long or lopsided sums', () => {
  expect([of('sum', Array(10).fill(0.1)), of('sum', [1, 1e100, 1, -1e100]), of('sum', [1, Infinity])]).toEqual([
    1,
    2,
    Infinity,
  ]);
  expect(of('median', [Number.MAX_VALUE, Number.MAX_VALUE / 2])).toBe(Number.MAX_VALUE * 0.75);
});

it('finds the median that sorting finds', async () => {
  await fc.assert(
    fc.property(fc.array(fc.integer(), { minLength: 1 }), (numbers) => {
      const sorted = numbers.toSorted((a, b) => a - b);
      const middle = (sorted.length - 1) / 2;
      expect(of('median', numbers)).toBe((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2);
    }),
  );
});

it('groups keys that are equal as values, and no others', () => {
  const sameTime = { __type: 'Date', iso: '1970-01-01T01:00:00+01:00' };
  const keys = [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
    null,
    undefined,
    'null',
    dateValue(0),
    sameTime,
    '@0',
    1,
    '1',
    [1],
    '[1]',
  ];
  const { add, groups } = grouping(read, [{ aggregate: 'sum', read: () => 1 }]);
  keys.forEach(add);
  expect(groups().map(({ values }) => values[0])).toEqual([2, 2, 1, 2, 1, 1, 1, 1, 1]);
});
