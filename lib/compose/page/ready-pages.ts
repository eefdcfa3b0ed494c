import { BoundedMap } from '../../base/bounded-map.ts';
import { ENTRY_OVERHEAD_BYTES } from '../../cache/limits.ts';
import type { EntryRef } from '../../cache/memory-tier.ts';
import type { ReadThrough } from '../../cache/read-through.ts';
import { READY_PAGE_BYTES } from '../limits.ts';
import type { ComposedPage, FetchedTemplate, PageOptions, Template } from '../options.ts';
import type { Assembly } from './assembly.ts';
import { secondsFresh, varyOf } from './page-headers.ts';

interface ReadyPage {
  readonly composed: ComposedPage;
  readonly entries: readonly EntryRef[];
  /** After this, its `max-age` would outlast one of its fragments. */
  readonly endsAt: number;
  readonly template: string | symbol;
  readonly params: PageOptions['params'];
  readonly title: string | undefined;
  readonly nonce: string | undefined;
  readonly maxAge: number | undefined;
  readonly varies: readonly (readonly [name: string, value: string | null])[];
  /** Its entries need no look until this time, or the cache's next expiry. */
  expiries: number;
  until: number;
}

/**
 * Pages made wholly of hits in memory, by URL. One is reused only while composing it again would give the same
 * bytes, so it adds no staleness: same inputs, and no fragment that has expired or is due to be checked. A page only
 * names its fragments and a fetched template, or it would keep them in memory after the cache has let them go.
 */
export class ReadyPages {
  readonly #pages = new BoundedMap<ReadyPage>(READY_PAGE_BYTES);
  readonly #names = new WeakMap<object, symbol>();
  readonly #cache: ReadThrough;

  constructor(cache: ReadThrough) {
    this.#cache = cache;
  }

  find(
    template: Template | FetchedTemplate,
    { request, headers, params, title, maxAge, live, nonce }: PageOptions,
    now: number,
  ): ReadyPage | undefined {
    if (!request || headers || live) return undefined;
    const ready = this.#pages.get(request.url);
    if (!ready) return undefined;
    if (now >= ready.until || ready.expiries !== this.#cache.expiries) {
      ready.expiries = this.#cache.expiries;
      ready.until = ready.entries.reduce(
        (until, held) => Math.min(until, this.#cache.heldUntil(held, now)),
        ready.endsAt,
      );
      if (now >= ready.until) return undefined;
    }
    const isSame =
      ready.nonce === nonce &&
      ready.template === this.#nameOf(template) &&
      ready.title === title &&
      ready.maxAge === maxAge &&
      areEqual(ready.params, params) &&
      ready.varies.every(([name, value]) => request.headers.get(name) === value);
    return isSame ? ready : undefined;
  }

  keep(template: Template | FetchedTemplate, page: PageOptions, assembly: Assembly, composed: ComposedPage): void {
    const { pieces, startedAt } = assembly;
    const { request, headers, params, title, maxAge, nonce } = page;
    if (!request || headers || page.live || !pieces.every(({ held }) => held) || !(composed.body instanceof Uint8Array))
      return;
    // Its max-age must stay within what is left of each fragment's life.
    const promisedMs = 1000 * secondsFresh(pieces, maxAge ?? 0, startedAt);
    const endsAt = Math.min(...pieces.map(({ freshUntil }) => freshUntil - promisedMs));
    const entries = pieces.flatMap(({ held }) => (typeof held === 'object' ? held : []));
    const varies = varyOf(assembly).map((name) => [name, request.headers.get(name)] as const);
    const characters =
      request.url.length + String(template).length + [...varies, ...entries.map(({ key }) => key)].join().length;
    this.#pages.set(
      request.url,
      {
        composed,
        template: this.#nameOf(template),
        params: { ...params },
        title,
        nonce,
        maxAge,
        varies,
        entries,
        endsAt,
        expiries: -1,
        until: 0,
      },
      composed.body.length + characters + ENTRY_OVERHEAD_BYTES,
    );
  }

  #nameOf(template: Template | FetchedTemplate): string | symbol {
    if (typeof template === 'string') return template;
    let name = this.#names.get(template);
    if (!name) {
      name = Symbol();
      this.#names.set(template, name);
    }
    return name;
  }
}

function areEqual(one: PageOptions['params'] = {}, other: PageOptions['params'] = {}): boolean {
  const names = Object.keys(one);
  if (names.length !== Object.keys(other).length) return false;
  return names.every((name) => one[name] === other[name] && name in other);
}
