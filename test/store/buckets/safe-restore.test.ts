import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { CLOSED_PERMISSIONS } from '../../../lib/data/access/permissions.ts';
import { strictestSchema } from '../../../lib/server/admin/strictest-schema.ts';
import { toVersionFile } from '../../../lib/store/buckets/format/version-file.ts';
import { startCloud } from '../../support/cloud.ts';
import { onCloud, rig, testBucket, toTheEnd } from './support.ts';

const STAFF = { ...CLOSED_PERMISSIONS, find: { 'role:Staff': true } };
const SCHEMA = { className: '_Schema', id: 'Thing' };
const rules = { first: ['_Schema'], reconcile: strictestSchema };

const restored = (store, options) => toTheEnd((cursor) => store.restore({ from: 'b', cursor, ...rules, ...options }));
const schemaIn = async (store) => (await store.get([SCHEMA]))[0]?.data;

/** Writes a life of the schema of Thing, a version for each record. */
async function live({ store, settled }, ctime, [data, ...later]) {
  await store.commit([{ kind: 'create', ...SCHEMA, data, ctime }]);
  for (const value of later)
    await store.commit([{ kind: 'update', ...SCHEMA, operations: [{ kind: 'set', path: [], value }] }]);
  await settled();
}

describe('access rules in a restore', () => {
  const plain = { fields: { late: { type: 'Number' } } };
  const strict = { fields: { early: { type: 'String' } }, permissions: STAFF };

  it.each([
    ['ties with a default', [strict], [plain]],
    ['is behind a default', [strict], [plain, plain, plain]],
    ['is ahead of a strict one', [plain, plain, plain], [strict]],
  ])('stay strict when the lost schema %s, and again after a second loss', async (_, lost, anew) => {
    const first = rig();
    await live(first, 1, lost);
    const second = rig({ buckets: first.buckets });
    await live(second, 2, anew);
    for (const { store } of [second, second, rig({ buckets: first.buckets })]) {
      await restored(store);
      expect(await schemaIn(store)).toEqual({ fields: { ...plain.fields, ...strict.fields }, permissions: STAFF });
    }
  });

  it('close a class whose rivals restrict it in different ways, and say so', async () => {
    const first = rig();
    await live(first, 1, [strict]);
    const second = rig({ buckets: first.buckets });
    await live(second, 2, [{ ...plain, permissions: { ...STAFF, find: { ada: true } } }]);
    const { problems } = await restored(second.store);
    expect(problems).toContainEqual(
      expect.objectContaining({ ...SCHEMA, detail: expect.stringContaining('permissions') }),
    );
    expect((await schemaIn(second.store)).permissions).toEqual(CLOSED_PERMISSIONS);
  });

  it('are those last set, where there is one history', async () => {
    const first = rig();
    await live(first, 1, [strict, plain]);
    const { store } = rig({ buckets: first.buckets });
    for (const from of 'ba') expect((await restored(store, { from })).problems).toEqual([]);
    expect(await store.get([SCHEMA])).toEqual(await first.store.get([SCHEMA]));
  });

  it('take a schema or a tighter ACL that the bucket missed from another', async () => {
    const first = rig({ defaults: { minWrites: 1 } });
    await first.create('x').then(first.settled);
    first.buckets[1].down = /./;
    const closed = await first.set('x', {}, { acl: { ada: { read: true } } });
    await live(first, 1, [strict]);
    first.buckets[1].down = undefined;
    const { store, get } = rig({ buckets: first.buckets });
    await restored(store);
    expect([await schemaIn(store), await get('x')]).toEqual([strict, closed]);
  });

  it('stop the restore before any object if they are damaged everywhere', async () => {
    const first = rig();
    await live(first, 1, [strict]);
    await first.create('x');
    for (const bucket of first.buckets) await bucket.damage((await bucket.keys('objects/_Schema/'))[0]);
    const { store, get } = rig({ buckets: first.buckets });
    await expect(restored(store)).rejects.toThrow('Thing would lose its access rules');
    expect(await get('x')).toBeUndefined();
  });
});

it('never brings back the sessions that an earlier release copied, and clears them without a word', async () => {
  const released = rig({ defaults: { minWrites: 1 } });
  const { buckets } = released;
  buckets[0].down = /^put objects/;
  const create = (className, id) => ({ kind: 'create', className, id, data: {} });
  await released.store.commit([create('_Session', 's'), create('_User', 'u'), create('Kept', 'k')]);
  await released.settled();
  buckets[0].down = undefined;

  const { store, maintain } = rig({ buckets });
  for (const className of ['_Session', 'Kept']) store.define(className, { replicas: [] });
  expect((await restored(store)).problems).toEqual([]);
  expect(await store.classes()).toEqual(['_User']);
  expect([(await store.verify()).problems, (await store.status()).needsRestore]).toEqual([[], false]);
  expect((await maintain()).at(-1).counts.problems).toBeUndefined();
  expect(await buckets[1].text()).not.toContain('_Session');
  expect(await buckets[1].keys('objects/Kept/')).toHaveLength(1);
});

it('sees that a restore is needed behind the old copies of a class that has none any more', async () => {
  const { store, buckets, create } = rig();
  await store.commit(
    Array.from({ length: 50 }, (_, i) => ({ kind: 'create', className: 'Early', id: `${i}`, data: {} })),
  );
  await create('x');
  const emptied = rig({ buckets, awaitsRestore: true });
  emptied.store.define('Early', { replicas: [] });
  expect(await emptied.store.status()).toMatchObject({ restoreFrom: 'a', refusesWrites: true });
  await restored(emptied.store);
  expect(await emptied.get('x')).toBeDefined();
});

it('restores an object of thousands of versions without listing them all', async () => {
  const { store, buckets, ref, get } = rig({ buckets: [testBucket('b')] });
  const { key, bytes } = await toVersionFile('', { ...ref('x'), version: 12_345, ctime: 1, mtime: 2, data: {} });
  await buckets[0].put(key, bytes);
  for (let i = 1; i < 12_345; i++) await buckets[0].put(key.replace('12345-', `${String(i).padStart(5, '0')}-`), bytes);
  const { list } = buckets[0];
  let listed = 0;
  buckets[0].list = async (...given) => {
    const page = await list(...given);
    listed += page.keys.length;
    return page;
  };
  await restored(store);
  expect([(await get('x')).version, listed < 3000]).toEqual([12_345, true]);
});

describe('on DynamoDB, S3 and B2', () => {
  let cloud;
  beforeAll(async () => {
    cloud = await startCloud();
  });
  beforeEach(() => cloud.reset());
  afterAll(() => cloud.close());
  const instance = () => rig({ ...onCloud(cloud), awaitsRestore: true, pruning: 'scheduled' });

  it('refuses writes from the loss of the tables to the end of the restore, at no cost before or after', async () => {
    const warm = instance();
    const callsToCreate = async (id) =>
      (await cloud.record(() => warm.create(id).then(warm.settled))).filter(({ service }) => service === 'dynamodb')
        .length;
    await warm.create('x').then(warm.settled);
    expect(await callsToCreate('y')).toBe(1);
    for (const service of ['dynamodb', 's3']) cloud.erase(service);
    const expectRefusals = async () => {
      for (const { create, settled } of [warm, instance()]) {
        await expect(create('z')).rejects.toThrow('selvedge restore --from');
        await settled();
      }
      expect(await warm.store.status()).toMatchObject({ restoreFrom: 'b2', refusesWrites: true });
    };
    await expectRefusals();
    await restored(warm.store, { from: 's3' });
    await expectRefusals();

    const { store, get } = instance();
    let cursor;
    while (!(await get('x'))) ({ cursor } = await store.restore({ from: 'b2', cursor, requests: 1 }));
    await expectRefusals();
    await store.restore({ from: 'b2', cursor });
    await warm.create('z').then(warm.settled);
    expect(await callsToCreate('last')).toBe(1);
  });

  it('takes writes again when told to start afresh', async () => {
    const { store, create, settled } = instance();
    await create('x').then(settled);
    expect(await store.startAfresh()).toBe(false);
    cloud.erase('dynamodb');
    await expect(store.files.put('f', new Uint8Array(1))).rejects.toThrow('Writes are refused');
    expect(await store.startAfresh()).toBe(true);
    await create('y').then(settled);
  });

  it('checks a hundred objects in a few calls of the daily pass, and still finds a copy that was changed', async () => {
    const { store, buckets, settled } = instance();
    const creates = (batch) =>
      Array.from({ length: 25 }, (_, i) => ({ kind: 'create', className: 'Thing', id: `${i}-${batch}`, data: {} }));
    for (const batch of 'abcdef') await store.commit(creates(batch));
    await store.commit([{ kind: 'remove', className: 'Thing', id: '7-a' }]);
    await settled();
    const [damaged, missing] = (await buckets[1].list('objects/', { limit: 2 })).keys;
    await buckets[1].put(damaged, new Uint8Array(1));
    await buckets[0].delete(missing);
    let report;
    const requests = await cloud.record(async () => {
      report = await store.maintain({ requests: 1000 });
    });
    expect(report).toMatchObject({ done: true, counts: { objects: 150, repaired: 2 } });
    expect(requests.filter(({ service }) => service !== 'dynamodb').length).toBeLessThan(30);
    expect(requests.length).toBeLessThan(75);
  });
});
