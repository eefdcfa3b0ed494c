import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings } from '../../../query/compare.ts';
import { type SortKey, sortKeyOf } from '../../../query/order.ts';
import type { Order } from '../../../query/query.ts';
import { ageKey, END, TIME_LENGTH, tiePrefix, valueKey } from '../format/sort-key.ts';
import type { IndexSource } from './sources.ts';

/** The order of an answer, and how it relates to the order in which a walk meets index rows. */
export interface Ranking {
  readonly order: readonly Order[];
  readonly descending: boolean;
  /** Set if the order is an index's own, because the query asked for none. */
  readonly isIncidental?: boolean;
  keyOf(object: StoredObject): SortKey;
  /** Where the walk meets the object with this key. */
  placeOf(key: SortKey): string;
  /** The start that a place shares with all those whose objects may sort either side of it. */
  groupOf(place: string): string;
}

/** For rows that run by creation time, which is the first entry of `order` if it has any. */
export function byAge(order: readonly Order[]): Ranking {
  return { ...byValues(order, 0), groupOf: (place) => (order.length > 1 ? place.slice(0, TIME_LENGTH) : place) };
}

/** For rows that run by the first `served` entries of `order`. With none, they tell nothing. */
export function byValues(order: readonly Order[], served: number): Ranking {
  return {
    order,
    descending: order[0]?.descending === true,
    keyOf: (object) => sortKeyOf(object, order),
    placeOf: (key) => key.slice(0, served).map(valueKey).join('') + ageKey(Number(key.at(-2)), String(key.at(-1))),
    groupOf(place) {
      let end = 0;
      for (let i = 0; i < served; i++) {
        const key = place.slice(end, place.indexOf(END, end) + 1);
        const tie = tiePrefix(key);
        if (tie !== undefined) return place.slice(0, end) + tie;
        end += key.length;
      }
      return served === order.length ? place : place.slice(0, end);
    },
  };
}

/** For a search whose place is the distance that it has covered. */
export function byDistance(order: readonly Order[]): Ranking {
  return { ...byValues(order, 1), groupOf: (place) => place.slice(0, place.indexOf(END) + 1) };
}

/** The order of `source` itself, in which an object stands at the first of its rows. */
export function byRow({ ranges }: IndexSource): Ranking {
  const firstRow = (object: StoredObject): string => {
    const age = ageKey(object.ctime, object.id);
    const rows = ranges.flatMap(({ low, high, keysOf }) =>
      keysOf(object)
        .map((key) => key + age)
        .filter((row) => compareStrings(low, row) <= 0 && compareStrings(row, high) <= 0),
    );
    return rows.sort(compareStrings)[0] ?? '';
  };
  return {
    order: [{ path: [] }],
    descending: false,
    isIncidental: true,
    keyOf: (object) => [firstRow(object), object.ctime, object.id],
    placeOf: ([row]) => String(row),
    groupOf: (place) => place,
  };
}
