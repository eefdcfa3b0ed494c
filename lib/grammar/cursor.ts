import { GrammarError } from './grammar-error.ts';

/** A reading position in a grammar file. */
export class Cursor {
  readonly source: string;
  offset = 0;

  constructor(source: string) {
    this.source = source;
  }

  get atEnd(): boolean {
    return this.offset >= this.source.length;
  }

  sees(text: string): boolean {
    return this.source.startsWith(text, this.offset);
  }

  /** Steps over `text` if it comes next. */
  take(text: string): boolean {
    const seen = this.sees(text);
    this.offset += seen ? text.length : 0;
    return seen;
  }

  /** Steps over a match of the sticky `pattern` if one comes next. */
  match(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.offset;
    const found = pattern.exec(this.source) ?? undefined;
    this.offset += found?.[0].length ?? 0;
    return found;
  }

  /** The text before the next `closer`, which is stepped over too. */
  until(closer: string): string {
    const start = this.offset;
    const end = this.source.indexOf(closer, start);
    if (end < 0) {
      throw new GrammarError(`This is never closed: add "${closer}".`, start);
    }
    this.offset = end + closer.length;
    return this.source.slice(start, end);
  }

  /** Steps over white space and comments. */
  skipBlank(): this {
    for (;;) {
      if (this.take('/*')) {
        this.until('*/');
      } else if (!this.match(/\s+|\/\/.*/y)) {
        return this;
      }
    }
  }

  expected(what: string): never {
    const found = this.atEnd ? 'the end of the file' : JSON.stringify(this.source[this.offset]);
    throw new GrammarError(`Expected ${what}, but found ${found}.`, this.offset);
  }
}
