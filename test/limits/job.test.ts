import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FragmentCache } from '../../lib/cache/cache.ts';
import { kvTier } from '../../lib/cache/kv-tier.ts';
import { MAX_OBJECT_TAGS, MAX_TAGS, WALK_PAGE_ENTRIES } from '../../lib/cache/limits.ts';
import { deliverExpiries } from '../../lib/server/job/deliver-expiries.ts';
import { NEVER_PURGED, purgeCache } from '../../lib/server/job/purge-cache.ts';
import { upkeepRequests } from '../../lib/server/job/run-job.ts';
import { JOB_DEADLINES_MS, JOB_EXPIRED_TAGS, MAX_KV_OPERATIONS } from '../../lib/server/limits.ts';
import { REQUEST_TIMEOUT_MS } from '../../lib/store/buckets/limits.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { laggingKv } from '../cache/lagging-kv.ts';
import { rig } from '../store/buckets/support.ts';
import { className } from '../store/dynamo/shorthand.ts';
import { cloudForFile, createAll, storeOn } from '../store/dynamo/support.ts';
import { A, composing, manualClock, page } from '../support/composing.ts';
import { times } from './sizes.ts';

const cloud = await cloudForFile();
const RULES = [{ prefix: A }];
const OVERDUE = AbortSignal.abort();

/** A namespace full of entries that the rule drops, and the cache of an isolate that has seen none of them. */
async function fullCache(entries, tagsEach) {
  const clock = manualClock();
  const kv = laggingKv(clock);
  const tags = (search) => times(tagsEach, (i) => `t${search.slice(1)}-${i}`).join();
  const routes = { '/': (_, { search }) => page('', { 'cache-tag': tags(search) }) };
  const writer = composing(routes, { clock, cacheOptions: { shared: kvTier(kv.location()) } });
  for (let i = 0; i < entries; i++) await writer.render(`<fragment href="${A}/?${i}" cache="1d"></fragment>`);
  await writer.settle();
  kv.operations.length = 0;
  return { kv, clock, cache: new FragmentCache({ ...clock, shared: kvTier(kv.location()) }) };
}

/** The first class stops one tag short of ending the step, and each later one has the most tags that a read can give. */
async function busyStore() {
  const store = memoryStore();
  for (const [at, count] of [JOB_EXPIRED_TAGS - 2, MAX_OBJECT_TAGS, MAX_OBJECT_TAGS].entries()) {
    await store.commit(times(count, (i) => ({ kind: 'create', className: `C${at}`, id: `o${i}`, data: {} })));
  }
  return store;
}

it.each([1, MAX_TAGS])("stays within KV's operations at its busiest, with %i tags an entry", async (tagsEach) => {
  const { kv, clock, cache } = await fullCache(tagsEach === 1 ? 220 : 72, tagsEach);
  const expiries = await deliverExpiries(await busyStore(), cache, []);
  const purge = await purgeCache(cache, RULES, NEVER_PURGED, clock.now());
  expect([expiries.done, purge.done]).toEqual([false, false]);
  expect(kv.operations.length).toBeLessThanOrEqual(MAX_KV_OPERATIONS);
});

it('counts the tags of classes whose log no longer reaches back', async () => {
  const { cache } = await fullCache(0, 0);
  const store = {
    classes: async () => times(500, (i) => `C${i}`),
    changes: async () => ({ changes: [], truncated: true }),
  };
  expect((await deliverExpiries(store, cache, [])).counts.tags).toBe(JOB_EXPIRED_TAGS);
});

it("leaves a bucket's whole timeout between its last deadline and Lambda's", () => {
  const [, seconds] = /scheduled:.*?timeout: (\d+)/s.exec(
    readFileSync(new URL('../../serverless.yml', import.meta.url), 'utf8'),
  );
  expect(Math.max(...JOB_DEADLINES_MS) + REQUEST_TIMEOUT_MS).toBeLessThan(seconds * 1000);
});

it('puts down the cache past its deadlines, and keeps its place', async () => {
  const { clock, cache } = await fullCache(2 * WALK_PAGE_ENTRIES, 1);
  const expiries = await deliverExpiries(await busyStore(), cache, [], OVERDUE);
  expect(expiries).toMatchObject({ done: false, counts: { logReads: 0 }, state: { length: 3 } });
  const first = await purgeCache(cache, RULES, NEVER_PURGED, clock.now(), OVERDUE);
  const second = await purgeCache(cache, RULES, first.state, clock.now(), OVERDUE);
  expect([first, second]).toMatchObject(
    [false, true].map((done) => ({ done, counts: { dropped: WALK_PAGE_ENTRIES } })),
  );
});

it('puts down the buckets past its deadline, and finishes in the next run', async () => {
  const { store, create, settled } = rig();
  for (let i = 0; i < 10; i++) await create(`o${i}`);
  await settled();
  expect((await store.maintain({ requests: 5000, signal: OVERDUE })).done).toBe(false);
  expect((await store.maintain({ requests: 5000 })).done).toBe(true);
});

it.each([
  ['verify', {}],
  ['restore', { from: 'a' }],
])('ends a slice of a %s past its deadline, and finishes from its cursor', async (command, options) => {
  const { store, create, settled } = rig();
  for (let i = 0; i < 10; i++) await create(`o${i}`);
  await settled();
  const { cursor } = await store[command]({ ...options, signal: OVERDUE });
  expect(cursor).toBeTypeOf('string');
  expect(await store[command]({ ...options, cursor })).toMatchObject({ cursor: undefined, problems: [] });
});

it('puts down a backfill past its deadline, and finishes in the next run', async () => {
  const store = storeOn(cloud);
  await createAll(
    store,
    times(330, (i) => ({ a: i, b: i })),
  );
  store.define(className, { indexes: [{ paths: [['a'], ['b']] }] });
  await store.maintain({ requests: 5 });
  const { done, counts } = await store.maintain({ requests: 5000, signal: OVERDUE });
  expect([done, counts.backfilled > 0]).toEqual([false, true]);
  expect((await store.maintain({ requests: 5000 })).done).toBe(true);
});

it.each([
  [{ records: { done: true }, relations: { done: true, finished: 0 }, jobs: { ran: 1 }, push: { due: 0 } }, true, 7200],
  [{ records: { _Session: 9 }, relations: { finished: 1 }, jobs: {}, push: {} }, true, 6291],
  [{ jobs: {}, push: { due: 1 } }, true, 1500],
  [{ push: {} }, true, 1500],
  [{}, false, 6300],
])("after %j, upkeep leaves the app's own work its share of a Worker's subrequests", (summary, isMetered, requests) => {
  expect(upkeepRequests(summary, ['jobs', 'push'], isMetered)).toBe(requests);
});
