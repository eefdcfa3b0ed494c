import { afterAll, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { sleep } from '../../../lib/base/backoff.ts';
import { UnavailableError } from '../../../lib/base/errors.ts';
import { linearPatterns } from '../../../lib/query/linear-pattern.ts';
import { listKeys } from '../../../lib/store/buckets/bucket.ts';
import { leadingNumber } from '../../../lib/store/buckets/format/segment.ts';
import { PATIENCE_MS } from '../../../lib/store/buckets/limits.ts';
import { MemoryStore } from '../../../lib/store/memory/memory-store.ts';
import { startCloud } from '../../support/cloud.ts';
import { cloudBucket, HOUR, rig } from './support.ts';

const DAY = 24 * HOUR;
const held = async (bucket, id) => (await listKeys(bucket, `objects/Thing/${id}/`)).map(leadingNumber);

/** A Store that leaves pruning to the job, on a clock that only the test moves. */
function timed(layout, options) {
  const clock = { now: 1000 * DAY };
  const now = () => clock.now;
  const made = rig({ layout, pruning: 'scheduled', primary: new MemoryStore(linearPatterns, now), now, ...options });
  const grow = async (id, versions, gap) => {
    await made.create(id, { n: 1 });
    for (let n = 2; n <= versions; n++) {
      clock.now += gap;
      await made.set(id, { n });
    }
    await made.settled();
  };
  return { ...made, clock, grow, at: (id, point) => made.store.versionAt(made.ref(id), point) };
}

describe.each(['dynamo', 'buckets'])('pruning a class at home in %s', (home) => {
  it('is left to the job, and history shows maxVersions before it and after', async () => {
    const { store, buckets, ref, grow, maintain } = timed({ home, maxVersions: 3 });
    await grow('x', 8, 1);
    expect(buckets[0].calls.filter((call) => /^(list|delete) objects/.test(call))).toEqual([]);
    const before = await store.history(ref('x'));
    expect(before.map(({ version }) => version)).toEqual([8, 7, 6]);
    await maintain();
    for (const bucket of buckets) expect(await held(bucket, 'x')).toEqual([6, 7, 8]);
    expect(await store.history(ref('x'))).toEqual(before);
  });

  it('keeps every version that was current within keepHistory, and maxVersions for ever', async () => {
    const { store, buckets, ref, clock, grow, at, maintain } = timed({ home, maxVersions: 2, keepHistory: '7d' });
    await grow('x', 12, DAY);
    clock.now += HOUR;
    await maintain();
    expect(await held(buckets[1], 'x')).toEqual([5, 6, 7, 8, 9, 10, 11, 12]);
    expect(await at('x', { time: clock.now - 7 * DAY })).toMatchObject({ version: 5 });
    expect(await store.history(ref('x'))).toHaveLength(2);
    clock.now += 30 * DAY;
    await maintain();
    expect(await held(buckets[1], 'x')).toEqual([11, 12]);
  });

  it('spares the versions that a database which was rolled back still needs', async () => {
    const { primary, buckets, ref, create, set, get, maintain } = timed({ home, maxVersions: 1 });
    await create('x', { n: 1 });
    const [object] = await primary.get([ref('x')]);
    for (const n of [2, 3]) await set('x', { n });
    await primary.commit([{ kind: 'copy', ...ref('x'), object }]);
    await maintain();
    expect([await held(buckets[0], 'x'), (await get('x')).data]).toEqual([[1, 2, 3], { n: 1 }]);
  });
});

describe('one version', () => {
  it('is found by time and by number, in few reads', async () => {
    const { buckets, clock, grow, at } = timed({ keepHistory: '7d' });
    const start = clock.now;
    await grow('x', 70, 10);
    for (let version = 1; version <= 70; version++) {
      for (const point of [{ version }, ...[0, 9].map((late) => ({ time: start + (version - 1) * 10 + late }))]) {
        buckets[0].calls.length = 0;
        expect((await at('x', point)).data).toEqual({ n: version });
        expect(buckets[0].calls.length).toBeLessThanOrEqual(point.version ? 2 : 24);
      }
    }
    for (const point of [{ time: start - 1 }, { version: 0 }, { version: 71 }]) {
      expect(await at('x', point)).toBeUndefined();
    }
  });

  it('is never a neighbour of the one that is gone, and an outage is not taken for that', async () => {
    const { buckets, clock, grow, at } = timed({});
    const start = clock.now;
    await grow('x', 5, 10);
    const [, , third] = await buckets[0].keys('objects/');
    await buckets[0].delete(third);
    buckets[1].down = /./;
    await expect(at('x', { version: 3 })).rejects.toThrow(UnavailableError);
    expect(await at('x', { version: 2 })).toMatchObject({ version: 2 });
    buckets[1].down = undefined;
    await buckets[1].delete(third);
    expect([await at('x', { version: 3 }), await at('x', { time: start + 25 })]).toEqual([undefined, undefined]);
  });

  it('is waited for in a slow bucket, if the other lacks it', async () => {
    const { buckets, grow, at } = timed({});
    await grow('x', 3, 10);
    await buckets[0].delete((await buckets[0].keys('objects/'))[0]);
    const { list } = buckets[1];
    buckets[1].list = (...given) => sleep(PATIENCE_MS + 50).then(() => list(...given));
    expect(await at('x', { version: 1 })).toMatchObject({ version: 1 });
  });

  it('may be a tombstone or from before one, but never from before a purge that a bucket missed', async () => {
    const { buckets, clock, create, write, settled, at } = timed({ minWrites: 1 });
    for (const id of 'xy') await create(id, { secret: id });
    await settled();
    buckets[1].down = /./;
    for (const id of 'xy') await write('remove', id);
    await write('purge', 'y');
    clock.now += HOUR;
    for (const id of 'xy') await create(id);
    await settled();
    buckets[1].down = undefined;
    expect(await at('x', { version: 1 })).toMatchObject({ data: { secret: 'x' } });
    expect(await at('x', { time: clock.now - 1 })).toMatchObject({ removed: true });
    expect([await at('y', { version: 1 }), await at('y', { time: clock.now - 1 })]).toEqual([undefined, undefined]);
  });
});

describe.each(['s3', 'b2'])('pruning on %s', (name) => {
  let cloud;
  beforeAll(async () => {
    cloud = await startCloud();
  });
  beforeEach(() => cloud.reset());
  afterAll(() => cloud.close());

  it('takes a few calls for each thousand versions, and leaves none of them hidden', async () => {
    const bucket = cloudBucket(cloud, name, { timeoutMs: 120_000 });
    const { primary, ref, store } = rig({ buckets: [bucket], layout: { maxVersions: 2 }, pruning: 'scheduled' });
    await store.maintain({ requests: 1000 });
    const sizes = { busy: 1050, calm: 3 };
    for (const [id, version] of Object.entries(sizes)) {
      const object = { ...ref(id), version, ctime: 1, mtime: 1, data: {} };
      await primary.commit([{ kind: 'copy', ...ref(id), object }]);
      const keyOf = (_, i) => `objects/Thing/${id}/${String(i + 1).padStart(16, '0')}-${'0'.repeat(32)}.json`;
      await Promise.all(Array.from({ length: version }, keyOf).map((key) => bucket.put(key, new Uint8Array(1))));
    }
    const requests = await cloud.record(() => store.maintain({ requests: 1000 }));
    expect([await held(bucket, 'busy'), await held(bucket, 'calm')].flat()).toEqual([1049, 1050, 2, 3]);
    expect(requests.length).toBeLessThan(12);
    const deleted = requests.flatMap(({ body }) => String(body).match(/<VersionId>/g) ?? []);
    expect(deleted).toHaveLength(name === 'b2' ? 1049 : 0);
  });
});
