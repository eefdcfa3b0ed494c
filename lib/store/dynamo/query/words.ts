// What the indexes of words, and of text without its case, can do for a query.
import { jsonEqual } from '../../../base/json.ts';
import type { Path } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings } from '../../../query/compare.ts';
import type { Filter } from '../../../query/query.ts';
import { foldText, type SearchWord, searchedWords, stemsOf } from '../../../query/text-search.ts';
import { caselessIndex, caselessKeys } from '../format/index-rows.ts';
import { ageOf, END, idOf, prefixKey, valueKey, valueOfKey } from '../format/sort-key.ts';
import { indexedWords, PART_LETTERS, partOfWord, wordKey, wordsIndex } from '../format/words.ts';
import { MAX_RANGES } from '../limits.ts';
import { ALL_PARTS, type KeyRange, literalAfter, prefixSpan, type Span } from './spans.ts';
import { allRows, type Feed, type Terrain } from './walk.ts';

/** What a pattern may start with to mean the start of a word. With `\b` and `\W`, only an ASCII letter may follow. */
const WORD_START = /^(\^|\\s|\((\?:)?(\^\|(\\s\+?| )|(\\s\+?| )\|\^)\))/;
const ASCII_WORD_START = /^(\\b|\((\?:)?(\^\|\\W|\\W\|\^)\))(?=[a-zA-Z\d])/;

/** Words of which every match of `filter` has one, if it is a search or a pattern for the start of a word. */
export function wordsSought(filter: Filter): SearchWord[] | undefined {
  if (filter.kind === 'text') return searchedWords(filter);
  if (filter.kind !== 'regex') return undefined;
  const { pattern, flags } = filter;
  const literal = literalAfter(WORD_START, pattern, flags) || literalAfter(ASCII_WORD_START, pattern, flags);
  const [longest] = stemsOf(literal).sort((a, b) => b.length - a.length);
  return longest === undefined ? undefined : [{ text: longest, isPrefix: true }];
}

export function wordRanges(path: Path, words: readonly SearchWord[]): KeyRange[] | undefined {
  const keysOf = (object: StoredObject): string[] => Array.from(indexedWords(object, path), (row) => wordKey(...row));
  const ranges = words.flatMap(({ text, isPrefix }) => {
    const span = isPrefix ? prefixSpan(prefixKey(text)) : { low: valueKey(text), high: wordKey(text, 0) };
    const parts = isPrefix && text.length < PART_LETTERS ? ALL_PARTS : [partOfWord(text)];
    return parts.map(
      (part): KeyRange => ({ ...span, index: wordsIndex(path, part), derived: ['words', ...path], keysOf }),
    );
  });
  return ranges.length <= 2 * MAX_RANGES ? ranges : undefined;
}

/** Where the matches lie in the caseless index of `path`, if one of `conjuncts` says what they start with. */
export function caselessPrefix(path: Path, conjuncts: readonly Filter[]): Span | undefined {
  const patterns = conjuncts.filter((part) => part.kind === 'regex').filter((part) => jsonEqual(part.path, path));
  const prefixes = patterns.map(({ pattern, flags }) =>
    flags.includes('m') ? '' : literalAfter(/^\^/, pattern, flags),
  );
  const prefix = prefixes.map(foldText).find(Boolean);
  return prefix === undefined ? undefined : prefixSpan(prefixKey(prefix));
}

export function caselessRange(path: Path, span: Span): KeyRange {
  const keysOf = (object: StoredObject): string[] => caselessKeys(object, path);
  return { ...span, index: caselessIndex(path), derived: ['caseless', ...path], keysOf };
}

/** The matches of several words, best first. It adds up the scores in all their rows, and so loads none to rank them. */
export class BestMatches implements Feed {
  readonly #terrain: Terrain;
  readonly #ranges: readonly KeyRange[];
  readonly #from: string;
  /** The places that are still to come, the next one last. */
  #places: string[] | undefined;

  constructor(terrain: Terrain, ranges: readonly KeyRange[], from: string) {
    this.#terrain = terrain;
    this.#ranges = ranges;
    this.#from = from;
  }

  get frontier(): string | undefined {
    return this.#places ? this.#places.at(-1) : '';
  }

  async take(count: number, passed?: string): Promise<string[]> {
    this.#places ??= (await this.#rank()).filter((place) => place !== passed && compareStrings(place, this.#from) >= 0);
    return this.#places.splice(-count).map(idOf);
  }

  async #rank(): Promise<string[]> {
    const totals = new Map<string, number>();
    for (const { place } of await allRows(this.#terrain, this.#ranges)) {
      const age = ageOf(place);
      const score = Number(valueOfKey(place.slice(place.indexOf(END) + 1, -age.length)));
      if (score !== 0) totals.set(age, (totals.get(age) ?? 0) + score);
    }
    return Array.from(totals, ([age, total]) => valueKey(total) + age).sort((a, b) => compareStrings(b, a));
  }
}
