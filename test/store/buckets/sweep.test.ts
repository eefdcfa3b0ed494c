import { expect, it } from 'vitest';
import { rig } from './support.ts';

it('reaches the write of a dead writer behind more young intents than one run can read', async () => {
  const { store, buckets, clock, create, settled } = rig();
  const failAll = (calls) => {
    for (const bucket of buckets) bucket.down = calls;
  };
  while (!(await store.maintain({ requests: 1000 })).done);
  failAll(/^delete pending/);
  for (let i = 0; i < 30; i++) await create(`o${i}`);
  await settled();
  clock.ahead += 1000;
  failAll(/^put (objects|pending\/commits)|^delete/);
  await expect(create('last')).rejects.toThrow('stored');
  await settled();
  failAll(undefined);

  const ends = [];
  for (let run = 0; run < 30; run++) ends.push((await store.maintain({ requests: 150 })).done);
  expect([ends[0], ends.includes(true)]).toEqual([false, true]);
  for (const bucket of buckets) expect(await bucket.keys('objects/Thing/last/')).toHaveLength(1);
});
