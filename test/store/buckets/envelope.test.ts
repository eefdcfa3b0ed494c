import { expect, it } from 'vitest';
import { seal } from '../../../lib/store/buckets/format/envelope.ts';
import { rig, toTheEnd } from './support.ts';

it.each(['dynamo', 'buckets'])('keeps -0 at home in %s, through history and a restore', async (home) => {
  const data = { zeros: [-0, 0, { deep: -0 }], text: '-0' };
  const { store, buckets, create, set, get, ref, settled } = rig({ layout: { home } });
  await create('x', data);
  await set('x', { ...data, more: 1 });
  await settled();
  expect((await get('x')).data).toEqual({ ...data, more: 1 });
  expect((await store.history(ref('x')))[1].data).toEqual(data);

  const restored = rig({ layout: { home }, buckets });
  await toTheEnd((cursor) => restored.store.restore({ from: 'a', cursor }));
  expect((await restored.get('x')).data).toEqual({ ...data, more: 1 });
  expect((await toTheEnd((cursor) => restored.store.verify({ cursor }))).problems).toEqual([]);
});

it('gives -0 the checksum of 0, so that a copy which holds 0 for it still verifies', async () => {
  expect((await seal([-0])).checksum).toBe((await seal([0])).checksum);
});

it('leaves out what is undefined', async () => {
  const { bytes } = await seal({ gone: undefined, zero: -0 });
  expect(JSON.parse(Buffer.from(bytes).toString()).content).toStrictEqual({ zero: -0 });
});
