import { QueryError } from '../../base/errors.ts';
import { isArray, isObject, type Json, jsonEqual } from '../../base/json.ts';
import { isPosition, type Path } from '../../model/path.ts';
import { geoPoint, isGeoPoint, isPointer, pointer } from '../../model/tagged.ts';
import type { FieldFilter, Filter, Order, Query } from '../query.ts';
import { type Aggregate, aggregateColumn, type GroupClause, keyColumn, type Statement } from './statement.ts';
import { DATE } from './value-types.ts';

const SIGNS = { eq: '=', lt: '<', lte: '<=', gt: '>', gte: '>=' } as const;
/** A condition may begin with these, so there they are not read as names. */
const OPENERS = /^(not|true|false|readable)$/i;
const FITS_IN_SLASHES = /^([^/\\\r\n]|\\[^\r\n])+$/;

/** Text that parses to the same Query. */
export function printQuery(query: Query): string {
  return printStatement({ query });
}

/** The text that parses to this statement. */
export function printStatement({ query, grouping }: Statement): string {
  const { className, filter, removed } = query;
  const { skip, limit } = grouping ?? query;
  return [
    printName(className),
    filter && `where ${printFilter(filter)}`,
    ...(grouping ? groupClauses(grouping) : listClauses(query)),
    skip !== undefined && `skip ${skip}`,
    limit !== undefined && `limit ${limit}`,
    removed && 'with removed',
  ]
    .filter(Boolean)
    .join(' ');
}

function listClauses({ keys, include = [], order = [], after }: Query): string[] {
  return [
    keys?.length === 0 ? 'select ()' : clause('select', (keys ?? []).map(printPathOrAll)),
    clause('include', include.map(printPath)),
    clause('order by', order.map(printOrder)),
    clause('after', after === undefined ? [] : [printValue(after)]),
  ];
}

function groupClauses({ by, each, aggregates, order = [] }: GroupClause): string[] {
  const printColumn = (column: string): string => printPath(by.find((path) => keyColumn(path) === column) ?? [column]);
  return [
    clause(
      'group by',
      by.map((path) => (jsonEqual(path, each) ? `each(${printPath(path)})` : printPath(path))),
    ),
    clause('select', [...by.map(printPath), ...aggregates.map(printAggregate)]),
    clause(
      'order by',
      order.map(({ column, descending }) => printColumn(column) + (descending ? ' desc' : '')),
    ),
  ];
}

function clause(keyword: string, items: readonly string[]): string {
  return items.length > 0 ? `${keyword} ${items.join(', ')}` : '';
}

function printAggregate({ aggregate, path, column }: Aggregate): string {
  const alias = column === aggregateColumn(aggregate, path) ? '' : ` as ${printName(column)}`;
  return `${aggregate}(${printPathOrAll(path)})${alias}`;
}

function printOrder({ path, descending, from, caseless, search }: Order): string {
  const field = printPath(path);
  const call = search ? `score(${field})` : caseless && `caseless(${field})`;
  return (from ? `distance(${field}, ${printValue(from)})` : call || field) + (descending ? ' desc' : '');
}

function printFilter(filter: Filter, parent: 'and' | 'or' | 'not' = 'or'): string {
  switch (filter.kind) {
    case 'and':
    case 'or': {
      const { kind, filters } = filter;
      const text = filters.map((part) => printFilter(part, kind)).join(` ${kind} `);
      const needsBrackets = parent === 'not' || (parent === 'and' && kind === 'or');
      return filters.length === 0 ? String(kind === 'and') : needsBrackets ? `(${text})` : text;
    }
    case 'not':
      return filter.filter.kind === 'eq'
        ? `${printPath(filter.filter.path)} != ${printValue(filter.filter.value)}`
        : `not ${printFilter(filter.filter, 'not')}`;
    case 'readableBy':
      return `readable by ${printValue(filter.principals)}`;
    default:
      return `${printPath(filter.path)} ${printTest(filter)}`;
  }
}

function printTest(filter: FieldFilter): string {
  switch (filter.kind) {
    case 'exists':
      return 'exists';
    case 'in':
      return `in ${printValue(filter.values)}`;
    case 'containedBy':
      return `has only ${printValue(filter.values)}`;
    case 'regex':
      return FITS_IN_SLASHES.test(filter.pattern) && /^[a-z]*$/.test(filter.flags)
        ? `matches /${filter.pattern}/${filter.flags}`
        : `matches ${printValue(filter.pattern)} flags ${printValue(filter.flags)}`;
    case 'text': {
      const cased = filter.caseSensitive ? ' case sensitive' : '';
      return `search ${printValue(filter.term)}${cased}${filter.diacriticSensitive ? ' diacritic sensitive' : ''}`;
    }
    case 'withinSphere':
      return `within ${printValue(filter.radians)} radians of ${printValue(filter.center)}`;
    case 'withinBox':
      return `within ${printValue([filter.southwest, filter.northeast])}`;
    case 'withinPolygon':
      return `within ${printValue(filter.vertices)}`;
    case 'containsPoint':
      return `covers ${printValue(filter.point)}`;
    default:
      return `${SIGNS[filter.kind]} ${printValue(filter.value)}`;
  }
}

/** A tagged value is printed as a call only if the call makes exactly that value. */
function printValue(value: Json): string {
  if (typeof value === 'string') {
    return quote(value, "'");
  }
  if (isArray(value)) {
    return `[${value.map(printValue).join(', ')}]`;
  }
  if (!isObject(value)) {
    return Object.is(value, -0) ? '-0' : String(value);
  }
  if (typeof value.iso === 'string' && jsonEqual(value, DATE.read(value.iso))) {
    return `date(${printValue(value.iso)})`;
  }
  if (isPointer(value) && jsonEqual(value, pointer(value.className, value.objectId))) {
    return `pointer(${printValue(value.className)}, ${printValue(value.objectId)})`;
  }
  if (isGeoPoint(value) && jsonEqual(value, geoPoint(value.latitude, value.longitude))) {
    return `point(${printValue(value.latitude)}, ${printValue(value.longitude)})`;
  }
  const entries = Object.entries(value).map(([key, item]) => `${printValue(key)}: ${printValue(item)}`);
  return `{${entries.join(', ')}}`;
}

function printPathOrAll(path: Path): string {
  return path.length === 0 ? '*' : printPath(path);
}

function printPath(path: Path): string {
  if (path.length === 0) {
    throw new QueryError('A query with an empty path cannot be written as text.');
  }
  return path.map((key, index) => (index > 0 && isPosition(key) ? key : printName(key))).join('.');
}

function printName(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !OPENERS.test(name) ? name : quote(name, '`');
}

/** Single quotes, so that the text can stand in an HTML attribute. */
function quote(text: string, mark: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\./g, (pair) => (pair === '\\"' ? '"' : pair));
  return mark + escaped.replaceAll(mark, `\\${mark}`) + mark;
}
