import { type Json, jsonEqual } from '../base/json.ts';
import type { Path } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { isGeoPoint } from '../model/tagged.ts';
import { compareValues } from './compare.ts';
import { fieldElements } from './field-values.ts';
import { radiansBetween } from './geo.ts';
import { conjunctsOf, type FieldFilter, type Order, type Query } from './query.ts';
import { foldText, searchScore } from './text-search.ts';

/** An object's place in an order: one value for each entry, then its creation time and id. */
export type SortKey = readonly Json[];

export type ScoreOrder = Required<Pick<Order, 'path' | 'search'>>;

export function sortKeyOf(object: StoredObject, order: readonly Order[]): SortKey {
  return [...order.map((entry) => sortValueOf(object, entry)), object.ctime, object.id];
}

export function compareSortKeys(a: SortKey, b: SortKey, order: readonly Order[]): number {
  for (const [i, value] of a.entries()) {
    const difference = compareValues(value, b[i]);
    if (difference !== 0) return (order[i] ?? order.at(-1))?.descending ? -difference : difference;
  }
  return 0;
}

/** Whether `entry` goes by the values themselves. */
export function isByValue({ from, caseless, search }: Order): boolean {
  return !from && !caseless && !search;
}

export function withoutCase<Value extends Json | undefined>(value: Value): Value | string {
  return typeof value === 'string' ? foldText(value) : value;
}

/** The order that puts the best match of `condition` first. */
export function scoreOrder({ kind: _kind, path, ...search }: Extract<FieldFilter, { kind: 'text' }>): ScoreOrder {
  return { path, search };
}

/** `query`, with the best match first if it has no order and searches one of the paths whose `words` are indexed. */
export function rankedByDefault(query: Query, words: readonly Path[] = []): Query {
  const search = conjunctsOf(query.filter)
    .filter((part) => part.kind === 'text')
    .find(({ path }) => words.some((indexed) => jsonEqual(indexed, path)));
  return search && !query.order?.length ? { ...query, order: [scoreOrder(search)] } : query;
}

/** As in MongoDB, an array sorts by its least element ascending and by its greatest descending. */
function sortValueOf(object: StoredObject, { path, descending, from, caseless, search }: Order): Json {
  const elements = fieldElements(object, path).map((value) => (caseless ? withoutCase(value) : value));
  if (search) return 0 - searchScore(search, elements);
  const values = from ? elements.filter(isGeoPoint).map((point) => radiansBetween(point, from)) : elements;
  const direction = descending ? -1 : 1;
  return values.reduce((best, value) => (compareValues(value, best) * direction < 0 ? value : best), values[0]) ?? null;
}
