import { afterAll, describe, expect, it, vi } from 'vitest';
import { defineModel, UnavailableError } from '../../lib/model/index.ts';
import { Database } from '../../lib/orm/database.ts';
import { repositoryFactory } from '../../lib/orm/repository-factory.ts';
import { layeredStore } from '../../lib/store/layers/index.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { storeContract } from '../contracts/store.ts';
import { onCloud } from '../store/buckets/support.ts';
import { startCloud } from '../support/cloud.ts';
import { codesOf } from '../support/issues.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

const { primary: dynamo, buckets } = onCloud(cloud);
const follower = repositoryFactory(buckets).database.store;
const store = layeredStore([memoryStore(), dynamo, follower]);

describe('a cache over DynamoDB over buckets', () => {
  storeContract(() => store);

  it('rolls DynamoDB and its indexes back when the buckets refuse', async () => {
    const sodas = new Database(store).repository({ typeName: 'Soda', fields: { code: { unique: true } } });
    await sodas.create({ id: 'a', code: 'old' });
    vi.spyOn(follower, 'commit').mockRejectedValueOnce(new UnavailableError('down'));
    await expect(sodas.patch('a', { set: { code: 'new' } })).rejects.toThrow('down');
    expect(await sodas.findBy('code', 'old')).toMatchObject([{ id: 'a', version: 3 }]);
    expect(await follower.get([{ className: 'Soda', id: 'a' }])).toMatchObject([{ version: 3, data: { code: 'old' } }]);
    await sodas.create({ id: 'b', code: 'new' });
  });
});

it('holds a Model’s rules on an object too large for DynamoDB to read whole', async () => {
  const fields = {
    code: { updatable: false },
    home: { fields: { city: { required: true }, n: { maxValue: 1 } } },
    bulk: {},
  };
  const shops = new Database(dynamo).repository(defineModel({ typeName: 'Shop', fields }));
  await shops.create({ id: 'a', code: 'c', home: { city: 'Lyon' }, bulk: Array(20).fill('x'.repeat(5000)) });
  const increment = () =>
    database.commit([
      {
        kind: 'update',
        className: 'Shop',
        id: 'a',
        keys: [],
        operations: [{ kind: 'increment', path: ['home', 'n'], amount: 1 }],
      },
    ]);
  const { database } = shops;
  await increment();
  expect(await codesOf(increment)).toEqual({ 'home.n': 'maxValue' });
  await shops.put('a', { code: 'other' });
  expect((await dynamo.get([{ className: 'Shop', id: 'a' }]))[0].data).toEqual({ code: 'c' });
});
