import { isArray, type Json } from '../base/json.ts';
import { aclAllows, type StoredObject } from '../model/stored-object.ts';
import { geoPoint, isGeoPoint, isPolygon } from '../model/tagged.ts';
import { compareValues, equalityKey, rankOf } from './compare.ts';
import { fieldElements, fieldValues } from './field-values.ts';
import { isInBox, isInPolygon, radiansBetween } from './geo.ts';
import type { PatternEngine } from './pattern.ts';
import type { Comparison, FieldFilter, Filter } from './query.ts';
import { compileTextSearch } from './text-search.ts';

export type Predicate = (object: StoredObject) => boolean;
type ValueTest = (value: Json | undefined) => boolean;

const ACCEPTS: Record<Comparison, (order: number) => boolean> = {
  eq: (order) => order === 0,
  lt: (order) => order < 0,
  lte: (order) => order <= 0,
  gt: (order) => order > 0,
  gte: (order) => order >= 0,
};

/** The one evaluator. Whatever a Store's indexes suggest, this decides what matches. */
export function compileFilter(filter: Filter | undefined, patterns: PatternEngine): Predicate {
  if (!filter) return () => true;
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const parts = filter.filters.map((part) => compileFilter(part, patterns));
      const quantifier = filter.kind === 'and' ? 'every' : 'some';
      return (object) => parts[quantifier]((matches) => matches(object));
    }
    case 'not': {
      const matches = compileFilter(filter.filter, patterns);
      return (object) => !matches(object);
    }
    case 'readableBy':
      return (object) => aclAllows(object.acl, 'read', filter.principals);
    case 'containedBy': {
      const isAllowed = memberOf(filter.values);
      return (object) => fieldElements(object, filter.path).every((value) => value !== undefined && isAllowed(value));
    }
    default: {
      const test = compileTest(filter, patterns);
      return (object) =>
        fieldValues(object, filter.path).some((value) => test(value) || (isArray(value) && value.some(test)));
    }
  }
}

/** A condition on one value. An array satisfies it if it does as a whole, or if any element does. */
function compileTest(filter: FieldFilter, patterns: PatternEngine): ValueTest {
  switch (filter.kind) {
    case 'exists':
      return (value) => value !== undefined;
    case 'in':
    case 'containedBy':
      return memberOf(filter.values);
    case 'regex': {
      const matches = patterns(filter.pattern, filter.flags);
      return (value) => typeof value === 'string' && matches(value);
    }
    case 'text': {
      const matches = compileTextSearch(filter);
      return (value) => typeof value === 'string' && matches(value);
    }
    case 'withinSphere':
      return (value) => isGeoPoint(value) && radiansBetween(value, filter.center) <= filter.radians;
    case 'withinBox':
      return (value) => isGeoPoint(value) && isInBox(value, filter.southwest, filter.northeast);
    case 'withinPolygon':
      return (value) => isGeoPoint(value) && isInPolygon(value, filter.vertices);
    case 'containsPoint':
      return (value) =>
        isPolygon(value) &&
        isInPolygon(
          filter.point,
          value.coordinates.map((vertex) => geoPoint(...vertex)),
        );
    default: {
      const rank = rankOf(filter.value);
      const accepts = ACCEPTS[filter.kind];
      return (value) => rankOf(value) === rank && accepts(compareValues(value, filter.value));
    }
  }
}

/** A hash lookup, because a subquery can put thousands of values in one list. */
function memberOf(values: readonly Json[]): ValueTest {
  const keys = new Set(values.map(equalityKey));
  return (value) => keys.has(equalityKey(value ?? null));
}
