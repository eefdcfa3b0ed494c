// What a shared cache may do with an answer, under RFC 9111, RFC 9213 and the W3C's Edge Architecture note.

import type { Content, Lifetime } from '../../cache/entry.ts';
import { isLasting } from '../../cache/entry.ts';
import type { HeaderOf } from '../../cache/memory-tier.ts';
import { namesInVary } from './header-kinds.ts';

type Directives = ReadonlyMap<string, string>;

/** Stands among an entry's `vary` for "the visitor sent a cookie or a password". It is never sent. */
export const CREDENTIALS = 'selvedge-credentials';

export const SURROGATE_CAPABILITY = 'selvedge="Surrogate/1.0 ESI/1.0"';

const DIRECTIVE = /([^\s,="]+)(?:=(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;
const DICTIONARY = /^[a-z*][\w.*-]*(=("[^"]*"|[^\s,"]+))?(\s*,\s*[a-z*][\w.*-]*(=("[^"]*"|[^\s,"]+))?)*$/;
const HTTP_DATE = /^(?:\w{3}, \d\d \w{3} \d{4}|\w{6,9}, \d\d-\w{3}-\d\d) \d\d:\d\d:\d\d GMT$/i;
const ASCTIME = /^\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;
const FORBID_STALE = ['no-cache', 'must-revalidate', 'proxy-revalidate'];
const MAX_SECONDS = 2 ** 31;

export interface Freshness {
  readonly lifetime: Lifetime;
  /** The origin said that it is for everyone, whatever they sent. */
  readonly isPublic: boolean;
  /** When the origin made it. */
  readonly bornAt: number;
}

/** By name in lower case. Of a directive that is repeated, the first counts. */
function readDirectives(header = ''): Directives {
  const directives = new Map<string, string>();
  for (const [, name = '', quoted, bare] of header.matchAll(DIRECTIVE)) {
    if (!directives.has(name.toLowerCase())) directives.set(name.toLowerCase(), quoted ?? bare ?? '');
  }
  return directives;
}

/** `Surrogate-Control`, less what it addresses to other devices by name. */
function surrogateDirectives(header = ''): Directives {
  const ours = header.split(',').filter((part) => !/;/.test(part) || /;\s*selvedge\s*$/i.test(part));
  return readDirectives(ours.map((part) => part.replace(/;.*/, '')).join());
}

export function asksForEsi(headerOf: HeaderOf): boolean {
  const header = headerOf('surrogate-control');
  return header !== undefined && /\bESI\/1\.0\b/i.test(surrogateDirectives(header).get('content') ?? '');
}

/** Undefined unless the origin gave an explicit lifetime, and lets it be shared. Nothing is guessed. */
function freshnessOf(headerOf: HeaderOf, now: number): Freshness | undefined {
  const targeted = targetedDirectives(headerOf);
  const [control, expires] = [headerOf('cache-control'), headerOf('expires')];
  if (!targeted && control === undefined && expires === undefined) return undefined;
  const directives = targeted ?? readDirectives(control);
  const has = (name: string): boolean => directives.has(name);
  if (has('no-store') || has('no-store-remote') || has('private') || headerOf('set-cookie') !== undefined)
    return undefined;

  const date = readHttpDate(headerOf('date')) ?? now;
  const [maxAge, extension] = (directives.get('s-maxage') ?? directives.get('max-age'))?.split('+') ?? [];
  const untilExpires = targeted || expires === undefined ? undefined : Math.max(0, (readHttpDate(expires) ?? 0) - date);
  const totalMs = has('no-cache') ? 0 : maxAge === undefined ? untilExpires : millisecondsOf(maxAge);
  if (totalMs === undefined) return undefined;

  // `Date` is cut to a whole second, which is no age.
  const ageMs = Math.max(millisecondsOf(headerOf('age')?.replace(/,.*/, '')), now - date - 1000);
  const windowMs = (name: string, otherwise?: string): number =>
    FORBID_STALE.some(has) ? 0 : millisecondsOf(directives.get(name) ?? otherwise);
  const lifetime = {
    freshMs: totalMs - ageMs,
    staleWhileRevalidateMs: windowMs('stale-while-revalidate'),
    staleIfErrorMs: windowMs('stale-if-error', extension),
  };
  const hasValidator = headerOf('etag') !== undefined || headerOf('last-modified') !== undefined;
  if (!hasValidator && !isLasting(lifetime)) return undefined;
  return { lifetime, isPublic: !!targeted || has('public') || has('s-maxage'), bornAt: now - ageMs };
}

/** What is addressed to caches like this one takes the place of `Cache-Control` and `Expires`. */
function targetedDirectives(headerOf: HeaderOf): Directives | undefined {
  const [surrogate, cdn] = [headerOf('surrogate-control'), headerOf('cdn-cache-control')];
  const ours = surrogate === undefined ? undefined : surrogateDirectives(surrogate);
  if (ours && ['max-age', 'no-store', 'no-store-remote', 'private'].some((name) => ours.has(name))) return ours;
  // It is a structured field, and one that is malformed is ignored whole.
  return cdn !== undefined && DICTIONARY.test(cdn) && !/max-age="/.test(cdn) ? readDirectives(cdn) : undefined;
}

export function millisecondsOf(seconds = ''): number {
  return /^\d+$/.test(seconds) ? 1000 * Math.min(Number(seconds), MAX_SECONDS) : 0;
}

export function readHttpDate(text = ''): number | undefined {
  const time = HTTP_DATE.test(text) ? Date.parse(text) : ASCTIME.test(text) ? Date.parse(`${text} GMT`) : Number.NaN;
  return Number.isNaN(time) ? undefined : time;
}

/** The headers that ask whether a stored answer still stands. */
export function conditionsFor({ head = [] }: Content): Record<string, string> {
  const { etag, 'last-modified': modified } = Object.fromEntries(head);
  return { ...(etag && { 'if-none-match': etag }), ...(modified && { 'if-modified-since': modified }) };
}

/** Whether and how an answer is stored, given the request headers that it varies by. */
export function sharingOf(
  headerOf: HeaderOf,
  hasCredentials: boolean,
  now: number,
): (Freshness & { readonly vary: readonly string[] }) | undefined {
  const freshness = freshnessOf(headerOf, now);
  if (!freshness) return undefined;
  const named = namesInVary(headerOf('vary'));
  const isPublic = freshness.isPublic && !named.some((name) => name === 'cookie' || name === 'authorization');
  if (named.includes('*') || (hasCredentials && !isPublic)) return undefined;
  return { ...freshness, isPublic, vary: isPublic ? named : [...named, CREDENTIALS] };
}
