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
  if (value === null || value === undefined || value === false) return '';
  // Stored objects may have no prototype, or a field called toString.
  const isPlain = typeof value === 'object' && [null, Object.prototype].includes(Object.getPrototypeOf(value));
  return escapeHtml(isPlain ? JSON.stringify(value) : String(value));
}

/** A template literal whose values are escaped. */
export function html(strings: TemplateStringsArray, ...values: readonly unknown[]): Html {
  return new Html(strings.reduce((markup, text, index) => markup + markupOf(values[index - 1]) + text));
}

/** Vouches for markup. Fragment tags in it are obeyed, so never pass it what a visitor wrote. */
export function raw(markup: string): Html {
  return new Html(markup);
}
