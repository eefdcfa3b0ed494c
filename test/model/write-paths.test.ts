import * as fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { defineModel, pointer, ValidationError } from '../../lib/model/index.ts';
import { dateValue } from '../../lib/model/tagged.ts';
import { Database } from '../../lib/orm/database.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { codesOf } from '../support/issues.ts';

const Shop = defineModel({
  typeName: 'Shop',
  undeclared: 'refuse',
  fields: {
    code: { required: true, updatable: false, fromField: 'shop_code' },
    stock: { type: 'integer', required: true, default: 0, min: 0, max: 10 },
    address: { fields: { city: { required: true, max: 5 }, zip: { fromField: 'post_code' } } },
    tags: { multi: ['a', 'b'], max: 2 },
    days: { element: { type: 'date' } },
    owner: { targetClass: 'Person' },
    extra: {},
  },
});
const ref = { className: 'Shop', id: 's' };
const op = (kind, path, rest) => ({ kind, path: path ? path.split('.') : [], ...rest });
const set = (path, value) => op('set', path, { value });

describe('a Model on every write path', () => {
  let database;
  const update = async (...operations) => (await database.commit([{ kind: 'update', ...ref, operations }]))[0].data;
  const start = async () => {
    database = new Database(memoryStore(), [Shop]);
    await database.commit([
      { kind: 'create', ...ref, data: { code: 'c', tags: ['a'], owner: pointer('Person', 'p') } },
    ]);
  };
  beforeEach(start);

  it.each([
    [op('unset', 'stock'), { stock: 'required' }],
    [set('stock', null), { stock: 'required' }],
    [op('increment', 'stock', { amount: 11 }), { stock: 'maxValue' }],
    [op('increment', 'stock', { amount: 0.5 }), { stock: 'type' }],
    [op('increment', 'address.city', { amount: 1 }), { 'address.city': 'type' }],
    [set('address.city', 'Marseille'), { 'address.city': 'maxLength' }],
    [set('address.zip', '1'), { 'address.city': 'required' }],
    [set('address', {}), { 'address.city': 'required' }],
    [op('add', 'tags', { values: ['c'] }), { tags: 'values' }],
    [op('add', 'tags', { values: ['a', 'b'] }), { tags: 'maxLength' }],
    [set('tags.0', 'c'), { tags: 'values' }],
    [op('unset', 'tags.0'), { tags: 'values' }],
    [set('days.0', dateValue(0)), { days: 'type' }],
    [set('owner.className', '_User'), { owner: 'type' }],
    [set('owner.admin', true), { owner: 'partial' }],
    [set('other.deep', 1), { 'other.deep': 'undeclared' }],
    [set('', { stock: 11, other: 1 }), { stock: 'maxValue', other: 'undeclared' }],
  ])('refuses %j', async (operation, expected) => {
    expect(await codesOf(() => update(operation))).toEqual(expected);
    expect((await database.get([ref]))[0].version).toBe(1);
  });

  it('lists the faults of all the operations', async () => {
    expect(await codesOf(() => update(set('stock', -1), set('tags', 1)))).toEqual({ stock: 'minValue', tags: 'type' });
  });

  it('lets only as many racing increments through as the maximum allows', async () => {
    await Promise.allSettled(Array.from({ length: 15 }, () => update(op('increment', 'stock', { amount: 1 }))));
    expect((await update()).stock).toBe(10);
  });

  it('ignores every kind of change to a field that is not updatable', async () => {
    for (const change of [
      set('code', 'x'),
      set('shop_code', 'x'),
      op('unset', 'code'),
      set('code.a', 1),
      set('', { code: 5 }),
      set('', {}),
    ]) {
      expect((await update(change)).code).toBe('c');
    }
    expect(await update()).toEqual({ code: 'c', stock: 0 });
  });

  it('processes the values and names in operations', async () => {
    await update(
      set('address.city', 'Lyon'),
      set('address.post_code', '69'),
      op('add', 'days', { values: ['1970-01-01', '1970-01-02'] }),
    );
    const data = await update(
      op('addUnique', 'days', { values: ['1970-01-01'] }),
      op('remove', 'days', { values: ['1970-01-02', 7] }),
    );
    expect(data).toMatchObject({ address: { city: 'Lyon', zip: '69' }, days: [dateValue(0)] });
  });

  it('lets an undeclared field of old data be removed', async () => {
    await database.store.commit([{ kind: 'update', ...ref, operations: [set('old', 1)] }]);
    expect(await update(op('unset', 'old'))).not.toHaveProperty('old');
  });

  it('asks for no read-back where the operation alone decides', () => {
    expect(Shop.fieldsToVerify([set('stock', 1), set('extra.a.b', 1), op('unset', 'tags')])).toEqual([]);
  });

  it('leaves only valid data, whatever operations come', async () => {
    const key = fc.constantFrom(
      ...Object.keys(Shop.fields),
      'city',
      'zip',
      'post_code',
      'shop_code',
      '0',
      'iso',
      'objectId',
    );
    const value = fc.constantFrom(
      null,
      '',
      'a',
      'toolong',
      3,
      99,
      [],
      ['b'],
      {},
      { city: 'x' },
      { stock: 1 },
      [dateValue(5)],
      '2020-01-01',
    );
    const operation = fc
      .record({
        kind: fc.constantFrom('set', 'set', 'unset', 'increment', 'add', 'addUnique', 'remove'),
        path: fc.array(key, { maxLength: 3 }),
        value,
        amount: fc.constantFrom(-1, 6),
      })
      .map(({ kind, path, value, amount }) => ({
        kind,
        path,
        ...({ set: { value }, unset: {}, increment: { amount } }[kind] ?? { values: [value] }),
      }));
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.array(operation, { maxLength: 2 }), { minLength: 15, maxLength: 30 }),
        async (updates) => {
          await start();
          for (const operations of updates) {
            await update(...operations).catch((error) => expect(error).toBeInstanceOf(ValidationError));
            const [{ data }] = await database.get([ref]);
            expect(Shop.parse(data)).toEqual(data);
            expect(data.code).toBe('c');
          }
        },
      ),
      { numRuns: 200 },
    );
  });
});
