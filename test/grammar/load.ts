import { readFileSync } from 'node:fs';
import { generate } from 'selvedge/grammar';

export const grammarText = (name) => readFileSync(new URL(`grammars/${name}.y`, import.meta.url), 'utf8');

/** Generates a parser in JavaScript and runs its module. */
export function parserFor(source) {
  const { parser, diagnostics } = generate(source, { language: 'javascript' });
  if (!parser) throw new Error(diagnostics.map(({ message }) => message).join('\n'));
  return new Function(`'use strict';${parser.code.replace(/^export /gm, '')}\nreturn parse;`)();
}

export function accepts(parse, input) {
  try {
    parse(input);
    return true;
  } catch (error) {
    if (error.name !== 'ParseError') throw error;
    return false;
  }
}
