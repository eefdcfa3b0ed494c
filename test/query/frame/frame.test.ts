import { describe, expect, it, vi } from 'vitest';
import { Builder, Frame } from '../../../lib/query/frame/index.ts';

const people = new Frame([
  { name: 'Ada', age: 36, team: 'red', home: { city: 'Lyon' }, born: new Date('1990-01-01') },
  { name: 'Bo', age: 20, team: 'blue', home: { city: 'Oslo' }, born: new Date('2006-01-01') },
  { name: 'Cy', age: 40, team: 'red', home: { city: 'Lyon' }, born: new Date('1986-01-01') },
  { name: 'Di', age: 'unknown', team: undefined },
]);
const names = (frame) => frame.rows.map(({ name }) => name).join(' ');

describe('building', () => {
  it('takes rows one at a time or all at once, and leaves built Frames alone', () => {
    const builder = new Builder([{ n: 1 }]).addRow({ n: 2 });
    const frame = builder.build();
    expect(builder.addRows(frame).build().length).toBe(4);
    expect(JSON.stringify(frame)).toBe('[{"n":1},{"n":2}]');
  });

  it('copies and freezes rows', () => {
    const row = { n: 1 };
    const builder = new Builder().addRow(row);
    row.n = 2;
    const frame = builder.build();
    expect(frame.sum('n')).toBe(1);
    expect(() => Object.assign(frame.rows[0], { n: 3 })).toThrow(TypeError);
    expect(() => frame.rows.push(row)).toThrow(TypeError);
  });

  it('asks an entity for its fields, and refuses what is no row', () => {
    expect(new Frame([{ toJSON: () => ({ n: 5 }) }]).rows).toEqual([{ n: 5 }]);
    expect(() => new Frame([null])).toThrow('must be an object, not null');
  });
});

describe('a Frame', () => {
  it('aggregates the numbers of a field', () => {
    const results = (frame) => ['sum', 'min', 'max', 'avg', 'median'].map((name) => frame[name]('age'));
    expect(results(people)).toEqual([96, 20, 40, 32, 36]);
    expect(results(new Frame([{ age: Number.NaN }]))).toEqual([0, null, null, null, null]);
  });

  it('counts what is not undefined', () => {
    expect([people.count('age'), people.count('team'), people.count('constructor')]).toEqual([4, 3, 0]);
    expect([people.distinct('team'), people.distinct('home'), people.distinct('born')]).toEqual([2, 2, 3]);
  });

  it('groups, and can go on with the new field', () => {
    expect(people.group('home.city', 'sum', 'age').where('sum_age', '>', 0).sort('home.city', 'desc').rows).toEqual([
      { 'home.city': 'Oslo', sum_age: 20 },
      { 'home.city': 'Lyon', sum_age: 76 },
    ]);
    expect(people.group('born', 'count', 'name').rows[0]).toEqual({ born: new Date('1990-01-01'), count_name: 1 });
  });

  it.each([
    ['age', '>=', 36, 'Ada Cy'],
    ['age', '>', 36, 'Cy'],
    ['age', '<=', 36, 'Ada Bo'],
    ['age', '=', '36', ''],
    ['team', '==', 'red', 'Ada Cy'],
    ['team', '!=', 'red', 'Bo Di'],
    ['born', '<', new Date('1989-01-01'), 'Cy'],
  ])('keeps the rows where %s %s %j', (field, operator, value, kept) => {
    expect(names(people.where(field, operator, value))).toBe(kept);
  });

  it('filters by a function, sorts stably, selects and splits, all without changing', () => {
    expect(names(people.where(({ name }) => name.length === 2))).toBe('Bo Cy Di');
    expect([names(people.sort('born')), names(people.sort('team', 'desc'))]).toEqual(['Di Cy Ada Bo', 'Ada Cy Bo Di']);
    expect(people.select('name', ['home.city']).rows[1]).toEqual({ name: 'Bo', 'home.city': 'Oslo' });
    expect(people.split('team').map(names)).toEqual(['Ada Cy', 'Bo', 'Di']);
    expect(names(people)).toBe('Ada Bo Cy Di');
  });

  it('treats __proto__ as any other field', () => {
    const frame = new Frame([JSON.parse('{"__proto__":2}')]).select('__proto__').group('__proto__', 'sum', '__proto__');
    expect(JSON.stringify(frame)).toBe('[{"__proto__":2,"sum___proto__":2}]');
  });

  it('names its choices when given another', () => {
    expect(() => people.where('age', '=>', 1)).toThrow('no "=>": use one of = ==');
    expect(() => people.sort('age', 'down')).toThrow('asc desc');
    expect(() => people.group('team', 'total', 'age')).toThrow('sum avg min max median count distinct');
  });

  it('prints a table and carries on', () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const frame = new Frame([
      { a: 'x\ny', b: 1 },
      { b: 250, c: [null] },
    ]);
    expect(frame.print('Title')).toBe(frame);
    expect(log.mock.calls[0][0].split('\n')).toEqual([
      'Title',
      '┌─────────┬────────┬─────┬────────┐',
      '│ (index) │ a      │ b   │ c      │',
      '├─────────┼────────┼─────┼────────┤',
      '│       0 │ x\\x0ay │   1 │        │',
      '│       1 │        │ 250 │ [null] │',
      '└─────────┴────────┴─────┴────────┘',
    ]);
    log.mockRestore();
  });

  it('handles a million rows', () => {
    const frame = new Builder(Array.from({ length: 1e6 }, (_, n) => ({ n, kind: n % 1000 }))).build();
    expect([frame.sum('n'), frame.max('n'), frame.median('n'), frame.distinct('n')]).toEqual([
      499_999_500_000, 999_999, 499_999.5, 1e6,
    ]);
    expect(frame.group('kind', 'count', 'n').min('count_n')).toBe(1000);
    expect(frame.split('kind')).toHaveLength(1000);
    expect(frame.where('n', '>', 0).sort('n', 'desc').select('n').rows.at(-1)).toEqual({ n: 1 });
  });
});
