import { type Json, jsonEqual } from '../../../base/json.ts';
import { formatPath, type Path } from '../../../model/path.ts';
import { isByValue } from '../../../query/order.ts';
import { conjunctsOf, type Filter, type Order, type Query } from '../../../query/query.ts';
import { compositeIndex, keysAt } from '../format/index-rows.ts';
import { TOP } from '../format/sort-key.ts';
import { MAX_RANGES } from '../limits.ts';
import { isSystemPath, ownIndex, type PlanContext, rangesOf } from './indexes.ts';
import { type Lead, orderLead } from './leads.ts';
import { soughtMissing } from './missing.ts';
import { byAge, byRow, byValues, type Ranking } from './ranking.ts';
import { boundsAt, classSource, type IndexSource, readersSource, sourcesOf } from './sources.ts';
import { ALL_VALUES, BREADTH, clipSpan, intersect, type KeyRange, pointSpan } from './spans.ts';
import type { Leg } from './walk.ts';

export interface QueryPlan {
  readonly lead: Lead;
  /** Other sources. If one of them runs out before the lead has filled the page, it holds the whole answer. */
  readonly rivals: readonly IndexSource[];
  /** A path for which the class must be read, because its index does not list the objects that lack it. */
  readonly incomplete: Path | undefined;
}

const MAX_RIVALS = 3;

export function planQuery({ filter, order = [] }: Query, context: PlanContext): QueryPlan {
  const conjuncts = conjunctsOf(filter);
  const composites = context.removed ? [] : context.indexing.composites.filter(({ length }) => length > 1);
  const sources = [
    ...composites.flatMap((paths) => compositeSource(paths, conjuncts, context) ?? []),
    ...sourcesOf(conjuncts, context),
    ...[readersSource(conjuncts, context) ?? []].flat(),
    classSource(context),
  ].sort((a, b) => a.breadth - b.breadth);
  const planOf = (lead: Lead, used?: IndexSource): QueryPlan => ({
    lead,
    rivals: sources.filter((source) => source !== used && source.breadth < BREADTH.all).slice(0, MAX_RIVALS),
    incomplete: lead.incomplete ?? soughtMissing(conjuncts, context),
  });

  const [first] = order;
  const [best = classSource(context)] = sources;
  const oldestFirst = sources.find(({ ranges }) => ranges.every(({ point }) => point !== undefined)) ?? best;
  if (!first && oldestFirst.breadth > BREADTH.common && oldestFirst !== best) {
    return planOf(leadOf(best, byRow(best), best.ranges), best);
  }
  if (!first || (isSystemPath(first.path, 'createdAt') && isByValue(first))) {
    return planOf(leadOf(oldestFirst, byAge(order), ageLegs(oldestFirst, conjuncts, context)), oldestFirst);
  }
  const [lead] = [
    ...composites.flatMap((paths) => compositeLead(paths, conjuncts, order, context) ?? []),
    ...[orderLead(first, conjuncts, order, context) ?? []].flat(),
  ].sort((a, b) => a.breadth - b.breadth);
  if (!lead) return planOf(leadOf(best, byValues(order, 0), best.ranges), best);
  // The search for the nearest keeps within a circle around its own centre, so that circle is no rival to it.
  const isCircle = (part: Filter): boolean => part.kind === 'withinSphere' && jsonEqual(part.center, first.from);
  const covered = conjuncts.some(isCircle) ? formatPath(first.path) : lead.breadth < BREADTH.all && lead.name;
  return planOf(
    lead,
    sources.find(({ name }) => name === covered),
  );
}

/** Every range that a plan may read. */
export function legsOf({ lead, rivals }: QueryPlan): Leg[] {
  return [...lead.stages.flat(), ...rivals.flatMap(({ ranges }) => ranges)];
}

/** The ids that a query is confined to, if it names them. */
export function namedIds(filter: Filter | undefined): string[] | undefined {
  for (const part of conjunctsOf(filter)) {
    if ((part.kind !== 'eq' && part.kind !== 'in') || !isSystemPath(part.path, 'objectId')) continue;
    const values: readonly Json[] = 'values' in part ? part.values : [part.value];
    return values.filter((value) => typeof value === 'string');
  }
  return undefined;
}

function leadOf({ name, breadth, scalars }: IndexSource, ranking: Ranking, legs: readonly Leg[]): Lead {
  return { name, breadth, scalars, ranking, stages: [legs] };
}

/** Rows of one value run oldest first, so bounds on `createdAt` narrow them too. */
function ageLegs({ ranges }: IndexSource, conjuncts: readonly Filter[], context: PlanContext): Leg[] {
  const bounds = boundsAt(['createdAt'], conjuncts, true);
  const spans = bounds.length > 0 ? bounds.reduce(intersect).spans : [];
  const [ages] = spans.length === 1 ? (rangesOf(['createdAt'], spans, context) ?? []) : [];
  return ranges.flatMap((range) => {
    const prefix = range.point ?? '';
    return clipSpan({ ...range, prefix }, prefix + (ages?.low ?? ''), prefix + (ages?.high ?? TOP)) ?? [];
  });
}

/** Serves equalities on the index's first paths, with an order on the rest. */
function compositeLead(
  paths: readonly Path[],
  conjuncts: readonly Filter[],
  order: readonly Order[],
  context: PlanContext,
): Lead | undefined {
  const fixed = paths.findIndex((path) => jsonEqual(path, order[0]?.path));
  const ordered = paths.slice(fixed);
  const isInOrder = (path: Path, i: number): boolean => {
    const entry = order[i];
    return !!entry && jsonEqual(path, entry.path) && isByValue(entry) && !entry.descending === !order[0]?.descending;
  };
  if (fixed < 0 || !ordered.every(isInOrder)) return undefined;
  const source = compositeRanges(paths, fixed, conjuncts, context);
  return source && leadOf(source, byValues(order, ordered.length), source.legs);
}

/**
 * Serves equalities on all the index's paths but the last, with any condition on that one. Fewer will do if the first
 * path has no index of its own.
 */
function compositeSource(
  paths: readonly Path[],
  conjuncts: readonly Filter[],
  context: PlanContext,
): IndexSource | undefined {
  const isBounded = boundsAt(paths.at(-1) ?? [], conjuncts, true).length > 0;
  const fewest = !ownIndex(paths[0] ?? [], context) ? 1 : isBounded ? paths.length - 1 : Number.POSITIVE_INFINITY;
  for (let fixed = paths.length; fixed >= fewest; fixed--) {
    const source = compositeRanges(paths, fixed, conjuncts, context);
    if (source) return source;
  }
  return undefined;
}

function compositeRanges(
  paths: readonly Path[],
  fixed: number,
  conjuncts: readonly Filter[],
  context: PlanContext,
): (IndexSource & { legs: Leg[] }) | undefined {
  let prefixes = [''];
  for (const path of paths.slice(0, fixed)) {
    const equality = boundsAt(path, conjuncts, true).find(({ spans }) => spans.every(({ point }) => point));
    if (!equality || prefixes.length * equality.spans.length > MAX_RANGES) return undefined;
    prefixes = prefixes.flatMap((prefix) => equality.spans.map(({ point }) => prefix + point));
  }
  const index = compositeIndex(paths);
  const next = paths[fixed];
  // Arrays on the first of several paths are not marked, so that path is not narrowed.
  const canNarrow = next && !context.arrays.has(index) && fixed > 0;
  const bounds = canNarrow ? boundsAt(next, conjuncts, true) : [];
  const narrowed = bounds.length > 0 ? bounds.reduce(intersect) : undefined;
  const spans = next ? (narrowed?.spans ?? [ALL_VALUES]) : [pointSpan('')];
  if (prefixes.length * spans.length > MAX_RANGES) return undefined;

  const legs = prefixes.flatMap((prefix) =>
    spans.map((span): KeyRange & Leg => ({
      index,
      prefix,
      low: prefix + span.low,
      high: prefix + span.high,
      point: next ? undefined : prefix,
      keysOf: (object) => (next ? keysAt(object, next, true) : ['']).map((key) => prefix + key),
    })),
  );
  return {
    name: `(${paths.map(formatPath).join(', ')})`,
    legs,
    ranges: legs.map(({ prefix: _prefix, ...range }) => range),
    breadth: fixed > 0 ? BREADTH.composite : BREADTH.readers,
    scalars: narrowed ? [index] : [],
  };
}
