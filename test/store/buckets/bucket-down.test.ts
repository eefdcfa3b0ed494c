import { afterEach, describe, expect, it, vi } from 'vitest';
import { UnavailableError } from '../../../lib/base/errors.ts';
import { MAX_PAUSE_MS, PASS_OVER_MS } from '../../../lib/store/buckets/limits.ts';
import { rig, toTheEnd } from './support.ts';

const passing = (layout) => rig({ layout, defaults: { bucketDown: 'passOver' }, pruning: 'scheduled' });
const problemsOf = async (store) => (await toTheEnd((cursor) => store.verify({ cursor }))).problems;
const puts = (bucket) => bucket.calls.filter((call) => call.startsWith('put'));

afterEach(() => vi.useRealTimers());

/** Lets `work` end, moving the clock only while it waits for a timer. Gives the time that it took. */
async function timed(work) {
  const started = Date.now();
  let isDone = false;
  const done = work.finally(() => {
    isDone = true;
  });
  while (!isDone) {
    for (let turn = 0; turn < 200 && !isDone; turn++) await crypto.subtle.digest('SHA-256', new Uint8Array(1));
    if (!isDone) await vi.advanceTimersToNextTimerAsync();
  }
  await done;
  return Date.now() - started;
}

describe('a bucket that may be passed over', () => {
  it('costs one short wait when it hangs, is tried again later, and is caught up', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] });
    const { store, buckets, clock, create, settled, maintain } = passing();
    const [, b] = buckets;
    b.hang = /./;
    expect(await timed(create('first').then(settled))).toBe(PASS_OVER_MS);
    expect(await timed(create('second').then(settled))).toBe(0);
    expect(await timed(store.files.put('f', new Uint8Array(1)).then(settled))).toBe(0);
    expect(puts(b)).toHaveLength(1);

    clock.ahead = MAX_PAUSE_MS;
    expect(await timed(create('trial'))).toBe(0);
    await timed(settled());
    const asking = store.status();
    await timed(asking);
    expect((await asking).replicas.map(({ healthy }) => healthy)).toEqual([true, false]);
    expect((await asking).replicationLagSeconds).toBeGreaterThan(10);

    b.hang = undefined;
    await maintain();
    await create('after');
    expect(await b.keys('objects/Thing/')).toHaveLength(4);
    expect([await problemsOf(store), (await store.status()).replicationLagSeconds]).toEqual([[], 0]);
  });

  it('is asked after all when the other fails, and a write is refused only when both do', async () => {
    const { buckets, clock, create, get } = passing();
    const [a, b] = buckets;
    b.put = (
      (put) =>
      async (...given) => {
        clock.ahead += 500;
        return put(...given);
      }
    )(b.put);
    b.down = /./;
    await create('x');
    [a.down, b.down] = [/./, undefined];
    await create('y');
    b.down = /./;
    await expect(create('z')).rejects.toThrow(UnavailableError);
    expect(await get('z')).toBeUndefined();
  });

  it('is not passed over for a class that names its minWrites', async () => {
    const { buckets, create } = passing({ minWrites: 0 });
    buckets[1].down = /./;
    await expect(create('x')).rejects.toThrow('b failed');
  });

  it('leaves history readable, but for what a purge may have erased', async () => {
    const { store, buckets, clock, ref, create, set, write, settled } = passing();
    const [a, b] = buckets;
    await create('x', { secret: 1 });
    a.down = /./;
    for (const kind of ['remove', 'purge']) await write(kind, 'x');
    await settled();
    await new Promise((resolve) => setTimeout(resolve, 2));
    a.down = undefined;
    clock.ahead = MAX_PAUSE_MS;
    await create('x', { n: 1 }).then(settled);
    await set('x', { n: 2 });
    b.down = /./;
    expect((await store.history(ref('x'))).map(({ data }) => data)).toEqual([{ n: 2 }, { n: 1 }]);
  });

  it('catches up at about one request for each write, and half a read more in commits of two', async () => {
    const { store, buckets, ref, create, settled, maintain } = passing();
    const [a, b] = buckets;
    await maintain();
    b.down = /./;
    for (let i = 0; i < 600; i++) await create(`o${i}`);
    for (let i = 0; i < 100; i++) {
      await store.commit(['left', 'right'].map((side) => ({ kind: 'create', ...ref(side + i), data: {} })));
    }
    await settled();
    a.calls.length = 0;
    await maintain();
    expect(a.calls.length).toBeLessThan(10);

    b.down = undefined;
    expect(await store.maintain({ requests: 1000 })).toMatchObject({ counts: { notesSwept: 700, repaired: 800 } });
    expect(await b.keys()).toEqual(await a.keys());
  });
});

describe('commits that start together', () => {
  const createAll = ({ create }, ids) => Promise.allSettled(ids.map((id) => create(id)));

  it('share one intent, and each succeeds or fails alone', async () => {
    const made = rig();
    await made.create('o3').then(made.settled);
    const [a] = made.buckets;
    a.calls.length = 0;
    const outcomes = await createAll(
      made,
      Array.from({ length: 20 }, (_, i) => `o${i}`),
    );
    await made.settled();
    expect(outcomes.flatMap(({ status }, i) => (status === 'rejected' ? i : []))).toEqual([3]);
    expect(a.calls).toHaveLength(1 + 19 + 1);
    expect(await a.keys('pending/')).toEqual([]);
  });

  it('leave the intent where one of them may be uncopied', async () => {
    const made = rig();
    for (const bucket of made.buckets) bucket.down = /^put objects\/Thing\/y/;
    await made.maintain();
    await createAll(made, ['x', 'y']);
    await made.settled();
    for (const bucket of made.buckets) bucket.down = undefined;
    await made.maintain();
    expect(await problemsOf(made.store)).toEqual([]);
  });
});
