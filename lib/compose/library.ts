import { InputError } from '../base/errors.ts';
import { FragmentCache } from '../cache/cache.ts';
import { Composer } from './composer.ts';
import { limitsWith } from './limits.ts';
import type { ComposerOptions, PageOptions } from './options.ts';
import { planOfTemplate } from './page/plans.ts';
import type { Plan } from './scan/plan.ts';
import type { OriginRule } from './source/origins.ts';
import type { Transport } from './source/transport.ts';

/** What `render` may fetch, and what it tells the fragments. */
export type RenderOptions = Omit<ComposerOptions, 'errorPage'> &
  Pick<PageOptions, 'headers' | 'params' | 'request' | 'title'>;

/** One entry of `getCache()`. */
export interface CachedFragment {
  readonly content: string;
  /** When it expires, in ISO 8601. */
  readonly timestamp: string;
}

/** Composition with nothing to set up. The four calls share one cache, in memory. */
export interface Library {
  /**
   * A template with its fragments in place. With no `allowedOrigins`, the origins written in it are allowed, and
   * receive all of `headers`.
   *
   * @example
   * const page = await render('<fragment href="https://header.example/" cache="10m" />');
   */
  render(template: string, options?: RenderOptions): Promise<string>;
  /** What `render` has cached, by address. */
  getCache(): Record<string, CachedFragment>;
  /** Makes `render` fetch this address again. */
  clearCacheItem(href: string): void;
  /** Makes `render` fetch every fragment again. */
  clearAllCache(): void;
}

export function createLibrary(transport?: Transport): Library {
  const cache = new FragmentCache();
  return {
    async render(template, options = {}) {
      if (typeof template !== 'string') throw new InputError(`render takes a string of HTML, not ${typeof template}.`);
      const plan = planOfTemplate(template, limitsWith(options.limits));
      const allowedOrigins = options.allowedOrigins ?? originsIn(plan);
      return new Composer({ cache, transport, ...options, allowedOrigins }).render(template, options);
    },

    getCache: () =>
      Object.fromEntries(
        cache
          .held()
          .map(({ href, content, freshUntil }) => [
            href,
            { content: new TextDecoder().decode(content.body), timestamp: new Date(freshUntil).toISOString() },
          ]),
      ),

    // With no shared tier, clearing is complete before its promise is made.
    clearCacheItem: (href) => void cache.clear({ href }),
    clearAllCache: () => void cache.clear(),
  };
}

function originsIn(template: Plan): OriginRule[] {
  const origins = new Set<string | undefined>();
  const plans = [template];
  for (const { slots } of plans) {
    for (const { slot, fallback } of slots) {
      for (const call of [slot.call, slot.secondCall]) {
        if (call?.kind === 'http') origins.add(call.address.origin).add(call.proxy?.origin);
      }
      if (fallback) plans.push(fallback);
    }
  }
  return [...origins].flatMap((origin) => (origin && !origin.includes('*') ? [{ origin, credentials: true }] : []));
}
