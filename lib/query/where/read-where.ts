import { QueryError } from '../../base/errors.ts';
import { isArray, isObject, type Json, type JsonObject } from '../../base/json.ts';
import { MAX_DEPTH } from '../../model/limits.ts';
import { formatPath, type Path, toPath } from '../../model/path.ts';
import { isTagged, timeOf } from '../../model/tagged.ts';
import { MAX_CONDITIONS, MAX_FILTER_DEPTH } from '../limits.ts';
import { type ScoreOrder, scoreOrder } from '../order.ts';
import { and, type Filter, fieldFilters, not, type Order, or } from '../query.ts';
import { DISTANCE_UNITS, readNear, readShape } from './read-geo.ts';

export interface Where {
  readonly filter: Filter;
  /** Nearest first, when there is a `$nearSphere`. It applies unless the query has an order of its own. */
  readonly order?: readonly Order[];
}

/** Reads the `where` notation of Parse and MongoDB, such as `{ area: { $gt: 1000 } }`. */
export function readWhere(where: Json): Where {
  const order: Order[] = [];
  const filter = readClause(where, order, 0);
  if (fieldFilters(filter).length > MAX_CONDITIONS)
    throw new QueryError(`A query has at most ${MAX_CONDITIONS} conditions.`);
  return order.length > 0 ? { filter, order } : { filter };
}

/** Reads `-area,caseless(name)`: by area descending, then by name without regard to case and accents. */
export function readOrder(text: string): Order[] {
  const keys = (text.match(/(?:\\[\s\S]?|[^,\\])+/g) ?? []).map((key) => key.trim());
  return keys.filter(Boolean).map((key) => {
    const [, minus, caseless, plain] = /^(-?)(?:caseless\((.+)\)|(.*))$/s.exec(key) ?? [];
    return {
      path: toPath(caseless ?? plain ?? ''),
      ...(minus && { descending: true }),
      ...(caseless && { caseless: true }),
    };
  });
}

export function isScore(path: Path): boolean {
  return path.length === 1 && path[0] === '$score';
}

/** The order that `$score` stands for: by the filter's first search, best first. */
export function readScore(filter: Filter | undefined): ScoreOrder {
  const search = fieldFilters(filter).find((condition) => condition.kind === 'text');
  if (search) return scoreOrder(search);
  throw new QueryError('$score needs a $text condition.');
}

function readClause(where: Json, order: Order[], depth: number): Filter {
  if (!isObject(where)) throw new QueryError('where must be an object of conditions.');
  if (depth > MAX_FILTER_DEPTH) throw new QueryError(`Conditions nest at most ${MAX_FILTER_DEPTH} levels deep.`);
  const filters = Object.entries(where).map(([key, value]) => {
    if (!key.startsWith('$')) return readField(toPath(key), value, order);
    if (!['$and', '$or', '$nor'].includes(key)) throw new QueryError(`${key} is not a query operator.`);
    const clauses = list(key, value).map((clause) => readClause(clause, order, depth + 1));
    if (clauses.length === 0) throw new QueryError(`${key} needs at least one condition.`);
    return key === '$and' ? and(clauses) : key === '$or' ? or(clauses) : not(or(clauses));
  });
  return and(filters);
}

function readField(path: Path, condition: Json, order: Order[]): Filter {
  if (!hasOperators(condition)) return { kind: 'eq', path, value: operand(path, condition) };
  return and(Object.entries(condition).map(([name, value]) => readOperator(path, name, value, condition, order)));
}

function readOperator(path: Path, name: string, value: Json, siblings: JsonObject, order: Order[]): Filter | undefined {
  const operands = (): Json[] => list(name, value).map((item) => operand(path, item));
  switch (name) {
    case '$eq':
    case '$lt':
    case '$lte':
    case '$gt':
    case '$gte':
      return { kind: name.slice(1) as 'eq', path, value: operand(path, value) };
    case '$ne':
      return not({ kind: 'eq', path, value: operand(path, value) });
    case '$in':
      return { kind: 'in', path, values: operands() };
    case '$nin':
      return not({ kind: 'in', path, values: operands() });
    case '$containedBy':
      return { kind: 'containedBy', path, values: operands() };
    case '$all':
      return operands().length === 0 ? or([]) : and(operands().map((item) => readElement(path, item)));
    case '$exists':
      if (typeof value !== 'boolean') throw new QueryError('$exists takes true or false.');
      return value ? { kind: 'exists', path } : not({ kind: 'exists', path });
    case '$regex':
      return readRegex(path, siblings);
    case '$text':
      return readText(path, value);
    case '$nearSphere': {
      const near = readNear(path, siblings);
      order.push({ path, from: near.center });
      return near;
    }
    case '$within':
    case '$geoWithin':
    case '$geoIntersects':
      return readShape(path, value);
    default:
      if (
        name === '$options' ? '$regex' in siblings : Object.hasOwn(DISTANCE_UNITS, name) && '$nearSphere' in siblings
      ) {
        return undefined;
      }
      throw new QueryError(`${name} is not an operator that can be used on ${formatPath(path)} here.`);
  }
}

function readElement(path: Path, item: Json): Filter {
  if (isObject(item) && '$regex' in item) return readRegex(path, item);
  if (hasOperators(item)) throw new QueryError('$all takes values and $regex, but no other operator.');
  return { kind: 'eq', path, value: item };
}

function readRegex(path: Path, { $regex: pattern, $options: flags = '' }: JsonObject): Filter {
  if (typeof pattern !== 'string') throw new QueryError('$regex takes a string.');
  if (typeof flags !== 'string' || !/^[imsxu]*$/.test(flags)) throw new QueryError('$options takes the letters imsxu.');
  return { kind: 'regex', path, pattern, flags };
}

function readText(path: Path, value: Json): Filter {
  const search = isObject(value) && isObject(value.$search) ? value.$search : {};
  const {
    $term: term,
    $caseSensitive: caseSensitive = false,
    $diacriticSensitive: diacriticSensitive = false,
  } = search;
  if (typeof term !== 'string' || typeof caseSensitive !== 'boolean' || typeof diacriticSensitive !== 'boolean') {
    throw new QueryError(
      '$text takes { $search: { $term } }, with $caseSensitive and $diacriticSensitive true or false.',
    );
  }
  return {
    kind: 'text',
    path,
    term,
    ...(caseSensitive && { caseSensitive }),
    ...(diacriticSensitive && { diacriticSensitive }),
  };
}

export function hasOperators(condition: Json): condition is JsonObject {
  return isObject(condition) && Object.keys(condition).some((key) => key.startsWith('$'));
}

/** The object's own times travel as bare strings, so they may be compared with one. */
function operand(path: Path, value: Json): Json {
  const isOwnTime = path.length === 1 && (path[0] === 'createdAt' || path[0] === 'updatedAt');
  if (isOwnTime && typeof value === 'string') {
    const date = { __type: 'Date', iso: value.length === 'yyyy-mm-dd'.length ? `${value}T00:00:00.000Z` : value };
    return timeOf(date) === undefined ? value : date;
  }
  if (isTagged(value, 'Date') && timeOf(value) === undefined) {
    throw new QueryError(`The date for ${formatPath(path)} must be ISO 8601 with a zone, as in 2030-01-31T09:30:00Z.`);
  }
  if (isDeeperThan(MAX_DEPTH, value)) throw new QueryError(`A value nests at most ${MAX_DEPTH} levels deep.`);
  return value;
}

function isDeeperThan(levels: number, value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.values(value).some((child) => levels === 0 || isDeeperThan(levels - 1, child));
}

function list(name: string, value: Json): readonly Json[] {
  if (!isArray(value)) throw new QueryError(`${name} takes an array.`);
  return value;
}
