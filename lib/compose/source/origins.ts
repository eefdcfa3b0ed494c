import { AccessError, ConfigError } from '../../base/errors.ts';
import { DEFAULT_FORWARD, isCredential, isIncidental, isReserved } from './header-kinds.ts';

/** An origin that fragments may come from, and what it is told about the visitor. */
export interface OriginRule {
  /** `https://cart.example`, `https://*.example`, or `loopback` for any port of this machine. */
  readonly origin: string;
  /** The visitor's headers that it receives. By default Accept-Language, Referer and User-Agent. */
  readonly forward?: readonly string[] | undefined;
  /** Lets it receive credentials: the visitor's Cookie and Authorization, and any in `forward` or given for a page. */
  readonly credentials?: boolean | undefined;
  /** Of the visitor's cookies, it receives these and no others. */
  readonly cookies?: readonly string[] | undefined;
  /** Its HTML may do what the app's own templates do: call views, hold queries and use placeholders. */
  readonly trusted?: boolean | undefined;
  /** All its HTML is read for ESI, as if it said `Surrogate-Control: content="ESI/1.0"`. */
  readonly esi?: boolean | undefined;
  /** The service binding that answers for it. Where the runtime has none of this name, HTTP is used. */
  readonly service?: string | undefined;
}

/** A rule with its defaults filled in. */
export interface OriginPolicy extends OriginRule {
  readonly forward: readonly string[];
  /** The forwarded headers that select content whether or not the origin says so. */
  readonly selecting: readonly string[];
  readonly isFronted?: boolean;
  /** For the fronted site: the policy for a fetch that a tag's `cache` will share. */
  readonly whenShared?: OriginPolicy;
}

const LOOPBACK = /^https?:\/\/(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/;

/** The allow-list. */
export class Origins {
  readonly #exact = new Map<string, OriginPolicy>();
  readonly #patterns: { matches(origin: string): boolean; policy: OriginPolicy }[] = [];

  /** A fronted site is sent its visitors' credentials, as it was before it was fronted. */
  constructor(rules: readonly (string | OriginRule)[], fronted?: OriginRule) {
    for (const rule of rules) {
      const policy = policyOf(typeof rule === 'string' ? { origin: rule } : rule);
      if (policy.origin === 'loopback') this.#patterns.push({ matches: (origin) => LOOPBACK.test(origin), policy });
      else if (policy.origin.includes('://*.')) this.#patterns.push({ matches: subdomainsOf(policy.origin), policy });
      else this.#exact.set(originIn(policy.origin), policy);
    }
    if (!fronted) return;
    const origin = originIn(fronted.origin);
    const rule = { ...this.#exact.get(origin), ...fronted, isFronted: true };
    this.#exact.set(origin, { ...policyOf({ credentials: !rule.cookies, ...rule }), whenShared: policyOf(rule) });
  }

  /** `role` says what the origin is to the fragment, should it be refused. */
  policyFor(origin: string, role = 'its origin'): OriginPolicy {
    const policy = this.#exact.get(origin) ?? this.#patterns.find(({ matches }) => matches(origin))?.policy;
    if (policy) return policy;
    throw new AccessError(`${role}, ${origin}, is not in allowedOrigins`);
  }
}

function policyOf(rule: OriginRule): OriginPolicy {
  const named = (rule.forward ?? DEFAULT_FORWARD).map((name) => name.toLowerCase());
  for (const name of named) {
    const fault = `Origin ${rule.origin} cannot be forwarded the header ${name}`;
    if (isReserved(name)) throw new ConfigError(`${fault}: it belongs to the connection. Remove it from forward.`);
    if (isCredential(name) && !rule.credentials) throw new ConfigError(`${fault} unless it has credentials: true.`);
  }
  const implied = [...(rule.credentials ? ['cookie', 'authorization'] : []), ...(rule.cookies ? ['cookie'] : [])];
  const forward = [...new Set([...named, ...implied])];
  return { ...rule, forward, selecting: forward.filter((name) => !isIncidental(name)) };
}

export function originIn(text: string, written = text): string {
  const url = /^https?:\/\/[^*]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url && url.href === `${url.origin}/`) return url.origin;
  throw new ConfigError(`"${written}" is not an origin. Write https://host, https://*.host or loopback, with no path.`);
}

function subdomainsOf(pattern: string): (origin: string) => boolean {
  const [scheme, host] = originIn(pattern.replace('*.', ''), pattern).split('//');
  return (origin) => origin.startsWith(`${scheme}//`) && origin.endsWith(`.${host}`);
}
