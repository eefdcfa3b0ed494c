// A words index has a row for each different word of a text: the word, then its score there, the highest first.
import type { Path } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { fieldElements } from '../../../query/field-values.ts';
import { stemsOf, wordScores } from '../../../query/text-search.ts';
import { INDEX_PARTS } from '../limits.ts';
import { leafPath } from './leaves.ts';
import { valueKey } from './sort-key.ts';
import { hashText } from './text.ts';

/** A word's part goes by this many characters, so that a prefix as long has all its rows in one. */
export const PART_LETTERS = 2;

/** To a pattern's `\b`, a word also starts after a letter outside ASCII, as `cole` does in `école`. */
const TAIL = /(?<=(?![\w\s])[\p{L}\p{M}\p{N}])(?=([a-zA-Z\d][\p{L}\p{M}\p{N}]{0,63}))/gu;

export function wordsIndex(path: Path, part: number): string {
  return `words/${part}/${leafPath(path)}`;
}

export function partOfWord(word: string): number {
  return hashText(word.slice(0, PART_LETTERS)) % INDEX_PARTS;
}

export function wordKey(word: string, score: number): string {
  return valueKey(word) + valueKey(-score);
}

/** Each word at `path` with its score. A tail scores nothing, since only patterns find it. */
export function indexedWords(object: StoredObject, path: Path): Map<string, number> {
  const texts = fieldElements(object, path).filter((value) => typeof value === 'string');
  const tails = texts.flatMap((text) => Array.from(text.matchAll(TAIL), ([, tail = '']) => stemsOf(tail)[0] ?? ''));
  return new Map([...tails.map((tail) => [tail, 0] as const), ...wordScores(texts)]);
}
