import { ConfigError } from '../../../base/errors.ts';
import { isObject, type JsonObject, jsonEqual } from '../../../base/json.ts';
import type { Layout } from '../../../model/layout.ts';
import { isPosition, type Path, startsWithPath } from '../../../model/path.ts';
import { isTagged } from '../../../model/tagged.ts';
import { FIRST_COMPLETE_NESTED_PATHS, FIRST_COMPLETE_PATHS, MAX_COMPOSITE_PATHS, MAX_SHARDS } from '../limits.ts';

/** Which index rows and claims the objects of a class have. */
export type Indexing = {
  readonly shards: number;
  readonly unindexed: readonly Path[];
  /** Paths whose index also lists the objects that lack them, which sort first. */
  readonly complete: readonly Path[];
  readonly composites: readonly (readonly Path[])[];
  readonly uniques: readonly (readonly Path[])[];
  /**
   * Objects have no leaves. The first release reads them, but would lose fields if it made one outgrow its head, so it
   * is `fenced` out of writing them. The symbol `dynamo:small` lets it in, for a class whose objects never grow so.
   */
  readonly compact?: 'fenced' | 'small';
};

export function indexingOf(layout: Layout, complete: readonly Path[]): Indexing {
  const { indexes = [], compact, symbols } = layout;
  const unindexed = compact ? [[]] : (layout.unindexed ?? []);
  // A unique index on one path needs no rows of its own if that path's index finds the object.
  const composites = indexes.filter(
    ({ paths, unique }) => !unique || paths.length > 1 || paths.some((path) => !isIndexed({ unindexed }, path)),
  );
  return {
    ...(compact && { compact: symbols?.some(({ name }) => name === 'dynamo:small') ? 'small' : 'fenced' }),
    shards: shardsOf(layout),
    unindexed,
    complete: complete.filter((path) => isIndexed({ unindexed }, path)),
    composites: distinct(
      composites.map(({ paths }) => paths).filter(({ length }) => length > 0 && length <= MAX_COMPOSITE_PATHS),
    ),
    uniques: distinct(indexes.filter(({ unique }) => unique).map(({ paths }) => paths)),
  };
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
  }));
}

/** Equality in which the order of declaration does not count. */
export function sameIndexing(a: Indexing, b: Indexing): boolean {
  const covers = (x: Indexing, y: Indexing): boolean =>
    (['unindexed', 'complete', 'composites', 'uniques'] as const).every((list) =>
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

function distinct<T extends Path | readonly Path[]>(list: readonly T[]): T[] {
  return list.filter((item, i) => !includes(list.slice(0, i), item));
}

function shardsOf({ symbols }: Layout): number {
  const shards = symbols?.find(({ name }) => name === 'dynamo:shards')?.value ?? 1;
  if (typeof shards === 'number' && Number.isInteger(shards) && shards >= 1 && shards <= MAX_SHARDS) return shards;
  throw new ConfigError(`dynamo:shards must be a whole number from 1 to ${MAX_SHARDS}, not ${shards}.`);
}
