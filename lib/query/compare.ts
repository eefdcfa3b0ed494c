import { isArray, isObject, type Json, type JsonObject } from '../base/json.ts';
import { isPointer, type Pointer, pointer, timeOf } from '../model/tagged.ts';

/** MongoDB's order of types. A range only matches values of its own rank. */
export const RANK = { null: 0, number: 1, string: 2, object: 3, array: 4, boolean: 5, date: 6 } as const;

export function rankOf(value: Json | undefined): number {
  if (value === null || value === undefined) return RANK.null;
  if (isArray(value)) return RANK.array;
  if (isObject(value)) return timeOf(value) === undefined ? RANK.object : RANK.date;
  return typeof value === 'number' ? RANK.number : typeof value === 'string' ? RANK.string : RANK.boolean;
}

/** A total order of all values. Missing equals null, and the order of an object's keys does not count. */
export function compareValues(a: Json | undefined, b: Json | undefined): number {
  if (a === b) return 0;
  const rank = rankOf(a);
  const byRank = rank - rankOf(b);
  if (byRank !== 0 || rank === RANK.null) return byRank;
  if (typeof a === 'string' && typeof b === 'string') return compareStrings(a, b);
  if (isArray(a) && isArray(b)) return compareLists(a, b);
  // Pointers follow other objects, in the order in which an index lists them.
  if (isPointer(a) && isPointer(b)) return compareStrings(targetOf(a), targetOf(b));
  if (isPointer(a) || isPointer(b)) return isPointer(a) ? 1 : -1;
  if (rank === RANK.object && isObject(a) && isObject(b)) return compareLists(sortedEntries(a), sortedEntries(b));
  return Math.sign((timeOf(a) ?? Number(a)) - (timeOf(b) ?? Number(b)));
}

/** By code point, which is how DynamoDB and MongoDB order UTF-8. JavaScript's own `<` differs above U+FFFF. */
export function compareStrings(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const x = a.charCodeAt(i);
    const y = b.charCodeAt(i);
    if (x !== y) return liftSurrogate(x) - liftSurrogate(y);
  }
  return a.length - b.length;
}

/** Text that is the same for exactly the values that `compareValues` calls equal. */
export function equalityKey(value: Json): string {
  if (isArray(value)) return `[${value.map(equalityKey)}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const time = timeOf(value);
  const entries = Object.entries(isPointer(value) ? pointer(value.className, value.objectId) : value);
  return time === undefined ? `{${entries.map(equalityKey).sort()}}` : `@${time}`;
}

export function targetOf({ className, objectId }: Pointer): string {
  return `${className}/${objectId}`;
}

function liftSurrogate(unit: number): number {
  return unit >= 0xd800 && unit <= 0xdfff ? unit + 0x10000 : unit;
}

function compareLists(a: readonly Json[], b: readonly Json[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareValues(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function sortedEntries(object: JsonObject): Json[] {
  return Object.entries(object).sort(([a], [b]) => compareStrings(a, b));
}
