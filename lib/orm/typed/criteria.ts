import type { Reference } from '../../model/spellings/infer.ts';
import type { GeoPoint, Pointer } from '../../model/tagged.ts';
import type { Criteria } from '../criteria.ts';
import type { Entries, PathEntry, PathOf, PointerPath } from './paths.ts';

type Own = { path: 'objectId'; value: string } | { path: 'createdAt' | 'updatedAt'; value: Date };
type Queried<T> = Own | Entries<T, 'query'>;

/** Conditions on the fields `T`, in the notation of Parse and MongoDB. */
export type TypedWhere<T> = {
  readonly [E in Queried<T> as PathOf<E>]?: E extends PathEntry ? Condition<E['value']> : never;
} & { readonly [Join in '$and' | '$or' | '$nor']?: readonly TypedWhere<T>[] };

type Condition<Value> = unknown extends Value
  ? unknown
  : Operand<Value> | null | (Equality<Operand<Value> | null> & Operators<NonNullable<Value>>);

/** A condition on an array holds if it does for the whole, or for any element. */
type Operand<Value> = Value extends Pointer
  ? Reference
  : Value extends readonly (infer Element)[]
    ? Operand<Element> | readonly Operand<Element>[]
    : Exclude<Value, undefined>;

interface Equality<Value> {
  readonly $eq?: Value;
  readonly $ne?: Value;
  readonly $in?: readonly Value[];
  readonly $nin?: readonly Value[];
  readonly $exists?: boolean;
}

type Operators<Value> = [Value] extends [readonly (infer Element)[]]
  ? Operators<Element> & { readonly [Name in '$all' | '$containedBy']?: readonly Operand<Element>[] }
  : [Value] extends [string]
    ? Range<string> & TextOperators
    : [Value] extends [number]
      ? Range<number>
      : [Value] extends [Date]
        ? Range<Date>
        : [Value] extends [GeoPoint]
          ? GeoOperators
          : unknown extends Value
            ? { readonly [name: `$${string}`]: unknown }
            : unknown;

type Range<Value> = { readonly [Name in '$lt' | '$lte' | '$gt' | '$gte']?: Value };

interface TextOperators {
  readonly $regex?: string;
  readonly $options?: string;
  readonly $text?: {
    readonly $search: {
      readonly $term: string;
      readonly $caseSensitive?: boolean;
      readonly $diacriticSensitive?: boolean;
    };
  };
}

type Point = GeoPoint | readonly [longitude: number, latitude: number];
type Area =
  | { readonly $box: readonly [southwest: Point, northeast: Point] }
  | { readonly $polygon: readonly Point[] }
  | { readonly $centerSphere: readonly [center: Point, radians: number] };

type GeoOperators = { readonly $nearSphere?: Point; readonly $within?: Area; readonly $geoWithin?: Area } & {
  readonly [Name in `$maxDistance${'' | 'InRadians' | 'InKilometers' | 'InMiles'}`]?: number;
};

export type QueryPath<T> = PathOf<Queried<T>>;
type SortPath<T> = `${'' | '-'}${QueryPath<T> | `caseless(${QueryPath<T>})`}` | '$score';

type IsOrder<Text, Allowed> = Text extends `${infer First},${infer Rest}`
  ? First extends Allowed
    ? IsOrder<Rest extends ` ${infer Trimmed}` ? Trimmed : Rest, Allowed>
    : false
  : Text extends Allowed
    ? true
    : false;

export type KeyPath<T> = PathOf<Entries<T, 'keys'>>;
export type IncludePath<T> = PointerPath<T>;

/** Criteria whose names and values are checked against the fields `T`. */
export interface TypedCriteria<T, Include = IncludePath<T>, Key = KeyPath<T>, Order = SortPath<T>>
  extends Omit<Criteria, 'where' | 'order' | 'keys' | 'include'> {
  /** Conditions: `{ region: 'Europe', area: { $gt: 1000 } }`. A pointer is matched by an id, a Row or a pointer. */
  readonly where?: TypedWhere<T>;
  /** `'-area,name'` is by area descending, then by name. `caseless(name)` ignores case, and `$score` ranks a search. */
  readonly order?: IsOrder<Order, SortPath<T>> extends true ? Order : SortPath<T>;
  /** The fields to return. All if omitted. */
  readonly keys?: readonly Key[];
  /** The pointers to replace by their objects. One whose object is gone or hidden is left out. */
  readonly include?: readonly Include[];
}
