import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { fetchTransport } from '../../lib/compose/index.ts';
import { DEFAULT_LIMITS, QUICK_PAGE_MS } from '../../lib/compose/limits.ts';
import { A, composing, page } from '../support/composing.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] }));
afterEach(() => vi.useRealTimers());

/** An origin that answers `/20` after 20 ms of simulated time. */
function withDelays(limits = {}) {
  const signals = {};
  const service = {
    async fetch(url, { signal }) {
      const path = new URL(url).pathname.slice(1);
      signals[path] = signal;
      await new Promise((resolve) => setTimeout(resolve, Number(path)));
      return page(path);
    },
  };
  return { ...composing({}, { now: () => Date.now(), transport: fetchTransport({ service }), limits }), signals };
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

  test('leave no timer running when all have answered', async () => {
    const rendering = withDelays().render(tag(10, 100) + tag(20, 100));
    await vi.advanceTimersByTimeAsync(20);
    expect(await rendering).toBe('10,20,');
    expect(vi.getTimerCount()).toBe(0);
  });
});
