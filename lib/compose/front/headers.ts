// What a reverse proxy changes in the headers that pass through it.

import { escapePattern } from '../../query/pattern.ts';
import type { FrontVisit, HeaderList } from '../options.ts';
import { takesGzip } from '../page/delivery.ts';
import { CREDENTIALS, SURROGATE_CAPABILITY } from '../source/freshness.ts';
import { DEPTH_HEADER, isHeaderName, withoutOwnCookies } from '../source/header-kinds.ts';

const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade)$/;

/** Headers that an origin believes because a proxy sets them, and our own keys. Some servers read `_` as `-`. */
const NOT_THE_VISITORS =
  /^(host|expect|forwarded|x-forwarded(-.*)?|x-(real|client|cluster-client)-ip|(true-)?client-ip|cf-.*|x-amzn?-.*|x-(original|rewrite)-ur[il]|x-host|x-parse-.*|x-selvedge-.*)$/;

export function endToEnd(headers: Headers): Headers {
  const named =
    headers
      .get('connection')
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? [];
  return new Headers([...headers].filter(([name]) => !HOP_BY_HOP.test(name) && !named.includes(name)));
}

/** The value that the origin is sent for one of the visitor's headers. */
export function sentHeader({ headers }: Pick<Request, 'headers'>, name: string): string | undefined {
  if (name === CREDENTIALS)
    return sentHeader({ headers }, 'cookie') || headers.has('authorization') ? 'sent' : undefined;
  if (!isHeaderName(name) || NOT_THE_VISITORS.test(name.replaceAll('_', '-'))) return undefined;
  const value = headers.get(name) ?? undefined;
  // gzip is the one encoding that every runtime can undo.
  if (name === 'accept-encoding') return takesGzip(value) ? 'gzip' : 'identity';
  return name === 'cookie' && value ? withoutOwnCookies(value) : value;
}

export function headersToOrigin(request: Request, { forwarded }: FrontVisit, depth: string): Headers {
  const headers = new Headers({ ...forwarded, 'surrogate-capability': SURROGATE_CAPABILITY, [DEPTH_HEADER]: depth });
  for (const name of [...endToEnd(request.headers).keys(), 'accept-encoding']) {
    const value = sentHeader(request, name);
    if (value !== undefined && !headers.has(name)) headers.set(name, value);
  }
  return headers;
}

/** The origin's headers as the visitor gets them: its own address is the public one, and what was for us is gone. */
export function headersToVisitor(
  head: Iterable<readonly [string, string]>,
  { origin, publicOrigin }: Omit<FrontVisit, 'forwarded'>,
): HeaderList {
  return [...head].flatMap(([name, value]): HeaderList => {
    if (name === 'surrogate-control' || name === 'surrogate-key') return [];
    if (name === 'set-cookie') return [[name, withoutOwnDomain(value, origin, publicOrigin)]];
    if (!/^((content-)?location|refresh|link)$/.test(name)) return [[name, value]];
    const own = new RegExp(`(^|<|url=['"]?)(?:https?:)?//${escapePattern(new URL(origin).host)}(?=[/?#>'"]|$)`, 'gi');
    return [[name, value.replace(own, (_, before: string) => before + publicOrigin)]];
  });
}

/** A browser drops a cookie for a domain that the page is not on. */
function withoutOwnDomain(cookie: string, origin: string, publicOrigin: string): string {
  return cookie.replace(/;\s*domain=\.?([^;\s]*)/i, (attribute, domain: string) => {
    const covers = (address: string): boolean => `.${new URL(address).hostname}`.endsWith(`.${domain.toLowerCase()}`);
    return covers(origin) && !covers(publicOrigin) ? '' : attribute;
  });
}
