// A source is a set of index ranges that lists every match of a filter, and perhaps other objects too.
import { jsonEqual } from '../../../base/json.ts';
import { formatPath, type Path } from '../../../model/path.ts';
import { RANK } from '../../../query/compare.ts';
import { conjunctsOf, type Filter } from '../../../query/query.ts';
import { EVERYONE, READERS_INDEX } from '../format/index-rows.ts';
import { leafPath } from '../format/leaves.ts';
import { valueKey } from '../format/sort-key.ts';
import { MAX_RANGES } from '../limits.ts';
import { hasDerived, holdsArrays, isComplete, isSystemPath, ownIndex, type PlanContext, rangesOf } from './indexes.ts';
import { type Bounds, BREADTH, boundsOf, intersect, type KeyRange, pointSpan, prefixSpan } from './spans.ts';
import { caselessPrefix, caselessRange, wordRanges, wordsSought } from './words.ts';

export interface IndexSource {
  readonly name: string;
  readonly ranges: readonly KeyRange[];
  readonly breadth: number;
  /** Indexes that must hold no arrays for this source to be right. */
  readonly scalars: readonly string[];
}

/** Every source for `conjuncts`, the most promising first. */
export function sourcesOf(conjuncts: readonly Filter[], context: PlanContext): IndexSource[] {
  const named = conjuncts.map(pathOf).filter((path) => path !== undefined);
  const paths = new Map(named.map((path) => [leafPath(path), path]));
  const sources = [
    ...[...paths.values()].flatMap((path) => pathSources(path, conjuncts, context)),
    ...[...paths.values()].flatMap((path) => textSources(path, conjuncts, context)),
    ...conjuncts.flatMap((filter) => (filter.kind === 'or' ? (unionSource(filter.filters, context) ?? []) : [])),
  ];
  return sources.sort((a, b) => a.breadth - b.breadth);
}

export function classSource(context: PlanContext): IndexSource {
  const ranges = rangesOf(['createdAt'], [prefixSpan(String(RANK.date))], context) ?? [];
  return { name: 'createdAt', ranges, breadth: BREADTH.all, scalars: [] };
}

export function readersSource(conjuncts: readonly Filter[], context: PlanContext): IndexSource | undefined {
  const principals = conjuncts.find((filter) => filter.kind === 'readableBy')?.principals;
  if (context.removed || !principals?.includes(EVERYONE) || principals.length > MAX_RANGES) return undefined;
  const ranges = [...new Set(principals.map(valueKey))].map((key) => ({
    ...pointSpan(key),
    index: READERS_INDEX,
    keysOf: () => [key],
  }));
  return { name: 'readers', ranges, breadth: BREADTH.readers, scalars: [] };
}

/** The bounds that each of `conjuncts` puts on `path`, the tightest first. */
export function boundsAt(path: Path, conjuncts: readonly Filter[], listsMissing: boolean): Bounds[] {
  const bounds = conjuncts.flatMap((filter) => {
    if (!jsonEqual(pathOf(filter), path)) return [];
    return boundsOf('path' in filter ? filter : { kind: 'eq', path, value: null }, listsMissing) ?? [];
  });
  return bounds.sort((a, b) => a.breadth - b.breadth);
}

function textSources(path: Path, conjuncts: readonly Filter[], context: PlanContext): IndexSource[] {
  const sourceOf = (name: string, ranges: readonly KeyRange[] | undefined): IndexSource[] =>
    ranges ? [{ name, ranges, breadth: BREADTH.narrow, scalars: [] }] : [];
  const prefix = hasDerived(['caseless', ...path], context) && caselessPrefix(path, conjuncts);
  const searches = hasDerived(['words', ...path], context)
    ? conjuncts.filter((part) => jsonEqual(pathOf(part), path))
    : [];
  return [
    ...(prefix ? sourceOf(`caseless(${formatPath(path)})`, [caselessRange(path, prefix)]) : []),
    ...searches.map(wordsSought).flatMap((words) => sourceOf(wordsName(path), words && wordRanges(path, words))),
  ];
}

export function wordsName(path: Path): string {
  return `the words of ${formatPath(path)}`;
}

function pathSources(path: Path, conjuncts: readonly Filter[], context: PlanContext): IndexSource[] {
  const bounds = boundsAt(path, conjuncts, isComplete(path, context));
  const sourceOf = ({ spans, breadth }: Bounds, scalars: string[]): IndexSource[] => {
    const ranges = rangesOf(path, spans, context);
    return ranges ? [{ name: formatPath(path), ranges, breadth, scalars }] : [];
  };
  const [best] = bounds;
  if (best && isSystemPath(path)) return sourceOf(bounds.reduce(intersect), []);
  const index = ownIndex(path, context);
  const canIntersect = bounds.length > 1 && index && !holdsArrays(index, context);
  if (canIntersect && !best?.spans.every(({ point }) => point)) return sourceOf(bounds.reduce(intersect), [index]);
  return bounds.flatMap((each) => sourceOf(each, []));
}

function unionSource(branches: readonly Filter[], context: PlanContext): IndexSource | undefined {
  const sources: IndexSource[] = [];
  for (const branch of branches) {
    const [best] = sourcesOf(conjunctsOf(branch), context);
    if (!best) return undefined;
    sources.push(best);
  }
  const ranges = sources.flatMap((source) => source.ranges);
  if (ranges.length > 2 * MAX_RANGES) return undefined;
  return {
    name: [...new Set(sources.map(({ name }) => name))].join(' or ') || 'nothing',
    ranges,
    breadth: Math.max(BREADTH.value, ...sources.map(({ breadth }) => breadth)),
    scalars: sources.flatMap(({ scalars }) => scalars),
  };
}

/** The path of a condition that an index may serve. Not existing is served as being null. */
export function pathOf(filter: Filter): Path | undefined {
  if (filter.kind === 'not') return filter.filter.kind === 'exists' ? filter.filter.path : undefined;
  return 'path' in filter ? filter.path : undefined;
}
