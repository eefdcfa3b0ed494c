import type { Cursor } from './cursor.ts';
import { GrammarError } from './grammar-error.ts';

/** A semantic action, and the identifiers that it mentions outside strings and comments. */
export interface Code {
  readonly text: string;
  readonly identifiers: ReadonlySet<string>;
}

const STRING = /"(?:[^"\\\n]|\\[\s\S])*"?|'(?:[^'\\\n]|\\[\s\S])*'?/y;
const REGEX = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\]?)*\/?/y;
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[\s\S]|\$(?!\{))*/y;
/** After these a slash divides; after anything else it opens a regular expression. */
const ENDS_OPERAND = /^(?!(?:return|typeof|case|in|of)$)(?:[\w$)\]"'`]|\+\+|--)/;

/** Reads `{ ... }`, knowing enough JavaScript not to count the braces in strings, comments and patterns. */
export function readCode(cursor: Cursor): Code {
  const start = cursor.offset;
  const identifiers = new Set<string>();
  const open: ('block' | 'template')[] = [];
  let previous = '';
  do {
    if (cursor.skipBlank().atEnd) {
      throw new GrammarError('This action is never closed: add "}".', start);
    }
    if (cursor.sees('/') && !ENDS_OPERAND.test(previous)) {
      cursor.match(REGEX);
      previous = '"';
      continue;
    }
    const piece = (cursor.match(STRING) ?? cursor.match(/[\w$]+|\+\+|--|[\s\S]/y))?.[0] ?? '';
    previous = piece;
    if (piece === '{') {
      open.push('block');
    } else if (piece === '`' || (piece === '}' && open.pop() === 'template')) {
      cursor.match(TEMPLATE_TEXT);
      previous = cursor.match(/`|\$\{/y)?.[0] === '`' ? '`' : '{';
      if (previous === '{') {
        open.push('template');
      }
    } else if (/^[\w$]/.test(piece)) {
      identifiers.add(piece);
    }
  } while (open.length > 0);
  return { text: cursor.source.slice(start, cursor.offset), identifiers };
}

/** Reads `<Type>`, and returns the type. */
export function readType(cursor: Cursor): string {
  const start = cursor.offset;
  if (!cursor.take('<')) {
    cursor.expected('a type in angle brackets');
  }
  for (let depth = 1; depth > 0; ) {
    const piece = (cursor.match(STRING) ?? cursor.match(/=>|./y))?.[0];
    if (piece === undefined) {
      throw new GrammarError('This type is not closed on its line: add ">".', start);
    }
    depth += Number(piece === '<') - Number(piece === '>');
  }
  return cursor.source.slice(start + 1, cursor.offset - 1).trim() || 'unknown';
}
