import { InputError } from '../../base/errors.ts';
import { CREDENTIALS } from './freshness.ts';
import { isCredential, isHeaderName, isIncidental, isReserved, withoutOwnCookies } from './header-kinds.ts';
import type { OriginPolicy } from './origins.ts';

/** Headers to send to every fragment of a page. Node's `request.headers` fits. */
export type GivenHeaders = Headers | Readonly<Record<string, string | readonly string[] | undefined>>;

/** What one origin is told about one visitor. */
export interface Forwarding {
  /** The names that may have a value. */
  readonly names: readonly string[];
  /** Those whose value the page gave, in place of the visitor's. */
  readonly given: readonly string[];
  /** The selecting headers and their values, for the cache key. */
  readonly key: string;
  /** The same without credentials, for what its origin says is public. */
  readonly publicKey: string;
  readonly hasCredentials: boolean;
  /** Whether the answer depends on something that the page's `Vary` cannot name. */
  readonly isPersonal: boolean;
  headerOf(name: string): string | undefined;
}

export const NO_FORWARDING: Forwarding = {
  names: [],
  given: [],
  key: '',
  publicKey: '',
  hasCredentials: false,
  isPersonal: false,
  headerOf: () => undefined,
};

export function readGivenHeaders(given: GivenHeaders): Map<string, string> {
  const headers = new Map<string, string>();
  for (const [key, value] of given instanceof Headers ? given : Object.entries(given)) {
    const name = key.toLowerCase();
    if (value === undefined || name.startsWith(':') || isReserved(name)) continue;
    const text = [value].flat().join(name === 'cookie' ? '; ' : ', ');
    if (!isHeaderName(name) || !/^[\t -~\x80-\xff]*$/.test(text)) {
      throw new InputError(`The header ${JSON.stringify(key)} has characters that HTTP does not allow. Encode them.`);
    }
    headers.set(name, text);
  }
  return headers;
}

export function forwardingTo(
  policy: OriginPolicy,
  request: Request | undefined,
  given: ReadonlyMap<string, string> | undefined,
): Forwarding {
  const extra = given ? [...given.keys()].filter((name) => policy.credentials || !isCredential(name)) : [];
  const names = extra.length === 0 ? policy.forward : [...new Set([...policy.forward, ...extra])].sort();
  const headerOf = (name: string): string | undefined => {
    if (!names.includes(name)) return name === CREDENTIALS && hasCredentials ? 'sent' : undefined;
    if (values.has(name)) return values.get(name);
    let value = given?.get(name) ?? request?.headers.get(name) ?? undefined;
    if (name === 'cookie' && value && policy.cookies) value = pickCookies(value, policy.cookies);
    if (name === 'cookie' && value && policy.isFronted) value = withoutOwnCookies(value);
    values.set(name, value);
    return value;
  };
  const values = new Map<string, string | undefined>();
  const selecting = names.filter((name) => !isIncidental(name) && headerOf(name) !== undefined);
  const hasCredentials: boolean = selecting.some(isCredential);
  const keyOf = (chosen: readonly string[]): string =>
    chosen.length === 0 ? '' : JSON.stringify(chosen.map((name) => [name, headerOf(name)]));
  return {
    names,
    given: extra,
    key: keyOf(selecting),
    publicKey: keyOf(selecting.filter((name) => !isCredential(name))),
    hasCredentials,
    isPersonal: hasCredentials || extra.some((name) => !isIncidental(name)),
    headerOf,
  };
}

function pickCookies(header: string, names: readonly string[]): string | undefined {
  const cookies = header.split(';').map((cookie) => cookie.trim());
  return cookies.filter((cookie) => names.some((name) => cookie.startsWith(`${name}=`))).join('; ') || undefined;
}
