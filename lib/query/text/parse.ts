import { QueryError } from '../../base/errors.ts';
import { QuerySyntaxError } from './errors.ts';
import { MAX_STATEMENT_LENGTH } from './limits.ts';
import { ParseError, parse } from './parser.generated.ts';
import { TextReading } from './reading.ts';
import type { ParameterValues, PreparedStatement, Statement } from './statement.ts';

/** Sets of tokens that read better under one word. */
const SUMMARIES: readonly (readonly [string, readonly string[]])[] = [
  ['a condition', ['a name', '"not"', '"("', '"readable"', '"true"', '"false"']],
  ['a value', ['a name', 'a string', 'a number', 'a :parameter', '"true"', '"false"', '"null"', '"["', '"{"']],
];
/** Other spellings of what is listed anyway. */
const UNLISTED = ['a `name`', 'a position'];

/** Parses `text` once. Parameters are bound afterwards, as values, so no value can change what the statement says. */
export function prepareStatement(text: string): PreparedStatement {
  if (text.length > MAX_STATEMENT_LENGTH) {
    throw new QueryError(
      `A query may have ${MAX_STATEMENT_LENGTH} characters at most: pass long values as parameters.`,
    );
  }
  try {
    return parse(text, new TextReading(text));
  } catch (error) {
    throw error instanceof ParseError ? explain(text, error) : error;
  }
}

/** Parses a statement of the query language, and binds its parameters to `values`. */
export function parseStatement(text: string, values?: ParameterValues): Statement {
  return prepareStatement(text).bind(values);
}

function explain(text: string, { offset, found, expected: tokens }: ParseError): QuerySyntaxError {
  if (/^["'`]$/.test(found)) {
    return new QuerySyntaxError(text, offset, `this ${found} is never closed`, [found]);
  }
  let expected = tokens.filter((token) => !UNLISTED.includes(token));
  for (const [summary, members] of SUMMARIES) {
    if (members.every((member) => expected.includes(member))) {
      expected = [summary, ...expected.filter((token) => !members.includes(token))];
    }
  }
  const wanted = [expected.slice(0, -1).join(', '), expected.at(-1)].filter(Boolean).join(' or ');
  const seen = found ? JSON.stringify(found.slice(0, 40)) : 'the end';
  return new QuerySyntaxError(text, offset, `expected ${wanted}, but found ${seen}`, expected);
}
