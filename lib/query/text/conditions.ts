import type { Path } from '../../model/path.ts';
import { EARTH_RADIUS } from '../geo.ts';
import { escapePattern } from '../pattern.ts';
import { and, type Comparison, type Filter, not, or } from '../query.ts';
import type { Located, TextField, TextReading, Word } from './reading.ts';
import type { Unbound } from './statement.ts';
import * as types from './value-types.ts';
import { constant, map, typed, type Value } from './values.ts';

/** Binds to `undefined` when an optional parameter was left out. It then drops out of whatever it is part of. */
export type TextCondition = Unbound<Filter | undefined>;
/** A condition that still lacks its field. */
export type Test = (path: Path) => TextCondition;
export type Anchor = 'anywhere' | 'start' | 'end';
export type Unit = keyof typeof EARTH_RADIUS | 'radians';

export function join(combine: (filters: readonly Filter[]) => Filter, parts: readonly TextCondition[]): TextCondition {
  return (values) => {
    const filters = parts.flatMap((part) => part(values) ?? []);
    return filters.length > 0 ? combine(filters) : undefined;
  };
}

export function negate(condition: TextCondition): TextCondition {
  return (values) => {
    const filter = condition(values);
    return filter && not(filter);
  };
}

export function always(reading: TextReading, at: Located, truth: boolean): TextCondition {
  reading.countCondition(at);
  return () => (truth ? and([]) : or([]));
}

export function readableBy(reading: TextReading, list: Value): TextCondition {
  reading.countCondition(list);
  const names = typed(reading, list, types.listOf(types.STRING, 'a list of principals'));
  return map(names, (principals): Filter => ({ kind: 'readableBy', principals })).bind;
}

export function onField(reading: TextReading, field: TextField, test: Test): TextCondition {
  reading.countCondition(field);
  return test(field.path);
}

export function opposite(test: Test): Test {
  return (path) => negate(test(path));
}

export function exists(path: Path): TextCondition {
  return () => ({ kind: 'exists', path });
}

export function compare(kind: Comparison, operand: Value): Test {
  return testOf(operand, (path, value) => ({ kind, path, value }));
}

/** Each end drops out by itself, so `between :min? and :max?` serves a form with either left blank. */
export function between(low: Value, high: Value): Test {
  return (path) => join(and, [compare('gte', low)(path), compare('lte', high)(path)]);
}

export function member(kind: 'in' | 'containedBy', list: Value): Test {
  return testOf(list, (path, values) => ({ kind, path, values: types.asList(values) }));
}

export function hasAll(reading: TextReading, list: Value): Test {
  reading.hasExpanding = true;
  return testOf(typed(reading, list, types.REQUIRED_VALUES), (path, values) =>
    and(values.map((value) => ({ kind: 'eq', path, value }))),
  );
}

export function substring(reading: TextReading, anchor: Anchor, operand: Value, caseSensitive: boolean): Test {
  return testOf(typed(reading, operand, types.SUBSTRING), (path, text) => ({
    kind: 'regex',
    path,
    pattern: (anchor === 'start' ? '^' : '') + escapePattern(text) + (anchor === 'end' ? '$' : ''),
    flags: caseSensitive ? '' : 'i',
  }));
}

export function matches(reading: TextReading, source: Value, letters: Value): Test {
  const both = pair(typed(reading, source, types.PATTERN), typed(reading, letters, types.FLAGS));
  return testOf(both, (path, [pattern, flags]) => ({ kind: 'regex', path, pattern, flags }));
}

export function matchesLiteral(reading: TextReading, token: Word): Test {
  const end = token.text.lastIndexOf('/');
  const flags = constant({ start: token.start + end + 1 }, token.text.slice(end + 1));
  return matches(reading, constant(token, token.text.slice(1, end)), flags);
}

export function search(
  reading: TextReading,
  operand: Value,
  caseSensitive: boolean,
  diacriticSensitive: boolean,
): Test {
  const test = testOf(typed(reading, operand, types.PATTERN), (path, term) => ({
    kind: 'text',
    path,
    term,
    ...(caseSensitive && { caseSensitive }),
    ...(diacriticSensitive && { diacriticSensitive }),
  }));
  return (path) => {
    reading.searched.push(path);
    return test(path);
  };
}

export function withinSphere(reading: TextReading, radius: Value, unit: Unit, point: Value): Test {
  const both = pair(typed(reading, radius, types.DISTANCE), typed(reading, point, types.POINT));
  const perRadian = unit === 'radians' ? 1 : EARTH_RADIUS[unit];
  return testOf(both, (path, [distance, center]) => ({
    kind: 'withinSphere',
    path,
    center,
    radians: distance / perRadian,
  }));
}

export function withinShape(reading: TextReading, shape: Value): Test {
  const wanted = "a list of points (a box's two corners, or a polygon's three or more), or a distance with its unit";
  const corners = types.narrow(types.listOf(types.POINT, ''), wanted, ({ length }) => length >= 2);
  return testOf(typed(reading, shape, corners), (path, vertices) => {
    const [southwest, northeast, third] = vertices;
    return southwest && northeast && !third
      ? { kind: 'withinBox', path, southwest, northeast }
      : { kind: 'withinPolygon', path, vertices };
  });
}

export function covers(reading: TextReading, operand: Value): Test {
  return testOf(typed(reading, operand, types.POINT), (path, point) => ({ kind: 'containsPoint', path, point }));
}

function testOf<T>(operand: Value<T>, build: (path: Path, value: T) => Filter): Test {
  return (path) => map(operand, (value) => build(path, value)).bind;
}

function pair<A, B>(first: Value<A>, second: Value<B>): Value<[A, B]> {
  return {
    start: first.start,
    bind(values) {
      const a = first.bind(values);
      const b = second.bind(values);
      return a === undefined || b === undefined ? undefined : [a, b];
    },
  };
}
