import type { Path } from '../../model/path.ts';
import { MAX_CONDITIONS } from '../limits.ts';
import { QuerySyntaxError } from './errors.ts';
import { MAX_LIST_LENGTH, MAX_NESTING } from './limits.ts';

/** Anything that an error can point at. */
export interface Located {
  readonly start: number;
}

export interface Word extends Located {
  readonly text: string;
}

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };

/** The state of one parse: the parameters met so far, and how near each limit it is. */
export class TextReading {
  /** Whether each parameter is required. */
  readonly parameters = new Map<string, boolean>();
  /** Whether a condition becomes one for each value of a list, so that their number is known only once it is bound. */
  hasExpanding = false;
  /** The fields that are searched, and so can be ordered by score. */
  readonly searched: Path[] = [];
  readonly #text: string;
  #nesting = 0;
  #conditions = 0;

  constructor(text: string) {
    this.#text = text;
  }

  fail({ start }: Located, problem: string): never {
    throw new QuerySyntaxError(this.#text, start, problem);
  }

  enter(at: Located): void {
    if (++this.#nesting > MAX_NESTING) {
      this.fail(at, `a query may nest ${MAX_NESTING} levels at most`);
    }
  }

  leave(): void {
    this.#nesting -= 1;
  }

  countCondition(at: Located): void {
    if (++this.#conditions > MAX_CONDITIONS) {
      this.fail(at, `a query may have ${MAX_CONDITIONS} conditions at most; "in [...]" counts as one`);
    }
  }

  append<T extends Located>(list: readonly T[], item: T): T[] {
    if (list.length >= MAX_LIST_LENGTH) {
      this.fail(item, `a clause may list ${MAX_LIST_LENGTH} fields at most`);
    }
    return [...list, item];
  }

  /** Notes a `:name`, and returns the name. */
  declare({ text }: Word, required: boolean): string {
    const name = text.slice(1);
    this.parameters.set(name, required || this.parameters.get(name) === true);
    return name;
  }

  /** The text inside quotes of any kind, with JSON's escapes undone. */
  unquote({ text, start }: Word): Word {
    const unescaped = text.slice(1, -1).replace(/\\(?:u([\da-fA-F]{4})|(.))/gs, (_, hex, char, index) => {
      if (hex) {
        return String.fromCharCode(Number.parseInt(hex, 16));
      }
      const meaning = '"\'`\\/'.includes(char) ? char : ESCAPES[char];
      return meaning ?? this.fail({ start: start + 1 + index }, `\\${char} is no escape: write \\\\ for a backslash`);
    });
    return { text: unescaped, start };
  }
}

export interface TextField extends Located {
  readonly path: Path;
}
