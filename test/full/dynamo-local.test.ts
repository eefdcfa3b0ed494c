import * as fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { storeContract } from '../contracts/store.ts';
import { anyJsonObject, anyText } from '../store/dynamo/arbitraries.ts';
import { className, creation, fields, ids, increment, range, read, set, update } from '../store/dynamo/shorthand.ts';
import { expectTidy, maintainFully, storeOn } from '../store/dynamo/support.ts';
import { startDynamoDbLocal } from '../support/cloud.ts';

const local = await startDynamoDbLocal();
afterAll(() => local.close());

describe('the DynamoDB Store on DynamoDB Local', () => {
  storeContract(() => storeOn(local));

  it('gives back any JSON from its leaves', async () => {
    const store = storeOn(local);
    const samples = await fc.sample(fc.tuple(anyText, anyJsonObject), { numRuns: 200 });
    for (const [i, [suffix, small]] of samples.entries()) {
      const data = { ...small, padding: 'p'.repeat(17_000) };
      await store.commit([creation(i + suffix, data)]);
      expect((await read(store, i + suffix)).data).toEqual(data);
    }
  });

  it('stages a large object, changes it in part and backfills an index over it', async () => {
    const store = storeOn(local);
    const data = { ...fields(600), text: 'é'.repeat(500_000) };
    await store.commit([creation('big', data)]);
    await store.commit([update('big', [increment('f300'), set('text', 'short')], { keys: [] })]);
    expect((await read(store, 'big')).data).toEqual({ ...data, f300: 301, text: 'short' });
    store.define(className, { indexes: [{ paths: [['f1'], ['f2']], unique: true }] });
    await maintainFully(store);
    const filter = { kind: 'eq', path: ['f1'], value: 1 };
    expect(ids(await store.find({ className, filter, order: [{ path: ['f2'] }] }))).toEqual(['big']);
  });

  it('seals the change log, and logs a late writer after the seal', async () => {
    const write = (store, id) => store.commit([{ ...creation(id, {}), className: 'Logged' }]);
    const writer = storeOn(local);
    const reader = storeOn(local, { now: () => Date.now() + 60_000 });
    for (const i of range(64)) await write(writer, `o${i}`);
    const { cursor } = await reader.changes('Logged', (await reader.changes('Logged', 0)).cursor);
    await write(writer, 'late');
    const { changes } = await reader.changes('Logged', cursor);
    expect(changes.map(({ id, time }) => [id, time > Date.now()])).toEqual([['late', true]]);
  });

  it('has left no stray row', () => expectTidy(local));
});
