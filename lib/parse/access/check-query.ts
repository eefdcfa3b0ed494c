import { formatPath, type Path } from '../../model/path.ts';
import { fieldFilters, type Query } from '../../query/query.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_INCLUDE_DEPTH, MAX_INCLUDE_PATHS, MAX_NAME_LENGTH, MAX_ORDER_KEYS, MAX_SUBQUERIES } from '../limits.ts';
import { isName, type Schema } from '../schema/schema.ts';
import type { Mask } from './rules.ts';

/** Refuses a query that filters or sorts on what the caller may not see, since its answer would give that away. */
export function checkQuery(query: Query, { relations = {} }: Schema, { hidden }: Mask): void {
  const { className, filter, order = [], include = [] } = query;
  const check = (path: Path, verb: string): void => {
    const [field = ''] = path;
    if (field === 'ACL') throw new ParseError(CODE.invalidQuery, `Cannot ${verb} on ACL.`);
    if (!isName(field)) {
      throw new ParseError(CODE.invalidKeyName, `Invalid key name: ${formatPath(path).slice(0, MAX_NAME_LENGTH)}`);
    }
    if (hidden.has(field)) {
      throw new ParseError(CODE.forbidden, `This user is not allowed to ${verb} ${field} on class ${className}`);
    }
  };
  const conditions = fieldFilters(filter);
  for (const { path } of conditions) check(path, 'query');
  for (const { path } of order) check(path, 'sort');
  if (conditions.filter(({ path }) => Object.hasOwn(relations, path[0] ?? '')).length > MAX_SUBQUERIES) {
    throw new ParseError(CODE.invalidQuery, `A query has at most ${MAX_SUBQUERIES} conditions on relations.`);
  }
  if (order.length > MAX_ORDER_KEYS) {
    throw new ParseError(CODE.invalidQuery, `A query is ordered by at most ${MAX_ORDER_KEYS} keys.`);
  }
  checkIncludes(include);
}

export function checkIncludes(paths: readonly Path[]): void {
  if (paths.length <= MAX_INCLUDE_PATHS && paths.every((path) => path.length <= MAX_INCLUDE_DEPTH)) return;
  throw new ParseError(
    CODE.invalidQuery,
    `A query includes at most ${MAX_INCLUDE_PATHS} paths, of at most ${MAX_INCLUDE_DEPTH} keys each.`,
  );
}
