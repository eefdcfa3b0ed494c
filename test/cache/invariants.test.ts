import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { kvTier } from '../../lib/cache/index.ts';
import { MAX_ENTRY_AGE_MS, MAX_KNOWN_TAGS, MAX_STAMP_WRITES, RECHECK_MS } from '../../lib/cache/limits.ts';
import { stampKey } from '../../lib/cache/shared-tier.ts';
import { A, composing, gate, manualClock, page, visitor } from '../support/composing.ts';
import { KV_LAG_MS, laggingKv } from './lagging-kv.ts';

const BOUND_MS = KV_LAG_MS + RECHECK_MS;
const TEMPLATE = `<fragment href="${A}/x" cache="1y">failed</fragment>`;

/** Isolates in different locations, before one KV namespace and one origin that shows `data.value`. */
function world(route?) {
  const clock = manualClock();
  const kv = laggingKv(clock);
  const data = { value: 0, afterRead: () => {} };
  async function show() {
    const { value } = data;
    await data.afterRead();
    return page(String(value), { 'cache-tag': 'T' });
  }
  function isolate({ skewMs = 0, sleep = clock.sleep, ...options } = {}) {
    const cacheOptions = { shared: kvTier(kv.location()) };
    return composing(
      { '/x': route ?? show },
      { clock: { sleep, now: () => clock.now() + skewMs }, cacheOptions, ...options },
    );
  }
  return { clock, kv, data, isolate };
}

async function read(isolate, more?) {
  const text = await isolate.render(TEMPLATE, more);
  await isolate.settle();
  return text;
}

/** An isolate with this sleep dies before it can try anything again. */
const dies = () => new Promise(() => {});

describe("one visitor's content is never served to another", () => {
  const rule = { origin: A, credentials: true, forward: ['accept-language', 'x-plan'] };
  test.each([
    ['cookie', {}],
    ['authorization', { 'cache-control': 'public, max-age=60' }],
    ['x-plan', {}],
    ['accept-language', { vary: 'Accept-Language' }],
    ['accept-language', { vary: '*' }],
    ['accept-language', { 'cache-control': 'private' }],
    ['accept-language', { 'cache-control': 'max-age=9, no-store' }],
    ['accept-language', { 'set-cookie': 'a=1' }],
  ])('when it depends on %s and says %j: in a burst, from memory or from KV', async (name, headers) => {
    const { isolate, clock } = world((sent) => page(sent[name] ?? 'nobody', headers));
    const names = ['ann', 'bo', 'nobody', 'ann', 'cy', 'bo'];
    const as = (who) => visitor(who === 'nobody' ? {} : { [name]: who });
    // With no KV to read first, the whole burst is sure to meet in one flight.
    for (const tiers of [{ cacheOptions: {} }, {}, {}]) {
      const each = isolate({ allowedOrigins: [rule], ...tiers });
      expect(await Promise.all(names.map((who) => read(each, as(who))))).toEqual(names);
      for (const who of names) expect(await read(each, as(who))).toBe(who);
      clock.advance(BOUND_MS);
    }
  });

  test('nothing fetched with credentials reaches KV', async () => {
    const { isolate, kv } = world();
    await read(isolate({ allowedOrigins: [rule] }), visitor({ cookie: 'a=1' }));
    expect(kv.operations).toEqual([]);
  });

  test("a burst does not share one visitor's redirect or cookies", async () => {
    const { isolate } = world(({ 'accept-language': to }) => page('', { location: to, 'set-cookie': `to=${to}` }, 302));
    const { respond } = isolate();
    const template = `<fragment href="${A}/x" cache="1h" primary/>`;
    const responses = await Promise.all(
      ['/a', '/b'].map((to) => respond(template, visitor({ 'accept-language': to }))),
    );
    expect(responses.map(({ headers }) => headers.get('set-cookie'))).toEqual(['to=/a', 'to=/b']);
  });
});

describe('a cache that fails costs time, never the page', () => {
  test.each([
    ['throws', () => Promise.reject(new Error('KV is down'))],
    ['hangs', (operation) => (operation === 'get' ? new Promise(() => {}) : undefined)],
  ])('when KV %s, and it is then left alone for a while', async (_, fault) => {
    const { isolate, kv } = world();
    kv.before = fault;
    const one = isolate();
    expect(await read(one)).toBe('0');
    expect(await one.render(`<fragment href="${A}/x?other" cache="1h"/>`)).toBe('0');
    expect(kv.operations.filter((operation) => operation === 'get')).toHaveLength(1);
    expect(one.warnings[0]).toContain('shared cache could not be read');
  });

  test.each(['garbage', '{"format":2}\n', '{"format":1}\nno content'])('when an entry is %j', async (text) => {
    const { isolate, kv } = world();
    await read(isolate());
    for (const stored of kv.values.values()) stored.text = text;
    const other = isolate();
    expect(await read(other)).toBe('0');
    expect(other.warnings[0]).toContain(text.includes('2') ? 'has format 2' : 'passed over');
  });

  test('an entry whose stamps cannot be read is rendered again, not trusted', async () => {
    const { isolate, kv, clock, data } = world();
    const one = isolate();
    await read(one);
    data.value = 1;
    kv.before = () => Promise.reject(new Error('KV is down'));
    clock.advance(RECHECK_MS);
    expect(await read(one)).toBe('1');
  });
});

describe('no expiry is lost', () => {
  /** Two writes half a second apart, with a render between them that another isolate shares through KV. */
  async function refusedSecondWrite({ isolate, clock, data }, writer) {
    await writer.cache.expire(['T']);
    const reader = isolate();
    await read(reader);
    clock.advance(500);
    data.value = 1;
    const at = clock.now();
    expect(await writer.cache.expire(['T'], at, 'change-2')).toEqual({ undelivered: ['T'] });
    return { reader, at };
  }

  test("to KV's one write a second: the writer tries again", async () => {
    const all = world();
    const writer = all.isolate();
    const { reader } = await refusedSecondWrite(all, writer);
    all.clock.advance(1100);
    await writer.settle();
    all.clock.advance(BOUND_MS);
    expect([await read(all.isolate()), await read(reader)]).toEqual(['1', '1']);
  });

  test('to a writer that dies first: the job delivers it from the log, once', async () => {
    const all = world();
    const { reader, at } = await refusedSecondWrite(all, all.isolate({ sleep: dies }));
    all.clock.advance(BOUND_MS);
    expect(await all.isolate().cache.expire(['T'], at, 'change-2')).toEqual({ undelivered: [] });
    all.clock.advance(BOUND_MS);
    expect(await read(reader)).toBe('1');
    all.kv.operations.length = 0;
    await all.isolate().cache.expire(['T'], at);
    expect(all.kv.operations).toEqual(['get']);
  });

  test('and one that arrived is not applied twice', async () => {
    const { isolate, clock } = world();
    const one = isolate();
    const at = clock.now();
    await one.cache.expire(['T'], at, 'change-1');
    await read(one);
    clock.advance(BOUND_MS);
    for (const job of [one, isolate()]) await job.cache.expire(['T'], at, 'change-1');
    clock.advance(BOUND_MS);
    expect(await one.states(TEMPLATE)).toEqual(['hit']);
  });

  test.each([
    ['the same isolate', undefined],
    ['another isolate', 0],
    ['an isolate whose clock is behind', -1900],
  ])('to a render that raced a write in %s', async (_, skewMs) => {
    const { isolate, clock, data } = world();
    const reader = isolate();
    const slow = gate();
    data.afterRead = slow.pass;
    const racing = read(reader);
    await slow.arrived;
    data.value = 1;
    await (skewMs === undefined ? reader : isolate({ skewMs })).cache.expire(['T']);
    clock.advance(20_000);
    slow.open();
    expect(await racing).toBe('0');
    if (skewMs !== undefined) clock.advance(BOUND_MS);
    expect([await read(isolate()), await read(reader)]).toEqual(['1', '1']);
  });

  test('to a request that comes after the write and joins a render from before it', async () => {
    const slow = gate();
    let value = 'old';
    const { render, cache } = composing({
      '/x': (_, __, seen = value) => slow.pass().then(() => page(seen, { 'cache-tag': 'T' })),
    });
    const before = render(TEMPLATE);
    await slow.arrived;
    value = 'new';
    await cache.expire(['T']);
    const after = render(TEMPLATE);
    slow.open();
    expect([await before, await after]).toEqual(['old', 'new']);
  });

  test.each([2500, 30_000])('to an older stamp that lands on a newer one after %i ms', async (delayMs) => {
    const { isolate, clock, kv, data } = world();
    const [slowWriter, held] = [isolate(), gate()];
    const stamp = await stampKey('T');
    kv.before = (operation, key) => operation === 'put' && key.endsWith(stamp) && held.pass();
    const slowExpiry = slowWriter.cache.expire(['T']);
    await held.arrived;
    kv.before = () => {};
    clock.advance(delayMs - 1500);
    await read(isolate());
    clock.advance(100);
    data.value = 1;
    await isolate().cache.expire(['T']);
    clock.advance(1400);
    held.open();
    await slowExpiry;
    clock.advance(1100);
    await slowWriter.settle();
    expect(await read(isolate())).toBe('1');
  });

  test('to an older stamp that lands on a newer one, and whose reply is lost', async () => {
    const { isolate, clock, kv, data } = world();
    const [binding, held] = [kv.location(), gate()];
    const attempts = [
      (put) =>
        held
          .pass()
          .then(put)
          .then(() => Promise.reject(new Error('no reply'))),
    ];
    const put = (...call) => (attempts.shift() ?? ((go) => go()))(() => binding.put(...call));
    const sleep = async (ms) => clock.advance(ms);
    const slowWriter = isolate({ sleep, cacheOptions: { shared: kvTier({ ...binding, put }) } });
    const slowExpiry = slowWriter.cache.expire(['T']);
    await held.arrived;
    await slowWriter.cache.expire(['T']);
    clock.advance(6000);
    await read(isolate());
    data.value = 1;
    await isolate().cache.expire(['T']);
    clock.advance(2000);
    held.open();
    await slowExpiry;
    await slowWriter.settle();
    expect(await read(isolate())).toBe('1');
  });

  test('to a later stamp that would pass on the name of a change from long ago', async () => {
    const { isolate, clock, data } = world();
    const writer = isolate();
    await writer.cache.expire(['T'], clock.now(), 'a@1');
    clock.advance(BOUND_MS);
    await writer.cache.expire(['T'], clock.now(), 'b@1');
    await read(writer);
    data.value = 1;
    const at = clock.now();
    clock.advance(BOUND_MS);
    await isolate().cache.expire(['T'], at, 'a@1');
    expect(await read(isolate())).toBe('1');
  });

  test('to a purge by prefix whose stamp was refused: the entry stays for the next to find', async () => {
    const { isolate, clock, kv, data } = world();
    const reader = isolate();
    await read(reader);
    data.value = 1;
    kv.before = (operation) => operation === 'put' && Promise.reject(new Error('KV is down'));
    expect((await isolate({ sleep: dies }).cache.clearPrefix(A)).undelivered).toHaveLength(1);
    kv.before = () => {};
    expect(await isolate().cache.clearPrefix(A)).toMatchObject({ undelivered: [], dropped: 1 });
    clock.advance(BOUND_MS);
    expect(await read(reader)).toBe('1');
  });

  test('to the limit on writes in one call: purge delivers the rest', async () => {
    const { isolate } = world();
    const { cache } = isolate();
    const tags = Array.from({ length: MAX_STAMP_WRITES + 1 }, (_, index) => `t${index}`);
    expect(await cache.expire(tags)).toEqual({ undelivered: [tags.at(-1)] });
    expect(await cache.purge()).toMatchObject({ undelivered: [] });
  });

  test('to an isolate that has to forget tags', async () => {
    const { render, states, cache } = composing({ '/x': () => page('x', { 'cache-tag': 'T' }) });
    await render(TEMPLATE);
    await cache.expire(['T', ...Array.from({ length: MAX_KNOWN_TAGS }, (_, index) => `t${index}`)]);
    expect([await states(TEMPLATE), await states(TEMPLATE)]).toEqual([['miss'], ['hit']]);
  });

  test('to an entry that outlives the age for which stamps are kept', async () => {
    const { isolate, clock } = world();
    const one = isolate();
    await read(one);
    clock.advance(MAX_ENTRY_AGE_MS - 1);
    expect(await one.states(TEMPLATE)).toEqual(['hit']);
    clock.advance(1);
    expect(await one.states(TEMPLATE)).toEqual(['miss']);
  });

  test('to a stamp that KV has cleaned up', async () => {
    const { isolate, clock, data } = world();
    const idle = isolate();
    await read(idle);
    data.value = 1;
    await isolate().cache.expire(['T']);
    clock.advance(2 * MAX_ENTRY_AGE_MS);
    expect(await read(idle)).toBe('1');
  });
});

describe('staleness has its bound', () => {
  test('under any mix of writes, reads and pauses: none where the write was taken, the lag elsewhere', async () => {
    const which = fc.nat(2);
    const step = fc.oneof(
      fc.record({ write: which }),
      fc.record({ read: which }),
      fc.record({ read: which }),
      fc.record({ pause: fc.constantFrom(1, 400, 1100, 6000, 30_000, BOUND_MS) }),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
        const { isolate, clock, data, kv } = world();
        const isolates = [-900, 0, 900].map((skewMs) => isolate({ skewMs, sleep: dies }));
        const writes = [];
        for (const { write, read: reader, pause } of steps) {
          if (write !== undefined) {
            data.value += 1;
            const { undelivered } = await isolates[write].cache.expire(['T']);
            writes.push({ value: data.value, by: write, deliveredAt: undelivered.length ? undefined : clock.now() });
          } else if (pause) {
            clock.advance(pause);
            for (const owed of writes.filter(({ deliveredAt }) => !deliveredAt)) {
              const { undelivered } = await isolates[owed.by].cache.purge();
              if (undelivered.length === 0) owed.deliveredAt = clock.now();
            }
          } else {
            const due = writes.findLast(
              ({ by, deliveredAt }) => by === reader || deliveredAt + BOUND_MS <= clock.now(),
            );
            expect(Number(await (await isolates[reader].respond(TEMPLATE, visitor())).text())).toBeGreaterThanOrEqual(
              due?.value ?? 0,
            );
          }
        }
        expect(kv.values.size).toBeLessThanOrEqual(3);
      }),
    );
  });

  test('a write shows at once in its own isolate, and the next render is cached again', async () => {
    const { isolate, data } = world();
    const one = isolate();
    await read(one);
    data.value = 1;
    await one.cache.expire(['T']);
    expect(await read(one)).toBe('1');
    expect(await one.states(TEMPLATE)).toEqual(['hit']);
  });

  test('a cold isolate reads a whole page from KV in two bulk reads, then in none until the recheck', async () => {
    const { isolate, kv, clock } = world();
    const template = Array.from({ length: 8 }, (_, index) => `<fragment href="${A}/x?${index}" cache="1h"/>`).join('');
    const [warm, cold] = [isolate(), isolate()];
    await warm.render(template);
    await warm.settle();
    kv.operations.length = 0;
    expect(await cold.states(template)).toEqual(Array(8).fill('shared-hit'));
    expect(await cold.states(template)).toEqual(Array(8).fill('hit'));
    expect(kv.operations).toEqual(['get', 'get']);
    clock.advance(RECHECK_MS);
    expect(await cold.states(template)).toEqual(Array(8).fill('hit'));
    expect(kv.operations).toHaveLength(3);
  });
});
