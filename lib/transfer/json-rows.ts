import { InputError, messageOf } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import { parseJson } from '../base/parse-json.ts';
import { MAX_ROW_LENGTH } from './limits.ts';
import type { Sourced } from './row.ts';
import { quote, type Text } from './text.ts';
import { unlessWrapper } from './wrapper.ts';

const RESULTS_KEY = /"results"\s*:\s*$/;
/** Characters that hold that key and any likely space around its colon. */
const KEY_REACH = 256;
/** What may stand between rows. That includes the byte order marks of files that were joined, and DOS's end mark. */
const FILLER = ' \t\r\n,\uFEFF\u001a\u001e\u00a0';

/**
 * The objects of a JSON array, of Parse's `{ results }`, or of JSON Lines. Only the bounds of each are found here, so
 * that one at a time is in memory. With `isLines`, an object that has `results` is a row like any other.
 */
export async function* jsonRows(text: Text, isLines: boolean): AsyncGenerator<Sourced> {
  const splitter = new Splitter(isLines);
  let isEmpty = true;
  // The first is held back until it is known whether the file has any other.
  let first: Sourced | undefined;
  let count = 0;
  const judged = (sourced: Sourced): Sourced => (splitter.startsBare ? unlessWrapper(sourced, count === 1) : sourced);
  for await (const piece of text()) {
    isEmpty &&= piece.trim() === '';
    for (const sourced of splitter.take(piece)) {
      count += 1;
      if (count === 1) first = sourced;
      else yield* count === 2 && first ? [judged(first), sourced] : [sourced];
    }
  }
  if (isEmpty && !isLines) throw new InputError('The file is empty.');
  splitter.end();
  if (count === 1 && first) yield judged(first);
}

class Splitter {
  /** Whether the first object is in no array, in a file that is not known to be JSON Lines. */
  startsBare = false;
  readonly #isLines: boolean;
  /** `rest` is what follows the array of results in its object. */
  #within: 'file' | 'array' | 'results' | 'rest' = 'file';
  #depth = 0;
  #isInString = false;
  #isEscaped = false;
  /** The part of the current object that came in earlier pieces. */
  #held = '';
  #line = 1;
  #firstLine = 1;
  #count = 0;

  constructor(isLines: boolean) {
    this.#isLines = isLines;
  }

  *take(piece: string): Generator<Sourced> {
    let start = 0;
    for (let i = 0; i < piece.length; i++) {
      const char = piece.charAt(i);
      if (char === '\n') this.#line += 1;
      if (this.#isInString) {
        if (char === '\n') throw new InputError(`Line ${this.#line - 1} ends inside a string. Close it, or write \\n.`);
        this.#isInString = this.#isEscaped || char !== '"';
        this.#isEscaped = !this.#isEscaped && char === '\\';
      } else if (this.#depth === 0) {
        if (!FILLER.includes(char)) this.#between(char, piece.slice(i));
        start = i;
      } else if (char === '"') {
        this.#isInString = true;
      } else if (char === '[' && this.#opensResults(piece.slice(start, i))) {
        this.#leave('results');
      } else if (char === '{' || char === '[') {
        this.#depth += 1;
      } else if ((char === '}' || char === ']') && --this.#depth === 0) {
        if (this.#within !== 'rest') yield this.#parse(this.#held + piece.slice(start, i + 1));
        this.#leave(this.#within === 'rest' ? 'file' : this.#within);
      }
    }
    if (this.#depth > 0) this.#held += piece.slice(start);
    if (this.#held.length > MAX_ROW_LENGTH) {
      throw new InputError(
        `The object at line ${this.#firstLine} is over ${MAX_ROW_LENGTH} characters, or not closed.`,
      );
    }
  }

  end(): void {
    if (this.#depth === 0 && this.#within === 'file') return;
    const open = this.#depth > 0 ? `the object at line ${this.#firstLine}` : 'its array';
    throw new InputError(`The file ends before ${open} is closed. It may have been cut short.`);
  }

  #between(char: string, rest: string): void {
    if (char === '{' || (char === ']' && this.#within === 'results')) {
      if (char === ']') this.#within = 'rest';
      this.#depth = 1;
      this.#firstLine = this.#line;
    } else if (char === (this.#within === 'file' ? '[' : ']')) {
      this.#within = char === '[' ? 'array' : 'file';
    } else {
      throw new InputError(
        `Line ${this.#line} has ${quote(rest.replace(/[\r\n].*/s, ''))} where an object should begin.`,
      );
    }
  }

  /** Whether an array that follows `before`, the current object's part of this piece, is Parse's list of rows. */
  #opensResults(before: string): boolean {
    if (this.#isLines || this.#within !== 'file' || this.#depth !== 1) return false;
    // Only the end is searched for the key, or an object of many arrays would take quadratic time.
    const end = before.length < KEY_REACH ? this.#held.slice(-KEY_REACH) + before : before.slice(-KEY_REACH);
    return RESULTS_KEY.test(end) && !/"(objectId|_id)"/.test(this.#held + before);
  }

  #leave(within: 'file' | 'array' | 'results'): void {
    this.#within = within;
    this.#depth = 0;
    this.#held = '';
  }

  #parse(json: string): Sourced {
    this.#count += 1;
    const place = `Object ${this.#count} (line ${this.#firstLine})`;
    if (this.#count === 1) this.startsBare = !this.#isLines && this.#within === 'file';
    const inexact = inexactNumber(json);
    if (inexact) return { place, problem: `${inexact} does not fit a number. Put it in quotes to keep it as text.` };
    try {
      return { place, row: parseJson(json) as JsonObject };
    } catch (error) {
      return { place, problem: `It is not valid JSON: ${messageOf(error)}` };
    }
  }
}

/** `JSON.parse` would quietly change a long id into a number near it. */
function inexactNumber(json: string): string | undefined {
  if (!/\d{16}|\d[eE]\+?\d{3}/.test(json)) return undefined;
  const numbers = json
    .replace(/\\./g, '')
    .replace(/"[^"]*"/g, '')
    .match(/\d[\d.eE+-]*/g);
  return numbers?.find((text) => !Number.isFinite(Number(text)) || (/^\d+$/.test(text) && !isExactInteger(text)));
}

/** Whether a number made from these digits is written with the same digits again. */
export function isExactInteger(digits: string): boolean {
  return digits.length < 16 || String(Number(digits)) === digits;
}
