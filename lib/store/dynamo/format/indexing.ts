import { ConfigError } from '../../../base/errors.ts';
import { isArray, isObject, type Json, type JsonObject, jsonEqual } from '../../../base/json.ts';
import type { Layout } from '../../../model/layout.ts';
import { isPosition, type Path, startsWithPath } from '../../../model/path.ts';
import { isTagged } from '../../../model/tagged.ts';
import {
  FIRST_COMPLETE_NESTED_PATHS,
  FIRST_COMPLETE_PATHS,
  MAX_COMPOSITE_PATHS,
  MAX_SHARDS,
  MAX_SPREAD_PATHS,
  MAX_UNSPREAD_ELEMENTS,
} from '../limits.ts';

/** Which index rows and claims the objects of a class have. */
export type Indexing = {
  readonly shards: number;
  readonly unindexed: readonly Path[];
  /** Paths whose index also lists the objects that lack them, which sort first. */
  readonly complete: readonly Path[];
  readonly composites: readonly (readonly Path[])[];
  readonly uniques: readonly (readonly Path[])[];
  readonly derived: readonly Derived[];
  /**
   * Objects have no leaves. The first release reads them, but would lose fields if it made one outgrow its head, so it
   * is `fenced` out of writing them. The symbol `dynamo:small` lets it in, for a class whose objects never grow so.
   */
  readonly compact?: 'fenced' | 'small';
};

/**
 * An index of a path's words, of its text without case, or of its subtree over many partition keys. A `spread` path is
 * also `unindexed`, once its rows have moved. See first-release.ts for how these are stored.
 */
export type Derived = readonly [kind: 'words' | 'caseless' | 'spread', ...path: Path];

/** What a class has come to index by itself. */
export interface Learned {
  readonly complete?: readonly Path[];
  readonly spread?: readonly Path[];
}

export function indexingOf(layout: Layout, { complete = [], spread = [] }: Learned = {}): Indexing {
  const { indexes = [], words = [], caseless = [], compact, symbols } = layout;
  const unindexed = compact ? [[]] : (layout.unindexed ?? []);
  // A unique index on one path needs no rows of its own if that path's index finds the object.
  const composites = indexes.filter(
    ({ paths, unique }) => !unique || paths.length > 1 || paths.some((path) => !isIndexed({ unindexed }, path)),
  );
  const indexing: Indexing = {
    ...(compact && { compact: symbols?.some(({ name }) => name === 'dynamo:small') ? 'small' : 'fenced' }),
    shards: shardsOf(layout),
    unindexed,
    complete,
    derived: distinct([
      ...words.map((path): Derived => ['words', ...path]),
      ...caseless.map((path): Derived => ['caseless', ...path]),
      ...spread.filter((path) => isIndexed({ unindexed }, path)).map((path): Derived => ['spread', ...path]),
    ]),
    composites: distinct(
      composites.map(({ paths }) => paths).filter(({ length }) => length > 0 && length <= MAX_COMPOSITE_PATHS),
    ),
    uniques: distinct(indexes.filter(({ unique }) => unique).map(({ paths }) => paths)),
  };
  return onceSpread(indexing);
}

/** `indexing`, with its spread paths gone from their first indexes. */
export function onceSpread(indexing: Indexing): Indexing {
  const unindexed = distinct([...indexing.unindexed, ...derivedPaths(indexing, 'spread')]);
  return { ...indexing, unindexed, complete: indexing.complete.filter((path) => isIndexed({ unindexed }, path)) };
}

export function derivedPaths({ derived }: Indexing, kind: Derived[0]): Path[] {
  return derived.flatMap(([other, ...path]) => (other === kind ? [path] : []));
}

/** The spread path that `path` is at or under, unless it is kept out of every index. */
export function spreadRoot(indexing: Indexing, path: Path): Path | undefined {
  const roots = derivedPaths(indexing, 'spread');
  const root = roots.find((each) => startsWithPath(path, each));
  return root && isIndexed({ unindexed: indexing.unindexed.filter((each) => !includes(roots, each)) }, path)
    ? root
    : undefined;
}

/** The paths at which `data` has an array that would crowd one partition key, as far as the class has room for them. */
export function crowdedPaths(data: JsonObject, indexing: Indexing): Path[] {
  const visit = (value: Json, path: Path): Path[] => {
    if (typeof value !== 'object' || !isIndexed(indexing, path)) return [];
    if (isObject(value)) return Object.entries(value).flatMap(([key, child]) => visit(child, [...path, key]));
    return crowdOf(value) > MAX_UNSPREAD_ELEMENTS && !spreadRoot(indexing, path) ? [path] : [];
  };
  return visit(data, []).slice(0, Math.max(0, MAX_SPREAD_PATHS - derivedPaths(indexing, 'spread').length));
}

/** The most rows that `value` can have in one index. */
function crowdOf(value: Json): number {
  if (isArray(value)) return value.reduce<number>((sum, item) => sum + crowdOf(item), 0);
  return isObject(value) ? Object.values(value).reduce<number>((most, child) => Math.max(most, crowdOf(child)), 1) : 1;
}

/** The paths of a class's first object, as a guess at those that it will be ordered by. */
export function likelyPaths(data: JsonObject): Path[] {
  const nested = Object.entries(data).flatMap(([key, value]) =>
    isObject(value) && !isTagged(value)
      ? Object.keys(value)
          .filter((inner) => !isPosition(inner) && !isObject(value[inner]))
          .map((inner) => [key, inner])
      : [],
  );
  const paths = [...Object.keys(data).map((key) => [key]), ...nested.slice(0, FIRST_COMPLETE_NESTED_PATHS)];
  return paths.slice(0, FIRST_COMPLETE_PATHS);
}

/** `current` and the indexes that `wanted` adds to it. */
export function withAdditions(current: Indexing, wanted: Indexing): Indexing {
  return {
    ...current,
    complete: distinct([...current.complete, ...wanted.complete]).filter((path) => isIndexed(current, path)),
    composites: distinct([...current.composites, ...wanted.composites]),
    uniques: distinct([...current.uniques, ...wanted.uniques]),
    derived: distinct([...current.derived, ...wanted.derived]),
  };
}

/** What a reader can rely on while objects follow any of `indexings`. */
export function commonIndexing(indexings: readonly Indexing[]): Indexing {
  return indexings.reduce((a, b) => ({
    shards: Math.max(a.shards, b.shards),
    unindexed: [...a.unindexed, ...b.unindexed],
    complete: a.complete.filter((path) => includes(b.complete, path)),
    composites: a.composites.filter((paths) => includes(b.composites, paths)),
    uniques: a.uniques.filter((paths) => includes(b.uniques, paths)),
    derived: a.derived.filter((index) => includes(b.derived, index)),
  }));
}

/** Equality in which the order of declaration does not count. */
export function sameIndexing(a: Indexing, b: Indexing): boolean {
  const covers = (x: Indexing, y: Indexing): boolean =>
    (['unindexed', 'complete', 'composites', 'uniques', 'derived'] as const).every((list) =>
      y[list].every((item) => includes(x[list], item)),
    );
  return a.shards === b.shards && a.compact === b.compact && covers(a, b) && covers(b, a);
}

export function isIndexed({ unindexed }: Pick<Indexing, 'unindexed'>, path: Path): boolean {
  return !unindexed.some((subtree) => startsWithPath(path, subtree));
}

export function includes(list: readonly (Path | readonly Path[])[], item: Path | readonly Path[]): boolean {
  return list.some((other) => jsonEqual(other, item));
}

export function distinct<T extends Path | readonly Path[]>(list: readonly T[]): T[] {
  return list.filter((item, i) => !includes(list.slice(0, i), item));
}

function shardsOf({ symbols }: Layout): number {
  const shards = symbols?.find(({ name }) => name === 'dynamo:shards')?.value ?? 1;
  if (typeof shards === 'number' && Number.isInteger(shards) && shards >= 1 && shards <= MAX_SHARDS) return shards;
  throw new ConfigError(`dynamo:shards must be a whole number from 1 to ${MAX_SHARDS}, not ${shards}.`);
}
