// The first release knows no derived index, and may write beside this one. So each is stored as a composite index, its
// stand-in, on a path that no object has and on `updatedAt`. That release gives whatever it writes a row there, and so
// lists the objects whose derived rows may be wrong: the strays. This release never writes such a row of its own accord.
import type { Path } from '../../../model/path.ts';
import { type Derived, type Indexing, includes } from './indexing.ts';

export type StoredIndexing = Omit<Indexing, 'derived'>;

const HIDDEN = '\0';

/** Stored as both complete and unindexed, which the first release puts right before it writes anything. */
const TRIPWIRE: Path = [HIDDEN];

export function standIn([kind, ...path]: Derived): Path[] {
  return [[HIDDEN + kind, ...path], ['updatedAt']];
}

/** The rows that the first release writes under `indexing`. */
export function asFirstRelease(indexing: Indexing): Indexing {
  return { ...indexing, composites: [...indexing.composites, ...indexing.derived.map(standIn)], derived: [] };
}

export function toStored(indexing: Indexing, withTripwire = false): StoredIndexing {
  const { derived: _none, ...stored } = asFirstRelease(indexing);
  if (!withTripwire) return stored;
  return { ...stored, unindexed: [...stored.unindexed, TRIPWIRE], complete: [...stored.complete, TRIPWIRE] };
}

export function fromStored(stored: StoredIndexing): Indexing {
  const isStandIn = ([first]: readonly Path[]): unknown => first?.[0]?.startsWith(HIDDEN);
  const isReal = (path: Path): boolean => !includes([TRIPWIRE], path);
  return {
    ...stored,
    unindexed: stored.unindexed.filter(isReal),
    complete: stored.complete.filter(isReal),
    composites: stored.composites.filter((paths) => !isStandIn(paths)),
    derived: stored.composites.filter(isStandIn).map(([first = []]): Derived => {
      const kind = first[0]?.slice(HIDDEN.length) as Derived[0];
      return [kind, ...first.slice(1)];
    }),
  };
}

export function hasTripwire(stored: StoredIndexing): boolean {
  return includes(stored.complete, TRIPWIRE);
}
