import { onTestFinished, vi } from 'vitest';
import { defineApp } from '../../../lib/index.ts';
import { testApp } from '../../../lib/testing/index.ts';

export const MASTER = { 'x-parse-master-key': 'local-master-key' };

/** An app in memory, whose clock moves only when `tick` or `mark` is called. */
export async function rig(config = {}) {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const app = await testApp(defineApp({ storage: { maxVersions: 50 }, ...config }));
  const tick = (ms = 1000) => vi.setSystemTime(Date.now() + ms);

  async function send(method, path, body, headers = MASTER) {
    const init = { method, headers: { 'x-parse-application-id': 'selvedge', ...headers }, body: JSON.stringify(body) };
    return (await app.fetch(path, init)).json();
  }

  /** Calls an admin route until it is done. `between` runs after each slice but the last. */
  async function slices(path, options, between = () => {}) {
    const total = { changes: [], problems: [], counts: {}, slices: 0 };
    let cursor: string | undefined;
    do {
      tick();
      const slice = await send('POST', path, { ...options, cursor });
      if (slice.error) throw new Error(slice.error);
      for (const [what, amount] of Object.entries(slice.counts))
        total.counts[what] = (total.counts[what] ?? 0) + amount;
      total.changes.push(...(slice.changes ?? []));
      total.problems.push(...slice.problems);
      Object.assign(total, { slices: total.slices + 1, began: slice.began, until: slice.until });
      cursor = slice.cursor;
      tick();
      if (cursor) await between(total);
    } while (cursor);
    return total;
  }

  return {
    ...app,
    tick,
    send,
    slices,
    parse: (method, path, body, headers) => send(method, `/parse/${path}`, body, headers),
    rewind: (options, between) => slices('/_admin/rewind', options, between),
    /** The present instant, with no write near it. */
    mark() {
      tick();
      const instant = new Date().toISOString();
      tick();
      return instant;
    },
    /** What is stored in some classes, less the versions and the times of change. */
    async snapshot(...classNames) {
      const pages = await Promise.all(classNames.map((className) => app.database.store.find({ className })));
      const objects = pages.flatMap((page) => page.objects);
      return Object.fromEntries(
        objects.map(({ className, id, ctime, acl, data }) => [`${className} ${id}`, { ctime, acl, data }]),
      );
    },
  };
}

export const pointerTo = (className, objectId) => ({ __type: 'Pointer', className, objectId });
export const named = ({ problems }) => [...new Set(problems.map(({ kind, id }) => `${kind} ${id}`))].sort();
