import type { TextSearch } from './query.ts';

/**
 * Scores a text against a search as MongoDB reads it: any of the words, every "quoted phrase", and no -excluded word.
 * 0 is no match. Words are matched whole, without stemming.
 */
export function compileTextSearch({ term, caseSensitive, diacriticSensitive }: TextSearch): (text: string) => number {
  const fold = (text: string): string => {
    const plain = diacriticSensitive ? text.normalize() : text.normalize('NFD').replace(/[\u0300-\u036f]/g, '');
    return caseSensitive ? plain : plain.toLowerCase();
  };
  const folded = fold(term);
  const phrases = Array.from(folded.matchAll(/"([^"]*)"/g), ([, phrase = '']) => phrase);
  const tokens = folded.split(/\s+/);
  const excluded = new Set(tokens.filter((token) => token.startsWith('-')).flatMap(wordsOf));
  const wanted = new Set(tokens.filter((token) => !token.startsWith('-')).flatMap(wordsOf));

  return (original) => {
    const text = fold(original);
    const words = wordsOf(text);
    if (words.some((word) => excluded.has(word)) || !phrases.every((phrase) => text.includes(phrase))) return 0;
    const hits = words.filter((word) => wanted.has(word));
    // Each word found is worth a half, and the other half goes by how much of the text they make up.
    return hits.length === 0 ? 0 : new Set(hits).size / 2 + hits.length / words.length / 2;
  };
}

function wordsOf(text: string): string[] {
  return text.match(/[\p{L}\p{M}\p{N}]+/gu) ?? [];
}
