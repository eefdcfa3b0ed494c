import { expect, it } from 'vitest';
import { FragmentCache } from '../../lib/cache/cache.ts';
import { kvTier } from '../../lib/cache/kv-tier.ts';
import { MAX_PENDING_TAGS, MAX_TAGS } from '../../lib/cache/limits.ts';
import { EVERYTHING } from '../../lib/cache/tags.ts';
import * as limits from '../../lib/compose/limits.ts';
import { laggingKv } from '../cache/lagging-kv.ts';
import { A, composing, manualClock, page, visitor } from '../support/composing.ts';
import { text, times } from './sizes.ts';

const fragment = (path, attributes = '') => `<fragment href="${A}${path}" ${attributes}>fallback</fragment>`;
const isWhole = async (routes, template) => !(await composing(routes).render(template)).includes('fallback');
const headerOf = async (name, routes, template) =>
  (await composing(routes).respond(template, { ...visitor(), maxAge: 60 })).headers.get(name) ?? '';
const tagged = (tags) => ({ '/': () => page('', { 'cache-tag': tags }) });
const { fragmentBytes, pageBytes, fragments, depth, redirects } = limits.DEFAULT_LIMITS;

/** `step` answers with the address of the next step, until none is left. */
const chain = (step) => ({ '/': (_, { search }) => (search === '?0' ? 'end' : step(`/?${search.slice(1) - 1}`)) });

it.each([
  ['bytes in a fragment', fragmentBytes, (n) => isWhole({ '/': text(n) }, fragment('/'))],
  [
    'bytes in a page',
    pageBytes,
    (n) => {
      const sizes = [...times(8, () => fragmentBytes - 1), n - 8 * (fragmentBytes - 1)];
      const routes = Object.fromEntries(sizes.map((size, i) => [`/${i}`, text(size)]));
      return isWhole(
        routes,
        Object.keys(routes)
          .map((path) => fragment(path))
          .join(''),
      );
    },
  ],
  ['fragments', fragments, (n) => isWhole({ '/': 'a' }, times(n, (i) => fragment(`/?${i}`)).join(''))],
  ['nested fragments', depth, (n) => isWhole(chain(fragment), fragment(`/?${n - 1}`))],
  [
    'redirects',
    redirects,
    (n) =>
      isWhole(
        chain((location) => page('', { location }, 302)),
        fragment(`/?${n}`),
      ),
  ],
  [
    'characters in an address',
    limits.MAX_ADDRESS_LENGTH,
    (n) => isWhole({ '/': 'a' }, fragment('/?'.padEnd(n - A.length, 'x'))),
  ],
  [
    'values of Link',
    limits.MAX_LINK_ASSETS,
    async (n) => {
      const link = times(n, (i) => `</${i}.css>; rel=stylesheet`).join();
      return (await composing({ '/': () => page('', { link }) }).render(fragment('/'))).includes(`/${n - 1}.css`);
    },
  ],
  [
    'entries in Server-Timing',
    limits.MAX_TIMINGS,
    async (n) => {
      const template = times(n, (i) => fragment(`/?${i}`, `id="f${i}"`)).join('');
      return (await headerOf('server-timing', { '/': 'a' }, template)).includes(`f${n - 1}`);
    },
  ],
  [
    'characters in Cache-Tag',
    limits.MAX_CACHE_TAG_LENGTH,
    async (n) => (await headerOf('cache-tag', tagged(text(n)), fragment('/', 'cache="1h"'))) !== '',
  ],
  [
    'tags on a cached fragment',
    MAX_TAGS,
    async (n) => {
      const { render, cache } = composing(tagged(times(n, (i) => `t${i}`).join()));
      await render(fragment('/', 'cache="1h"'));
      return cache.held().length === 1;
    },
  ],
  [
    'undelivered tags',
    MAX_PENDING_TAGS,
    async (n) => {
      const clock = manualClock();
      const kv = laggingKv(clock);
      kv.before = (operation) => operation === 'put' && Promise.reject(new Error('KV is down.'));
      const cache = new FragmentCache({ ...clock, shared: kvTier(kv.location()) });
      await cache.expire(times(n, (i) => `t${i}`));
      return !(await cache.purge()).undelivered.includes(EVERYTHING);
    },
  ],
])('keeps all %s up to %i, and not one more', async (_, limit, keepsAll) => {
  expect([await keepsAll(limit), await keepsAll(limit + 1)]).toEqual([true, false]);
});
