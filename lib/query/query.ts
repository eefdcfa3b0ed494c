import type { Json } from '../base/json.ts';
import type { Path } from '../model/path.ts';
import type { GeoPoint } from '../model/tagged.ts';

export type Comparison = 'eq' | 'lt' | 'lte' | 'gt' | 'gte';

/**
 * A condition on one object, as plain data. The paths `objectId`, `createdAt` and `updatedAt` name the object's id and
 * times. There are few kinds on purpose: `$ne`, `$nin` and `$nor` are `not`s, and `$all` is an `and` of equalities.
 */
export type Filter =
  | { readonly kind: 'and' | 'or'; readonly filters: readonly Filter[] }
  | { readonly kind: 'not'; readonly filter: Filter }
  | { readonly kind: 'readableBy'; readonly principals: readonly string[] }
  | FieldFilter;

export type FieldFilter = { readonly path: Path } & (
  | { readonly kind: Comparison; readonly value: Json }
  | { readonly kind: 'in' | 'containedBy'; readonly values: readonly Json[] }
  | { readonly kind: 'exists' }
  | { readonly kind: 'regex'; readonly pattern: string; readonly flags: string }
  | ({ readonly kind: 'text' } & TextSearch)
  | { readonly kind: 'withinSphere'; readonly center: GeoPoint; readonly radians: number }
  | { readonly kind: 'withinBox'; readonly southwest: GeoPoint; readonly northeast: GeoPoint }
  | { readonly kind: 'withinPolygon'; readonly vertices: readonly GeoPoint[] }
  | { readonly kind: 'containsPoint'; readonly point: GeoPoint }
);

export interface TextSearch {
  readonly term: string;
  readonly caseSensitive?: boolean;
  readonly diacriticSensitive?: boolean;
}

/** One key to sort by. */
export interface Order {
  readonly path: Path;
  readonly descending?: boolean;
  /** Orders by the distance from this point instead of by value. */
  readonly from?: GeoPoint;
  /** Orders text without regard to case and accents. */
  readonly caseless?: boolean;
  /** Orders by how well the text answers this search, best first. */
  readonly search?: TextSearch;
}

/** What to count matches by. */
export interface TallyKey {
  /** Empty to count them all together. */
  readonly path: Path;
  /** Count an object under each different element of an array, and leave out nulls and what is missing. */
  readonly each?: boolean;
}

/** A question to a Store, as plain data. A `where` object, a text query and a builder all become this. */
export interface Query {
  readonly className: string;
  readonly filter?: Filter;
  /**
   * Ties go by creation time, then id, in the direction of the last entry. Without an order, a Store picks a stable
   * one: the best match of an indexed search, or else oldest first, unless that would mean reading past the limit.
   */
  readonly order?: readonly Order[];
  /** The cursor of the page before, from the same Store and query. */
  readonly after?: string;
  readonly skip?: number;
  /** Every match if omitted. */
  readonly limit?: number;
  /** The caller will not ask whether more follows `limit`, so a cache of its answer need not watch that. */
  readonly ignoresRest?: boolean;
  /** The subtrees to return. All if omitted. */
  readonly keys?: readonly Path[];
  /** Pointers to replace by their objects. The Database does this; Stores ignore it. */
  readonly include?: readonly Path[];
  /** For a count that has to be cheap: a Store may throw a QueryError rather than read more index rows than this. */
  readonly maxKeys?: number;
  /** For a count: it may be too high while a large commit is under way, which saves a Store two round trips. */
  readonly mayOvercount?: boolean;
  /** Tombstones match too. */
  readonly removed?: boolean;
  /** The caller only counts the matches by this, so a Store may answer with `tallies` for all of them, and no objects. */
  readonly tally?: TallyKey;
}

/** All of `filters`, flattened. With none, it matches everything. */
export function and(filters: readonly (Filter | undefined)[]): Filter {
  return join(
    'and',
    filters.filter((filter) => filter !== undefined),
  );
}

/** Any of `filters`, flattened. With none, it matches nothing. */
export function or(filters: readonly Filter[]): Filter {
  return join('or', filters);
}

export function not(filter: Filter): Filter {
  return filter.kind === 'not' ? filter.filter : { kind: 'not', filter };
}

/** The conditions that must all hold. */
export function conjunctsOf(filter: Filter | undefined): Filter[] {
  if (!filter) return [];
  return filter.kind === 'and' ? filter.filters.flatMap(conjunctsOf) : [filter];
}

/** The conditions on fields anywhere in `filter`. */
export function fieldFilters(filter: Filter | undefined): FieldFilter[] {
  if (!filter || filter.kind === 'readableBy') return [];
  if (filter.kind === 'not') return fieldFilters(filter.filter);
  return 'filters' in filter ? filter.filters.flatMap(fieldFilters) : [filter];
}

function join(kind: 'and' | 'or', parts: readonly Filter[]): Filter {
  const filters = parts.flatMap((part) => (part.kind === kind ? part.filters : [part]));
  return filters.length === 1 && filters[0] ? filters[0] : { kind, filters };
}
