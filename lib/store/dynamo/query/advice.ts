// What to tell whoever asked a query that ran out of budget. An index is advised only if the planner would take it up.
import { jsonEqual } from '../../../base/json.ts';
import type { Layout } from '../../../model/layout.ts';
import { formatPath, type Path } from '../../../model/path.ts';
import { isByValue } from '../../../query/order.ts';
import { conjunctsOf, type Filter, type Query } from '../../../query/query.ts';
import { distinct, type Indexing, includes, indexingOf, withAdditions } from '../format/indexing.ts';
import { MAX_COMPOSITE_PATHS } from '../limits.ts';
import { hasDerived, ownIndex, type PlanContext } from './indexes.ts';
import { legsOf, planQuery } from './plan.ts';
import { pathOf } from './sources.ts';
import { BREADTH, boundsOf } from './spans.ts';
import { wordsSought } from './words.ts';

const FILL = 'run `selvedge backfill` or wait for the scheduled job';

/** `coming` is what the class will have once all that is declared has been filled. */
export function adviceFor(query: Query, context: PlanContext, coming: Indexing): string {
  const read = (indexing: Indexing): string[] =>
    legsOf(planQuery(query, { ...context, indexing })).map(({ index, low }) => index + low);
  const helps = (indexing: Indexing): boolean => !jsonEqual(read(indexing), read(context.indexing));
  if (helps(coming)) return `An index for it is still being filled: ${FILL}.`;
  if (query.removed) return 'Removed objects are indexed by objectId, createdAt and updatedAt only: narrow it by one.';

  const unserved = conditionsOf(query.filter).filter(isUnserved);
  const searched = pathsOf(unserved.filter(wordsSought));
  const words = searched.filter((path) => !hasDerived(['words', ...path], context));
  const [first] = query.order ?? [];
  const caseless = first?.caseless && !hasDerived(['caseless', ...first.path], context) ? [first.path] : [];
  const indexes = (words.length > 0 ? [] : indexesFor(query, context)).map((paths) => ({ paths }));
  const layout: Layout = { words, caseless, indexes };
  const declarations = [
    ...words.map((path) => kindDeclaration(path, 'words', 'text')),
    ...caseless.map((path) => kindDeclaration(path, 'caseless', 'caseless')),
    ...indexes.map(({ paths }) => `an index on (${paths.map(formatPath).join(', ')})`),
  ];
  const steps = [...new Set(unserved.filter((condition) => !wordsSought(condition)).map(rewriting))];
  if (helps(withAdditions(context.indexing, indexingOf(layout)))) {
    steps.push(`Declare ${declarations.join(' and ')}, then ${FILL}.`);
  }
  return steps.length > 0 ? steps.join(' ') : reshaping(query);
}

/** The conditions on fields, each with its `not`. */
function conditionsOf(filter: Filter | undefined): Filter[] {
  if (!filter || filter.kind === 'readableBy') return [];
  return 'filters' in filter ? filter.filters.flatMap(conditionsOf) : [filter];
}

function pathsOf(conditions: readonly Filter[]): Path[] {
  return distinct(conditions.map(pathOf).filter((path) => path !== undefined));
}

/** Whether an index of its path's values would leave all of them, or all of one type, to be read. */
function isUnserved(condition: Filter): boolean {
  if (!('path' in condition)) return pathOf(condition) === undefined;
  return (boundsOf(condition, true)?.breadth ?? BREADTH.all) >= BREADTH.type;
}

/** One on the equalities and then the order or a range, and one on each other path that is tested and has none. */
function indexesFor(query: Query, context: PlanContext): Path[][] {
  const { filter, order = [] } = query;
  const isEquality = ({ kind }: Filter): boolean => kind === 'eq' || kind === 'in' || kind === 'not';
  const conjuncts = conjunctsOf(filter).filter((part) => !isUnserved(part));
  const turn = order.findIndex((entry) => !isByValue(entry) || !entry.descending !== !order[0]?.descending);
  const ordered = order.slice(0, turn < 0 ? MAX_COMPOSITE_PATHS : turn).map(({ path }) => path);
  const last = ordered.length > 0 ? ordered : pathsOf(conjuncts.filter((part) => !isEquality(part))).slice(0, 1);
  const fixed = pathsOf(conjuncts.filter(isEquality)).filter((path) => !includes(last, path));
  const composite = [...fixed, ...last].slice(-MAX_COMPOSITE_PATHS);
  const tested = pathsOf(conditionsOf(filter).filter((part) => !isUnserved(part)));
  const singles = tested.filter((path) => !ownIndex(path, context) && !includes(composite, path));
  const { incomplete } = planQuery(query, context);
  const isNew = (paths: readonly Path[]): boolean =>
    paths.length > 1
      ? !includes(context.indexing.composites, paths)
      : paths.some((path) => !ownIndex(path, context) || jsonEqual(path, incomplete));
  return [composite, ...singles.map((path) => [path])].filter(isNew);
}

function kindDeclaration(path: Path, kind: string, inParse: string): string {
  const name = formatPath(path);
  return `index: '${kind}' on ${name} (in a Parse schema, the index { "${name}": "${inParse}" })`;
}

function rewriting(condition: Filter): string {
  const inner = condition.kind === 'not' ? condition.filter : condition;
  const subject = 'path' in inner ? `condition on ${formatPath(inner.path)}` : 'negation';
  const wayOut =
    condition.kind === 'regex'
      ? "anchor it with ^, or search for its words with index: 'words'"
      : 'name the values that are wanted, by an equality, $in or a range';
  return `No index can serve its ${subject}: ${wayOut}.`;
}

/** For a query that has every index it can use. */
function reshaping({ filter, order = [] }: Query): string {
  const [first] = order;
  if (order.some(({ descending }) => !descending !== !first?.descending)) {
    return 'An index runs in one direction: give every entry of the order the same one.';
  }
  const tested = pathsOf(conditionsOf(filter));
  const wayOut =
    first && tested.length > 0 && !includes(tested, first.path)
      ? `Order it by ${tested.map(formatPath).join(' or ')}, or narrow its conditions.`
      : 'Narrow one of its conditions.';
  return `No other index would help, since one serves equalities and then a single range or order. ${wayOut}`;
}
