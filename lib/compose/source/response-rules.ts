import { isIncidental } from './header-kinds.ts';
import type { Answer } from './source.ts';
import type { TransportResponse } from './transport.ts';

/** What the headers of a response, and of the redirects that led to it, say about sharing it. */
export interface ResponseRules extends Pick<Answer, 'privacy' | 'vary' | 'tags' | 'maxAgeMs'> {
  readonly staleWhileRevalidateMs: number | undefined;
  readonly staleIfErrorMs: number | undefined;
}

export function responseRules(responses: readonly TransportResponse[]): ResponseRules {
  const words = (name: string): string[] => responses.flatMap((each) => each.header(name)?.match(/[^\s,]+/g) ?? []);
  const directives = words('cache-control').map((word) => word.toLowerCase().split('='));
  const has = (name: string): boolean => directives.some(([directive]) => directive === name);
  const shortestMs = (...names: string[]): number | undefined => {
    const values = directives.filter(([directive = '']) => names.includes(directive));
    const seconds = values.map(([, value = '']) => Math.max(0, Number.parseInt(value.replace('"', ''), 10) || 0));
    return seconds.length === 0 ? undefined : Math.min(...seconds) * 1000;
  };

  const vary = words('vary').map((name) => name.toLowerCase());
  const setsCookies = responses.some((each) => each.header('set-cookie') !== undefined);
  const isPrivate = has('private') || vary.includes('*') || setsCookies;
  return {
    privacy: has('no-store') ? 'no-store' : isPrivate ? 'private' : undefined,
    // Every other header that we send is in the cache key already.
    vary: [...new Set(vary.filter(isIncidental))].sort(),
    tags: [...new Set([...words('cache-tag'), ...words('surrogate-key')])],
    maxAgeMs: shortestMs('max-age', 's-maxage', 'no-cache'),
    staleWhileRevalidateMs: shortestMs('stale-while-revalidate'),
    staleIfErrorMs: shortestMs('stale-if-error'),
  };
}
