// Which index holds the values at a path, and where in it some of them lie.
import { getOwn } from '../../../base/json.ts';
import { isPosition, type Path } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compareStrings, RANK } from '../../../query/compare.ts';
import type { Query } from '../../../query/query.ts';
import { type ClassRecord, readableIndexing } from '../format/class-record.ts';
import { standIn } from '../format/first-release.ts';
import {
  compositeIndex,
  keysAt,
  partOfKey,
  pathIndex,
  SYSTEM_PATHS,
  spreadIndex,
  systemIndex,
} from '../format/index-rows.ts';
import { type Derived, type Indexing, includes, isIndexed, spreadRoot } from '../format/indexing.ts';
import { leafPath } from '../format/leaves.ts';
import { END, POINT_PREFIX, POINTER_PREFIX, TOP } from '../format/sort-key.ts';
import { byteLength } from '../format/text.ts';
import { MAX_PATH_BYTES, MAX_RANGES } from '../limits.ts';
import { ALL_PARTS, ALL_VALUES, clipSpan, type KeyRange, prefixSpan, type Span } from './spans.ts';
import type { Leg } from './walk.ts';

export interface PlanContext {
  readonly indexing: Indexing;
  /** Tombstones match too. They are only listed by id and time. */
  readonly removed: boolean;
  /** Indexes that turned out to hold arrays. */
  readonly arrays: Set<string>;
  /** The first release has written beside the class's derived indexes. */
  readonly isTripped?: boolean;
}

export function contextOf(record: ClassRecord, { removed = false }: Pick<Query, 'removed'>, now: number): PlanContext {
  return {
    indexing: readableIndexing(record, now),
    removed,
    arrays: new Set(),
    isTripped: record.tripwire === 'tripped',
  };
}

/** A tagged value has one row, at its own path. These are the rows that may hide a key inside one. */
const TAGGED_PREFIXES: Readonly<Record<string, readonly string[]>> = {
  __type: [POINT_PREFIX, POINTER_PREFIX, String(RANK.date)],
  iso: [String(RANK.date)],
  className: [POINTER_PREFIX],
  objectId: [POINTER_PREFIX],
  latitude: [POINT_PREFIX],
  longitude: [POINT_PREFIX],
};
const MAX_POSITIONS = 3;

/** Stands for all the parts of a spread path's index. */
const SPREAD = 'spread';

export function isSystemPath(path: Path, name?: string): boolean {
  return path.length === 1 && (name ? path[0] === name : SYSTEM_PATHS.includes(path[0] ?? ''));
}

/** The one index that holds exactly the values at `path`, so that its order is theirs. */
export function ownIndex(path: Path, context: PlanContext): string | undefined {
  if (isSystemPath(path)) return path[0];
  if (context.removed) return undefined;
  if (isDeclared(path, context)) return compositeIndex([path]);
  if (indexedPaths(path, context)?.length !== 1 || taggedPrefixes(path).length > 0) return undefined;
  return isIndexed(context.indexing, path) ? pathIndex(path) : SPREAD;
}

/** Whether an index is known to hold arrays, which a spread one is taken to. */
export function holdsArrays(index: string, { arrays }: PlanContext): boolean {
  return index === SPREAD || arrays.has(index);
}

export function isComplete(path: Path, context: PlanContext): boolean {
  const index = ownIndex(path, context);
  if (!index) return false;
  if (index === SPREAD) return hasDerived(['spread', ...path], context);
  return isSystemPath(path) || isDeclared(path, context) || includes(context.indexing.complete, path);
}

export function hasDerived(index: Derived, { indexing, removed }: PlanContext): boolean {
  return !removed && includes(indexing.derived, index);
}

/** Lists the objects that the first release has written since they got their rows in `index`. */
export function strayLeg(index: Derived): Leg {
  return { ...ALL_VALUES, index: compositeIndex(standIn(index)) };
}

function isDeclared(path: Path, { indexing, removed }: PlanContext): boolean {
  return !removed && includes(indexing.composites, [path]);
}

/** The ranges that hold the objects with a value in `spans` at `path`, if that is indexed. */
export function rangesOf(path: Path, spans: readonly Span[], context: PlanContext): KeyRange[] | undefined {
  const listsMissing = isComplete(path, context);
  const keysOf = (object: StoredObject): string[] => keysAt(object, path, listsMissing);
  if (isSystemPath(path)) {
    const indexes = (context.removed ? [false, true] : [false]).map((removed) => systemIndex(path[0] ?? '', removed));
    const isAge = isSystemPath(path, 'createdAt');
    const ranges = isAge ? spans.flatMap(ageSpan).map((span) => ({ ...span, keysOf: () => [''] })) : spans;
    return indexes.flatMap((index) => ranges.map((range) => ({ keysOf, ...range, index })));
  }
  if (isDeclared(path, context)) return spans.map((span) => ({ ...span, index: compositeIndex([path]), keysOf }));
  const parentKeys = (object: StoredObject): string[] => keysAt(object, path.slice(0, -1), false);
  return (context.removed ? undefined : indexedPaths(path, context))?.flatMap((indexed) => [
    ...pathRanges(indexed, spans, keysOf, context),
    ...pathRanges(indexed.slice(0, -1), taggedPrefixes(path).map(prefixSpan), parentKeys, context),
  ]);
}

/** Of a spread path, one value lies in one part, and any other span in all. */
function pathRanges(path: Path, spans: readonly Span[], keysOf: KeyRange['keysOf'], context: PlanContext): KeyRange[] {
  const root = !isIndexed(context.indexing, path) && spreadRoot(context.indexing, path);
  if (!root) return spans.map((span) => ({ ...span, index: pathIndex(path), keysOf }));
  const isMany = spans.filter(({ point }) => !point).length * ALL_PARTS.length > MAX_RANGES;
  return (isMany ? [hullOf(spans)] : spans).flatMap((span) =>
    (span.point ? [partOfKey(span.point)] : ALL_PARTS).map(
      (part): KeyRange => ({ ...span, index: spreadIndex(path, part), derived: ['spread', ...root], keysOf }),
    ),
  );
}

function hullOf(spans: readonly Span[]): Span {
  const ends = spans.flatMap(({ low, high }) => [low, high]).sort(compareStrings);
  return { low: ends[0] ?? '', high: ends.at(-1) ?? '' };
}

/** Index paths leave out array positions, and a key of digits may be a position or an object's key. */
function indexedPaths(path: Path, { indexing }: PlanContext): Path[] | undefined {
  const [first, ...rest] = path;
  if (first === undefined || rest.filter(isPosition).length > MAX_POSITIONS) return undefined;
  if (byteLength(leafPath(path)) > MAX_PATH_BYTES) return undefined;
  const paths = rest.reduce<Path[]>(
    (starts, key) => starts.flatMap((start) => (isPosition(key) ? [[...start, key], start] : [[...start, key]])),
    [[first]],
  );
  return paths.every((each) => isIndexed(indexing, each) || spreadRoot(indexing, each)) ? paths : undefined;
}

function taggedPrefixes(path: Path): readonly string[] {
  return (path.length > 1 && getOwn(TAGGED_PREFIXES, path.at(-1) ?? '')) || [];
}

/** The class's own index has no value before the time, so a span of dates is a span of ages under the empty point. */
function ageSpan(span: Span): Span[] {
  const dates = clipSpan(span, String(RANK.date), RANK.date + TOP);
  const age = (key: string): string => key.slice(1).replace(END, '');
  return dates ? [{ low: age(dates.low), high: age(dates.high), point: '' }] : [];
}
