import type { Bytes } from '../../base/bytes.ts';
import { LimitError, messageOf } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { isArray } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import { readLimited } from '../../base/read-limited.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { MAX_BODY_BYTES, MAX_BODY_DEPTH } from '../limits.ts';

export function readBytes(message: Request | Response): Promise<Bytes> {
  return readLimited(message, MAX_BODY_BYTES, "A request's body");
}

/** JSON that the rest of the code can walk without care: not too deep, and with finite numbers. */
export function readJson(text: string, what: string, code?: number): Json {
  let value: Json;
  try {
    value = parseJson(text);
  } catch (error) {
    throw new ParseError(code, `${what} is not valid JSON: ${messageOf(error)}`);
  }
  check(value, what, 0);
  return value;
}

function check(value: Json, what: string, depth: number): void {
  if (typeof value === 'number' && !Number.isFinite(value)) {
    throw new ParseError(CODE.invalidJson, `${what} holds a number that is too large for a double.`);
  }
  if (typeof value !== 'object' || value === null) return;
  if (depth >= MAX_BODY_DEPTH) throw new LimitError(`${what} is nested over ${MAX_BODY_DEPTH} levels deep.`);
  for (const child of Object.values(value)) check(child, what, depth + 1);
}

/** PHP writes an empty map as `[]`. */
export function orEmptyObject(value: Json): Json {
  return isArray(value) && value.length === 0 ? {} : value;
}
