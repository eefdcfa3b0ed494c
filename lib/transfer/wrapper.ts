import { isArray, isObject, type Json, type JsonObject } from '../base/json.ts';
import type { Sourced } from './row.ts';
import { quote } from './text.ts';

const IDS = ['objectId', '_id', 'id', 'className'];
/** How far inside a file's only object a list of rows is looked for. */
const MAX_WRAPPERS = 4;

/** The first object of a file, or a problem if it may be a wrapper around the real rows. */
export function unlessWrapper(sourced: Sourced, isAlone: boolean): Sourced {
  if ('problem' in sourced || IDS.some((key) => key in sourced.row)) return sourced;
  const { place, row } = sourced;
  const list = isAlone ? findList(row, MAX_WRAPPERS, holdsAnyRows) : findList(row, 1, holdsObjects);
  const around = list
    ? `the rows in ${quote(list.join('.'))}`
    : isAlone && holdsKeyedRows(row) && 'a row under each key';
  if (!around) return sourced;
  const wayOut =
    'Save the rows as a list of objects in a file of its own, or pass --format jsonl to import this as it is.';
  return { place, problem: `It may be one object, or a wrapper around ${around}. ${wayOut}` };
}

function findList(object: JsonObject, depth: number, holdsRows: (value: Json) => boolean): string[] | undefined {
  for (const [key, value] of Object.entries(object)) {
    const rest = holdsRows(value) ? [] : depth > 1 && isPlain(value) && findList(value, depth - 1, holdsRows);
    if (rest) return [key, ...rest];
  }
  return undefined;
}

function isPlain(value: Json): value is JsonObject {
  return isObject(value) && !('__type' in value);
}

function holdsObjects(value: Json): boolean {
  return isArray(value) && value.length > 0 && value.every(isPlain);
}

/** As Firebase exports them, and as pandas does its columns: several objects that share a key. */
function holdsKeyedRows(value: Json): boolean {
  const [first, ...others] = isPlain(value) ? Object.values(value) : [];
  const sharesKey = (other: Json): boolean => isPlain(other) && Object.keys(other).some((key) => key in Object(first));
  return first !== undefined && isPlain(first) && others.length > 0 && others.every(sharesKey);
}

function holdsAnyRows(value: Json): boolean {
  return holdsObjects(value) || holdsKeyedRows(value) || (isArray(value) && value.length > 1 && value.every(isArray));
}
