// The ways through the indexes that meet the matches in an order that was asked for.
import { jsonEqual } from '../../../base/json.ts';
import { formatPath, type Path } from '../../../model/path.ts';
import { RANK } from '../../../query/compare.ts';
import type { SortKey } from '../../../query/order.ts';
import type { Filter, Order } from '../../../query/query.ts';
import { searchedWords } from '../../../query/text-search.ts';
import { NULL_KEY, POINT_PREFIX, valueKey } from '../format/sort-key.ts';
import { hasDerived, holdsArrays, isComplete, isSystemPath, ownIndex, type PlanContext, rangesOf } from './indexes.ts';
import { excludesMissing } from './missing.ts';
import { NearestPoints } from './nearest.ts';
import { byDistance, byValues, type Ranking } from './ranking.ts';
import { boundsAt, classSource, wordsName } from './sources.ts';
import { ALL_VALUES, BREADTH, intersect, prefixSpan, type Span } from './spans.ts';
import type { Feed, Leg, Terrain } from './walk.ts';
import { BestMatches, caselessPrefix, caselessRange, wordRanges } from './words.ts';

/** A way through the indexes that meets the matches in the order of the answer, and so can stop at the limit. */
export interface Lead {
  readonly name: string;
  readonly stages: readonly (readonly Leg[])[];
  /** Reads the stages in a way of its own, from the cursor on. They are walked if omitted. */
  readonly open?: (terrain: Terrain, after: SortKey | undefined) => Feed;
  readonly ranking: Ranking;
  readonly breadth: number;
  readonly scalars: readonly string[];
  /** The ordering path, if the whole class must be read to find the objects that lack it. */
  readonly incomplete?: Path;
}

type LeadMaker = (
  first: Order,
  conjuncts: readonly Filter[],
  order: readonly Order[],
  context: PlanContext,
) => Lead | undefined;

/** The lead that serves the first entry of an order, if an index of its path does. */
export const orderLead: LeadMaker = (first, ...rest) =>
  (first.search ? scoreLead : first.from ? nearestLead : first.caseless ? caselessLead : pathLead)(first, ...rest);

const pathLead: LeadMaker = ({ path, descending }, conjuncts, order, context) => {
  const index = ownIndex(path, context);
  if (!index) return undefined;
  const lead = { name: formatPath(path), ranking: byValues(order, 1), breadth: BREADTH.all, scalars: [] };
  const listsMissing = isComplete(path, context);
  // An array can match by one element and sort by another, which lies outside the bounds.
  const bounds = holdsArrays(index, context) ? [] : boundsAt(path, conjuncts, listsMissing);
  if (bounds.length > 0) {
    const { spans, breadth } = bounds.reduce(intersect);
    const scalars = isSystemPath(path) ? [] : [index];
    return { ...lead, breadth, scalars, stages: [rangesOf(path, spans, context) ?? []] };
  }
  if (listsMissing || excludesMissing(path, conjuncts))
    return { ...lead, stages: [rangesOf(path, [ALL_VALUES], context) ?? []] };

  const present = rangesOf(path, [{ ...ALL_VALUES, low: String(RANK.number) }], context) ?? [];
  const missing = classSource(context).ranges.map((range) => ({ ...range, label: NULL_KEY }));
  return { ...lead, incomplete: path, stages: descending ? [present, missing] : [missing, present] };
};

const caselessLead: LeadMaker = ({ path }, conjuncts, order, context) => {
  if (!hasDerived(['caseless', ...path], context)) return undefined;
  const whole = caselessRange(path, ALL_VALUES);
  const prefix = !holdsArrays(whole.index, context) && caselessPrefix(path, conjuncts);
  return {
    name: `caseless(${formatPath(path)})`,
    ranking: byValues(order, 1),
    ...(prefix
      ? { stages: [[caselessRange(path, prefix)]], breadth: BREADTH.narrow, scalars: [whole.index] }
      : { stages: [[whole]], breadth: BREADTH.all, scalars: [] }),
  };
};

const scoreLead: LeadMaker = ({ path, search, descending }, conjuncts, order, context) => {
  // Objects without a word would sort last, so the filter must rule them out.
  const isSame = (part: Filter): boolean =>
    part.kind === 'text' && part.term === search?.term && jsonEqual(part.path, path);
  if (!search || descending || !conjuncts.some(isSame) || !hasDerived(['words', ...path], context)) return undefined;
  const words = searchedWords(search);
  const ranges = wordRanges(path, words);
  if (!ranges) return undefined;
  const ranking = byValues(order, 1);
  const lead = { name: wordsName(path), ranking, breadth: BREADTH.narrow, scalars: [] };
  const [only] = words;
  if (only && words.length === 1 && !only.isPrefix) {
    return { ...lead, stages: [ranges.map((range) => ({ ...range, prefix: valueKey(only.text) }))] };
  }
  // Rows for words that are gone can put an object ahead of its place, and so ahead of a cursor that it follows.
  const start = (after: SortKey | undefined): string =>
    after && !context.isTripped ? ranking.groupOf(ranking.placeOf(after)) : '';
  return { ...lead, stages: [ranges], open: (terrain, after) => new BestMatches(terrain, ranges, start(after)) };
};

const nearestLead: LeadMaker = ({ path, from, descending }, conjuncts, order, context) => {
  // Objects without a point would sort first, so the filter must rule them out.
  const area = conjuncts.find(
    (filter) => filter.kind.startsWith('within') && 'path' in filter && jsonEqual(filter.path, path),
  );
  if (!from || descending || !area || isSystemPath(path) || !ownIndex(path, context)) return undefined;
  const farthest = area.kind === 'withinSphere' && jsonEqual(area.center, from) ? area.radians : Math.PI;
  const legsOf = (span: Span): Leg[] => rangesOf(path, [span], context) ?? [];
  return {
    name: `${formatPath(path)}, nearest first`,
    stages: [legsOf(prefixSpan(POINT_PREFIX))],
    open: (terrain, after) => new NearestPoints(terrain, { from, nearest: Number(after?.[0]) || 0, farthest, legsOf }),
    ranking: byDistance(order),
    breadth: BREADTH.all,
    scalars: [],
  };
};
