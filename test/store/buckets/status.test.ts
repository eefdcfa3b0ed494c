import { expect, it } from 'vitest';
import { HOUR, rig, testBucket } from './support.ts';

const hoursBehind = async (store) =>
  (await store.status()).replicas.map(({ lagSeconds }) => Math.round(lagSeconds / 3600));

it('gives each bucket the age of the oldest write that it missed, until the job has been', async () => {
  const { store, buckets, clock, create, settled, maintain } = rig({ layout: { minWrites: 1 } });
  for (const bucket of buckets) {
    bucket.down = /./;
    for (let i = 0; i < 30; i++) await create(bucket.name + i);
    await settled();
    bucket.down = undefined;
    clock.ahead += HOUR;
  }
  expect(await hoursBehind(store)).toEqual([2, 1]);
  await maintain();
  expect(await hoursBehind(store)).toEqual([0, 0]);
});

it('holds a commit against every bucket if all have its note', async () => {
  const { store, buckets, clock, ref, settled } = rig({ layout: { minWrites: 1 } });
  buckets[1].down = /^put objects/;
  await store.commit(['x', 'y'].map((id) => ({ kind: 'create', ...ref(id), data: {} })));
  await settled();
  clock.ahead = HOUR;
  expect(await hoursBehind(store)).toEqual([1, 1]);
});

it('does not clear a bucket that missed a write behind more notes than are looked at', async () => {
  const buckets = ['a', 'b', 'c'].map(testBucket);
  const { store, clock, create, settled } = rig({ layout: { minWrites: 1 }, buckets });
  buckets[2].down = /./;
  for (let i = 0; i < 30; i++) await create(`o${i}`);
  await settled();
  clock.ahead = HOUR;
  buckets[1].down = /^put/;
  await create('late');
  await settled();
  clock.ahead = 2 * HOUR;
  expect((await hoursBehind(store))[1]).toBeGreaterThanOrEqual(1);
});

it('holds a background class against its own replicas only', async () => {
  const { store, clock, create } = rig({ layout: { backgroundCopy: true, replicas: ['b'] } });
  await create('x');
  clock.ahead = HOUR;
  expect(await hoursBehind(store)).toEqual([0, 1]);
});
