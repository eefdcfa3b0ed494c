import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { FragmentCache } from '../../lib/cache/index.ts';
import {
  ENTRY_OVERHEAD_BYTES,
  LOST_FLIGHT_MS,
  MAX_KNOWN_TAG_CHARACTERS,
  MAX_KNOWN_TAGS,
  MEMORY_BYTES,
} from '../../lib/cache/limits.ts';
import { Stamps } from '../../lib/cache/stamps.ts';
import { A, composing, manualClock, visitor } from '../support/composing.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

const LIFETIME = { freshMs: 60_000, staleWhileRevalidateMs: 0, staleIfErrorMs: 0 };

function ask(cache, key, render) {
  const wanted = { key, href: key, headerOf: () => undefined, waitMs: 1000, isOutage: () => false, render };
  return cache.fragments.get(wanted, cache.fragments.visit());
}

function keep(cache, key, bytes, more = {}) {
  const content = { body: new Uint8Array(bytes), tags: [], vary: [], ...more };
  return ask(cache, key, async () => ({ content, lifetime: LIFETIME }));
}

const held = (cache) => cache.held().map(({ href }) => href);

describe('entries', () => {
  // The key and the address have one character each.
  const overhead = ENTRY_OVERHEAD_BYTES + 4;

  test.each([
    [0, ['a', 'b']],
    [1, ['b']],
  ])('that pass the default size by %i bytes leave %j', async (extra, expected) => {
    const cache = new FragmentCache();
    await keep(cache, 'a', MEMORY_BYTES / 2 - overhead);
    await keep(cache, 'b', MEMORY_BYTES / 2 - overhead + extra);
    expect(held(cache)).toEqual(expected);
  });

  test('one that is larger than the whole is served, and evicts nothing', async () => {
    const cache = new FragmentCache({ memoryBytes: 10_000 });
    await keep(cache, 'a', 10_000 - overhead);
    expect((await keep(cache, 'b', 10_001 - overhead)).content.body).toHaveLength(10_001 - overhead);
    expect(held(cache)).toEqual(['a']);
  });

  test("one that passes the shared tier's largest value stays in memory only", async () => {
    async function sharedLength(bytes, maxValueBytes) {
      const [texts, deferred] = [[], []];
      const shared = { maxValueBytes, get: async () => new Map(), put: async (_key, text) => texts.push(text) };
      const cache = new FragmentCache({ ...manualClock(), shared, defer: (work) => deferred.push(work) });
      await keep(cache, 'a', bytes);
      await Promise.all(deferred);
      expect(held(cache)).toEqual(['a']);
      return texts[0]?.length;
    }
    const most = await sharedLength(100, 1000);
    expect([await sharedLength(100, most), await sharedLength(101, most)]).toEqual([most, undefined]);
  });

  test.each(['title', 'url', 'link'])('count their %s', async (name) => {
    const cache = new FragmentCache({ memoryBytes: 10_000 });
    await keep(cache, 'a', 0, { [name]: 'x'.repeat(10_000) });
    expect(held(cache)).toEqual([]);
  });
});

describe.each([
  ['short', MAX_KNOWN_TAGS, 8],
  ['long', MAX_KNOWN_TAG_CHARACTERS / 8000, 8000],
])('%s tags', (_, most, length) => {
  const tag = (index) => String(index).padEnd(length, '-');

  test('that were only read are remembered up to the limit, and forgotten at no cost past it', () => {
    const stamps = new Stamps();
    for (let index = 0; index < most; index++) stamps.observe(tag(index), undefined, 1);
    expect(stamps.readAt(tag(0))).toBe(1);
    stamps.observe(tag(most), undefined, 1);
    expect([stamps.readAt(tag(0)), stamps.version]).toEqual([Number.NEGATIVE_INFINITY, 0]);
  });

  test('that were expired cost the older entries only past the limit', async () => {
    const cache = new FragmentCache(manualClock());
    await keep(cache, 'a', 1);
    await cache.expire(Array.from({ length: most }, (_, index) => tag(index)));
    expect(held(cache)).toEqual(['a']);
    await cache.expire([tag(most)]);
    expect(held(cache)).toEqual([]);
  });
});

test('renders that never end are not remembered for ever', async () => {
  const clock = manualClock();
  const cache = new FragmentCache(clock);
  for (const key of 'abc') {
    ask(cache, key, () => new Promise(() => {}));
    clock.advance(LOST_FLIGHT_MS + 500);
  }
  expect(cache.fragments.rendering()).toEqual(['b', 'c']);
});

test.each([
  ['a fragment', () => `<fragment href="${A}/large" cache="1h"></fragment>`],
  [
    'a fetched template',
    (content) => ({ loaded: { content, state: 'hit', freshUntil: Infinity }, visitOf() {}, finish: (page) => page }),
  ],
])('a finished page does not keep %s alive once the cache has dropped it', async (_, templateOf) => {
  const { cache, composer, respond, settle } = composing({ '/large': 'x'.repeat(1000) });
  async function servedAndDropped() {
    await respond(`<fragment href="${A}/large" cache="1h"></fragment>`);
    const [{ content }] = cache.held();
    const template = templateOf(content);
    expect(composer.compose(template, visitor())).toBe(composer.compose(template, visitor()));
    await cache.clear();
    expect(cache.held()).toEqual([]);
    return new WeakRef(content);
  }
  const content = await servedAndDropped();
  await settle();
  await new Promise(setImmediate);
  collectGarbage();
  expect(content.deref()).toBeUndefined();
});
