// Request headers, by what they mean for forwarding and caching. All names are in lower case.

export const DEFAULT_FORWARD: readonly string[] = ['accept-language', 'referer', 'user-agent'];

/** Counts the pages that are waiting on a request, so that a page that includes itself over HTTP comes to an end. */
export const DEPTH_HEADER = 'selvedge-depth';

const INCIDENTAL = new Set([...DEFAULT_FORWARD, 'accept', 'traceparent', 'tracestate', 'x-request-id']);
const CREDENTIAL = /cookie|auth|token|secret|session|password|jwt|key$/;
const RESERVED =
  /^(host|connection|keep-alive|upgrade|te|trailer|expect|range|(accept|content|transfer)-encoding|content-length|if-.*|proxy-.*)$/;

export function isHeaderName(name: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name);
}

/** The names in a `Vary` header: sorted, in lower case, and each once. */
export function namesInVary(header: string | undefined): string[] {
  return header ? [...new Set(header.toLowerCase().match(/[^\s,]+/g))].sort() : [];
}

/** It differs between visitors all the time, and selects content only if the origin's `Vary` names it. */
export function isIncidental(name: string): boolean {
  return INCIDENTAL.has(name);
}

/** It can tell one visitor from another, so a fetch that will be shared has it only if it is in the key. */
export function singlesOut(name: string): boolean {
  return INCIDENTAL.has(name) && !name.startsWith('accept');
}

/** A `Cookie` header without Selvedge's own cookies. */
export function withoutOwnCookies(header: string): string | undefined {
  if (!header.includes('selvedge_')) return header;
  return (
    header
      .split(/;\s*/)
      .filter((cookie) => !/^\s*(__\w+-)?selvedge_/.test(cookie))
      .join('; ') || undefined
  );
}

export function isCredential(name: string): boolean {
  return CREDENTIAL.test(name);
}

/** It describes one connection or one transfer, and is never passed on. */
export function isReserved(name: string): boolean {
  return RESERVED.test(name) || name === DEPTH_HEADER;
}
