import { QueryError } from '../base/errors.ts';
import { MAX_PATTERN_LENGTH } from './limits.ts';
import type { TextSearch } from './query.ts';

/** A word to look for. `sel*` stands for every word that starts so. */
export interface SearchWord {
  readonly text: string;
  readonly isPrefix: boolean;
}

interface SearchToken {
  readonly isWanted: boolean;
  readonly phrase: string | undefined;
  readonly words: readonly SearchWord[];
}

/** Scores and indexes tell words apart by this many characters. */
const STEM_LENGTH = 30;

/** Scores are multiples of its inverse, so that they add up exactly in any order. */
const SCORE_STEPS = 2 ** 20;

/** A search is read once, however many objects it scores. */
const soughtTests = /* @__PURE__ */ new WeakMap<TextSearch, (word: string) => boolean>();

/** `text` without its case and accents. Stored indexes depend on this, and on `wordScores`. */
export function foldText(text: string): string {
  if (!/[^\n -~]/.test(text)) return text.toLowerCase();
  // By way of the capitals, ß meets ss and ſ meets s.
  return withoutAccents(text).toLowerCase().toUpperCase().toLowerCase().replaceAll('ς', 'σ');
}

/**
 * Tests a text as MongoDB reads a search: any of the words, every "quoted phrase", and no -excluded word or -"phrase".
 * Words are matched without stemming.
 */
export function compileTextSearch({ term, caseSensitive, diacriticSensitive }: TextSearch): (text: string) => boolean {
  const fold = (text: string): string => {
    if (!diacriticSensitive) return caseSensitive ? withoutAccents(text) : foldText(text);
    return caseSensitive ? text.normalize() : text.normalize().toLowerCase();
  };
  const tokens = tokensOf(term, fold);
  const isWanted = wordTest(tokens.flatMap((token) => (token.isWanted ? token.words : [])));
  const isExcluded = wordTest(tokens.flatMap((token) => (token.isWanted ? [] : token.words)));
  return (original) => {
    const text = fold(original);
    const words = wordsOf(text);
    const hasPhrases = tokens.every(({ isWanted, phrase }) => !phrase || text.includes(phrase) === isWanted);
    return hasPhrases && words.some(isWanted) && !words.some(isExcluded);
  };
}

/** The words of which every match has one, as `wordScores` spells them. None stands for another. */
export function searchedWords({ term }: TextSearch): SearchWord[] {
  const words = tokensOf(term, foldText).flatMap((token) => (token.isWanted ? token.words : []));
  const stems = words.map(({ text, isPrefix }) => ({ text: stemOf(text), isPrefix }));
  const hasPrefix = wordTest(stems.filter(({ isPrefix }) => isPrefix));
  const own = stems.filter(({ text, isPrefix }) => !hasPrefix(isPrefix ? text.slice(0, -1) : text));
  return [...new Map(own.map((word) => [word.text, word])).values()];
}

/** What each word of `values` is worth to a search for it: a half, and up to another by how much of the text it is. */
export function wordScores(values: readonly unknown[]): Map<string, number> {
  const words = values.flatMap((value) => (typeof value === 'string' ? stemsOf(value) : []));
  // A long text's length is rounded up to five bits, so that most small edits leave its other words' scores alone.
  const step = 2 ** Math.max(0, 27 - Math.clz32(words.length));
  const length = Math.ceil(words.length / step) * step;
  const counts = new Map<string, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  const scoreOf = (count: number): number => Math.round(((1 + count / length) / 2) * SCORE_STEPS) / SCORE_STEPS;
  return new Map(Array.from(counts, ([word, count]) => [word, scoreOf(count)]));
}

/** How well the texts among `values` answer a search, whatever their case and accents. */
export function searchScore(search: TextSearch, values: readonly unknown[]): number {
  const isSought = soughtTests.get(search) ?? wordTest(searchedWords(search));
  soughtTests.set(search, isSought);
  return [...wordScores(values)].reduce((sum, [word, score]) => sum + (isSought(word) ? score : 0), 0);
}

/** The words of `text`, as scores and indexes know them. */
export function stemsOf(text: string): string[] {
  return wordsOf(foldText(text)).map(stemOf);
}

function tokensOf(term: string, fold: (text: string) => string): SearchToken[] {
  if (term.length > MAX_PATTERN_LENGTH) throw new QueryError(`A search has at most ${MAX_PATTERN_LENGTH} characters.`);
  return Array.from(fold(term).matchAll(/(-?)(?:"([^"]*)"|([^\s"]+))/g), ([, minus, phrase, bare]) => ({
    isWanted: !minus,
    phrase,
    words: wordsOf(bare ?? (minus ? '' : (phrase ?? ''))).map((text, i, { length }) => ({
      text,
      isPrefix: i === length - 1 && bare?.endsWith(`${text}*`) === true,
    })),
  }));
}

function wordTest(words: readonly SearchWord[]): (word: string) => boolean {
  const whole = new Set(words.map(({ text }) => text));
  const prefixes = new Set(words.flatMap(({ text, isPrefix }) => (isPrefix ? [text] : [])));
  const lengths = [...new Set(Array.from(prefixes, ({ length }) => length))];
  return (word) => whole.has(word) || lengths.some((length) => prefixes.has(word.slice(0, length)));
}

function stemOf(word: string): string {
  return word.slice(0, STEM_LENGTH);
}

function withoutAccents(text: string): string {
  return text.normalize('NFD').replace(/[\u0300-\u036f]/g, '');
}

function wordsOf(text: string): string[] {
  return text.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
}
