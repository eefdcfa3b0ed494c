import { InputError, LimitError, NotFoundError } from '../../base/errors.ts';
import { MAX_ADDRESS_LENGTH } from '../limits.ts';

/** `{name}`, or `{name*}` for a value whose slashes separate path segments. */
const PLACEHOLDER = /\{([A-Za-z_][\w-]*)(\*?)\}/g;
const DOT_SEGMENT = /(?:^|[/\\])(?:\.|%2e){1,2}(?=$|[/\\])/gi;

export type ParamOf = (name: string) => string | undefined;

/** A URL taken apart once, because reading a `URL`'s properties is slow in workerd. */
export interface FragmentTarget {
  readonly href: string;
  readonly origin: string;
}

/** An address as a template has it: perhaps relative, perhaps with placeholders. */
export class Address {
  readonly text: string;
  /** The text before the first placeholder, if there is one. */
  readonly #prefix: string | undefined;
  readonly #fixed: FragmentTarget | undefined;

  constructor(text: string) {
    this.text = text.trim();
    const placeholderAt = this.text.search(PLACEHOLDER);
    this.#prefix = placeholderAt < 0 ? undefined : this.text.slice(0, placeholderAt);
    this.#fixed = placeholderAt < 0 && /^https?:\/\//i.test(this.text) ? targetOf(this.text) : undefined;
  }

  /** The origin, if the text alone decides it. */
  get origin(): string | undefined {
    const fixedPart = this.#prefix ?? this.text;
    return /^https?:/i.test(fixedPart) && URL.canParse(fixedPart) ? new URL(fixedPart).origin : undefined;
  }

  /** Without `paramOf`, braces are only text. */
  resolve(base: () => string | undefined, paramOf?: ParamOf): FragmentTarget {
    if (this.#fixed) return this.#fixed;
    if (this.#prefix === undefined || !paramOf) return targetOf(this.text, base());
    if (/^([a-z][a-z\d+.-]*:?)?([/\\]{2}[^/\\?#]*)?$/i.test(this.#prefix)) {
      throw new InputError('a placeholder may stand only after the origin and a slash');
    }
    const filled = fill(this.text, paramOf);
    // Dots survive any encoding, and would climb out of the path.
    if (countDotSegments(filled) > countDotSegments(this.text)) throw new NotFoundError('a parameter is "." or ".."');
    const target = targetOf(filled, base());
    if (target.origin === targetOf(this.#prefix, base()).origin) return target;
    throw new NotFoundError('a parameter would change its origin');
  }
}

export function targetOf(text: string, base?: string): FragmentTarget {
  if (text.length > MAX_ADDRESS_LENGTH) throw new LimitError(`its address is over ${MAX_ADDRESS_LENGTH} characters`);
  const url = URL.parse(text, base);
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new InputError('its address is not a whole http or https URL');
  }
  const { href, origin } = url;
  if (!href.startsWith(`${origin}/`)) throw new InputError('its address holds a password; send a header instead');
  const hashAt = href.indexOf('#');
  return { href: hashAt < 0 ? href : href.slice(0, hashAt), origin };
}

function fill(text: string, paramOf: ParamOf): string {
  const pathEnd = text.search(/[?#]|$/);
  return text.replace(PLACEHOLDER, (_, name: string, star: string, at: number) => {
    const encoded = encodeURIComponent((paramOf(name) ?? '').toWellFormed());
    return star && at < pathEnd ? encoded.replaceAll('%2F', '/') : encoded;
  });
}

export function countDotSegments(address: string): number {
  return address.slice(0, address.search(/[?#]|$/)).match(DOT_SEGMENT)?.length ?? 0;
}
