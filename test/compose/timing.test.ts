import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { fetchTransport, raw } from '../../lib/compose/index.ts';
import { DEFAULT_LIMITS, QUICK_PAGE_MS, WORKERS_CONNECTIONS } from '../../lib/compose/limits.ts';
import { A, B, composing, page } from '../support/composing.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }));
afterEach(() => vi.useRealTimers());

/** An origin that answers `/20` after 20 ms of simulated time. */
function withDelays(limits = {}, wrap = (transport) => transport, views = {}) {
  const signals = {};
  const service = {
    async fetch(url, { signal }) {
      const path = new URL(url).pathname.slice(1);
      signals[path] = signal;
      await new Promise((resolve) => setTimeout(resolve, Number(path)));
      return page(path);
    },
  };
  const transport = wrap(fetchTransport({ service }));
  return { ...composing({}, { now: () => Date.now(), transport, limits, views }), signals };
}

async function finished(work) {
  await vi.runAllTimersAsync();
  return work;
}

describe('the wait before a page is streamed', () => {
  const { holdMs } = DEFAULT_LIMITS;

  /** When the headers left, and whether the page was whole by then. */
  async function visit({ composer }, delay, shell = 'shell') {
    const startedAt = Date.now();
    const composed = composer.compose(`${shell}<fragment href="${A}/{delay}"/>`, { params: { delay: `${delay}` } });
    const { body, at } = await finished(composed.then((sent) => ({ ...sent, at: Date.now() - startedAt })));
    expect(await new Response(body).text()).toBe(shell + delay);
    return [at, body instanceof Uint8Array ? 'whole' : 'streamed'];
  }

  test('grows after a quick page, and shrinks after one slow page', async () => {
    const site = withDelays();
    expect(await visit(site, QUICK_PAGE_MS - 1)).toEqual([holdMs, 'streamed']);
    expect(await visit(site, QUICK_PAGE_MS - 1)).toEqual([QUICK_PAGE_MS - 1, 'whole']);
    expect(await visit(site, QUICK_PAGE_MS + 1)).toEqual([QUICK_PAGE_MS, 'streamed']);
    expect(await visit(site, QUICK_PAGE_MS + 1)).toEqual([holdMs, 'streamed']);
  });

  test('is short at first', async () => {
    expect(await visit(withDelays(), holdMs - 1)).toEqual([holdMs - 1, 'whole']);
    expect(await visit(withDelays(), holdMs + 1)).toEqual([holdMs, 'streamed']);
  });

  test('is learnt for each template apart', async () => {
    const site = withDelays();
    await visit(site, 20, 'one');
    expect(await visit(site, 20, 'other')).toEqual([holdMs, 'streamed']);
  });

  test('stays as it is given', async () => {
    const site = withDelays({ holdMs: 2 });
    await visit(site, 20);
    expect(await visit(site, 20)).toEqual([2, 'streamed']);
  });
});

describe('fragments that leave together', () => {
  const tag = (delay, timeout) => `<fragment href="${A}/${delay}" timeout="${timeout}">late</fragment>,`;

  test('each keep their own timeout, and only the late ones are hung up on', async () => {
    const { render, signals } = withDelays();
    const html = await finished(render(tag(99, 100) + tag(101, 100) + tag(500, 100) + tag(150, 200)));
    expect(html).toBe('99,late,late,150,');
    expect([101, 500, 150].map((path) => signals[path].aborted)).toEqual([true, true, false]);
  });

  test('do not pass their deadline on to a second source', async () => {
    const template = `<fragment href="${A}/101" fallback-src="${A}/99" timeout="100"/>`;
    expect(await finished(withDelays().render(template))).toBe('99');
  });

  test('get another timeout for each six that Workers would send first', async () => {
    const template = tag(101, 100).repeat(WORKERS_CONNECTIONS) + tag(199, 100) + tag(201, 100);
    expect(await finished(withDelays().render(template))).toBe(`${'late,'.repeat(WORKERS_CONNECTIONS)}199,late,`);
  });

  test("do not take up the deadline of one that was never sent, and so outlast the page's", async () => {
    const views = { slow: () => new Promise((resolve) => setTimeout(resolve, 60, raw(tag(60, 500)))) };
    const { render } = withDelays({ pageMs: 100 }, undefined, views);
    const unsent = `<fragment href="${A}/1" proxy="${B}" timeout="500"/>`;
    expect(await finished(render(`${unsent}<fragment view="slow"/>`))).toBe('late,');
  });

  test('leave no timer running when all have answered', async () => {
    const rendering = withDelays().render(tag(10, 100) + tag(20, 100));
    await vi.advanceTimersByTimeAsync(20);
    expect(await rendering).toBe('10,20,');
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('a transport that wraps another', () => {
  const tag = (delay) => `<fragment href="${A}/${delay}" timeout="100">late</fragment>`;

  test('may shorten the timeout', async () => {
    const hasty = (inner) => ({ send: (request) => inner.send({ ...request, timeoutMs: 10 }) });
    expect(await finished(withDelays({}, hasty).render(tag(50)))).toBe('late');
  });

  test('may try again after a timeout', async () => {
    const retrying = (inner) => ({
      send: (request) => inner.send(request).catch(() => inner.send({ ...request, href: `${A}/50` })),
    });
    const { render, signals } = withDelays({}, retrying);
    expect(await finished(render(tag(500)))).toBe('50');
    expect(signals[50].aborted).toBe(false);
  });
});

test.each([
  ['fragmentMs', ''],
  ['pageMs', 'timeout="1h"'],
])('a fragment has until %s, and no longer', async (name, timeout) => {
  const outcome = (delay) =>
    finished(withDelays(DEFAULT_LIMITS).render(`<fragment href="${A}/${delay}" ${timeout}>late</fragment>`));
  const limit = DEFAULT_LIMITS[name];
  expect([await outcome(limit - 1), await outcome(limit + 1)]).toEqual([`${limit - 1}`, 'late']);
});
