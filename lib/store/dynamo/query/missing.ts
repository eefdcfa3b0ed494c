// What a filter says about the objects that lack a path, which only a complete index lists.
import { jsonEqual } from '../../../base/json.ts';
import type { Path } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { compileFilter } from '../../../query/evaluate.ts';
import { linearPatterns } from '../../../query/linear-pattern.ts';
import type { Filter } from '../../../query/query.ts';
import { isComplete, ownIndex, type PlanContext } from './indexes.ts';
import { boundsAt, pathOf } from './sources.ts';

const EMPTY: StoredObject = { className: '', id: '', version: 1, ctime: 0, mtime: 0, data: {} };

/** Whether every match has the field at `path`. A deeper path can be there in one element and missing in the next. */
export function excludesMissing(path: Path, conjuncts: readonly Filter[]): boolean {
  const isOnPath = (filter: Filter): boolean => {
    if (filter.kind === 'not') return isOnPath(filter.filter);
    return 'filters' in filter ? filter.filters.every(isOnPath) : 'path' in filter && jsonEqual(filter.path, path);
  };
  return path.length === 1 && conjuncts.some((each) => isOnPath(each) && !compileFilter(each, linearPatterns)(EMPTY));
}

/** A path that is searched for null, which its index could serve if it were complete. */
export function soughtMissing(conjuncts: readonly Filter[], context: PlanContext): Path | undefined {
  const isSought = (path: Path): boolean =>
    ownIndex(path, context) !== undefined &&
    !isComplete(path, context) &&
    boundsAt(path, conjuncts, false).length < boundsAt(path, conjuncts, true).length;
  return conjuncts.map(pathOf).find((path) => path && isSought(path));
}
