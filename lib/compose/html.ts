const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** Markup that is safe to insert. Only `html` and `raw` make one, so no stored value can pass for it. */
export class Html {
  readonly #markup: string;

  constructor(markup: string) {
    this.#markup = markup;
  }

  toString(): string {
    return this.#markup;
  }
}

/** Makes text safe between tags and inside a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ESCAPES[character] ?? character);
}

/** `Html` stays as it is, arrays are joined, `null`, `undefined` and `false` vanish, and all else is escaped. */
export function markupOf(value: unknown): string {
  if (value instanceof Html) return value.toString();
  if (Array.isArray(value)) return value.map(markupOf).join('');
  // A view or a form that is not called. No stored value is a function.
  if (typeof value === 'function' && 'markup' in value) return markupOf(value.markup);
  if (value === null || value === undefined || value === false) return '';
  // Stored objects may have no prototype, or a field called toString.
  const isPlain = typeof value === 'object' && [null, Object.prototype].includes(Object.getPrototypeOf(value));
  return escapeHtml(isPlain ? JSON.stringify(value) : String(value));
}

/**
 * A template literal whose values are escaped.
 *
 * @example
 * const items = ['<b>', 'plain'].map((name) => html`<li>${name}</li>`);
 * String(html`<ul>${items}</ul>`); // => '<ul><li>&lt;b&gt;</li><li>plain</li></ul>'
 */
export function html(strings: TemplateStringsArray, ...values: readonly unknown[]): Html {
  return new Html(strings.reduce((markup, text, index) => markup + markupOf(values[index - 1]) + text));
}

/** Vouches for markup. Fragment tags in it are obeyed, so never pass it what a visitor wrote. */
export function raw(markup: string): Html {
  return new Html(markup);
}

/** A start tag. An attribute that is `true` has no value, and one that is `false` or absent is left out. */
export function startTag(
  name: string,
  attributes: Iterable<readonly [string, string | number | boolean | undefined]>,
): Html {
  let markup = `<${name}`;
  for (const [key, value] of attributes) {
    if (value === undefined || value === false) continue;
    // A parser would read a bare carriage return as a line feed.
    markup += value === true ? ` ${key}` : ` ${key}="${escapeHtml(String(value)).replaceAll('\r', '&#13;')}"`;
  }
  return new Html(`${markup}>`);
}
