// The stretches of a path's index in which the matches of a condition must lie.
import type { Json } from '../../../base/json.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings, RANK, rankOf } from '../../../query/compare.ts';
import { plainPattern } from '../../../query/pattern.ts';
import type { Comparison, FieldFilter } from '../../../query/query.ts';
import { boxAround, coverBox, coverCircle } from '../format/cells.ts';
import { elementKeys } from '../format/index-rows.ts';
import type { Derived } from '../format/indexing.ts';
import { NULL_KEY, OBJECT_KEY, POINT_PREFIX, prefixKey, TOP, tiePrefix, valueKey } from '../format/sort-key.ts';
import { INDEX_PARTS, MAX_RANGES } from '../limits.ts';

/** Sort keys from `low` to `high`. If they all share one value, `point` is its key, and they run oldest first. */
export interface Span {
  readonly low: string;
  readonly high: string;
  readonly point?: string;
}

export interface KeyRange extends Span {
  readonly index: string;
  /** The value keys under which this index lists an object. */
  readonly keysOf: (object: StoredObject) => readonly string[];
  readonly derived?: Derived;
}

export const ALL_PARTS: readonly number[] = Array.from({ length: INDEX_PARTS }, (_, part) => part);

/** With no statistics, a guess at how much of a class an index leaves to read. Less is better. */
export const BREADTH = { composite: 1, value: 2, narrow: 3, common: 4, open: 5, type: 7, readers: 8, all: 9 } as const;

export interface Bounds {
  readonly spans: readonly Span[];
  readonly breadth: number;
}

export const ALL_VALUES: Span = { low: String(RANK.null), high: RANK.date + TOP };

export function pointSpan(point: string): Span {
  return { low: point, high: point + TOP, point };
}

export function prefixSpan(prefix: string): Span {
  return { low: prefix, high: prefix + TOP };
}

export function cellSpans(cells: readonly string[]): Span[] {
  return cells.map((cell) => prefixSpan(POINT_PREFIX + cell));
}

/** Nothing if objects that lack the path can match, unless the index `isComplete` and so lists them too. */
export function boundsOf(filter: FieldFilter, isComplete: boolean): Bounds | undefined {
  switch (filter.kind) {
    case 'eq':
      return valueBounds([filter.value], isComplete);
    case 'in':
      return valueBounds(filter.values, isComplete);
    case 'containedBy':
      return undefined;
    case 'exists':
      return { spans: [ALL_VALUES], breadth: BREADTH.type };
    case 'regex':
    case 'text': {
      const prefix = filter.kind === 'regex' ? literalPrefix(filter.pattern, filter.flags) : '';
      return { spans: [prefixSpan(prefixKey(prefix))], breadth: prefix ? BREADTH.narrow : BREADTH.type };
    }
    case 'withinSphere': {
      const cells = coverCircle(filter.center, filter.radians);
      return { spans: cellSpans(cells), breadth: cells[0] === '' ? BREADTH.open : BREADTH.narrow };
    }
    case 'withinBox':
    case 'withinPolygon': {
      const corners = filter.kind === 'withinBox' ? [filter.southwest, filter.northeast] : filter.vertices;
      return { spans: cellSpans(corners.length > 0 ? coverBox(boxAround(corners)) : []), breadth: BREADTH.narrow };
    }
    case 'containsPoint':
      return { spans: [pointSpan(OBJECT_KEY)], breadth: BREADTH.type };
    default:
      return comparisonBounds(filter.kind, filter.value, isComplete);
  }
}

/** Where both hold. That is only where the matches lie if an object has one value there, not an array of them. */
export function intersect(a: Bounds, b: Bounds): Bounds {
  const spans = a.spans.flatMap((x) => b.spans.flatMap((y) => clipSpan({ ...y, ...x }, y.low, y.high) ?? []));
  const isClosed = a.breadth === BREADTH.open && b.breadth === BREADTH.open;
  return { spans, breadth: isClosed ? BREADTH.narrow : Math.min(a.breadth, b.breadth) };
}

export function clipSpan<T extends Span>(span: T, from: string, to: string): T | undefined {
  const low = compareStrings(from, span.low) > 0 ? from : span.low;
  const high = compareStrings(to, span.high) < 0 ? to : span.high;
  return compareStrings(low, high) <= 0 ? { ...span, low, high } : undefined;
}

function valueBounds(values: readonly Json[], isComplete: boolean): Bounds | undefined {
  if (!isComplete && values.includes(null)) return undefined;
  // An array that equals another has its first element, too.
  const keys = [...new Set(values.map((value) => elementKeys(value)[0] ?? NULL_KEY))].sort(compareStrings);
  const isCommon = keys.some((key) => key === NULL_KEY || key === OBJECT_KEY || key.startsWith(String(RANK.boolean)));
  if (keys.length <= MAX_RANGES)
    return { spans: keys.map(pointSpan), breadth: isCommon ? BREADTH.common : BREADTH.value };

  const size = Math.ceil(keys.length / MAX_RANGES);
  const spans = keys.flatMap((low, i) =>
    i % size === 0 ? [{ low, high: (keys[i + size - 1] ?? keys.at(-1)) + TOP }] : [],
  );
  return { spans, breadth: BREADTH.open };
}

function comparisonBounds(kind: Comparison, value: Json, isComplete: boolean): Bounds | undefined {
  const rank = rankOf(value);
  const isStrict = kind === 'lt' || kind === 'gt';
  if (rank === RANK.null) return valueBounds(isStrict ? [] : [null], isComplete);
  if (rank === RANK.array) return { spans: [ALL_VALUES], breadth: BREADTH.type };
  const ofRank = prefixSpan(String(rank));
  if (rank === RANK.object) return { spans: [ofRank], breadth: BREADTH.type };

  const key = valueKey(value);
  const skipsKey = isStrict && tiePrefix(key) === undefined;
  const span = kind.startsWith('g')
    ? { ...ofRank, low: skipsKey ? key + TOP : key }
    : { ...ofRank, high: skipsKey ? key : key + TOP };
  return { spans: [span], breadth: BREADTH.open };
}

/** What every match of an anchored pattern starts with. */
function literalPrefix(pattern: string, flags: string): string {
  return /[im]/.test(flags) ? '' : literalAfter(/^\^/, pattern, flags);
}

/** The plain text that a pattern must match right after `anchor`, if it starts with that. It errs towards less. */
export function literalAfter(anchor: RegExp, pattern: string, flags: string): string {
  const plain = plainPattern(pattern, flags);
  const rest = plain.replace(anchor, '');
  if (rest === plain || rest.replace(/\\./gs, '').includes('|')) return '';
  let literal = '';
  for (const [, escaped, bare] of rest.matchAll(/(?:\\([^\w])|([^\\^$.*+?()[\]{}]))(?![*?{(])/guy)) {
    literal += escaped ?? bare;
  }
  return literal;
}
