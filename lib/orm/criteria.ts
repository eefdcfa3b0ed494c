import { QueryError } from '../base/errors.ts';
import { encodeValue } from '../model/encode.ts';
import { type Path, toPath } from '../model/path.ts';
import { and, type Order, type Query } from '../query/query.ts';
import { isScore, readOrder, readScore, readWhere } from '../query/where/read-where.ts';

/** A Query as one would type it. A Query itself is accepted too. */
export interface Criteria extends Omit<Query, 'className' | 'order' | 'keys' | 'include' | 'tally'> {
  /** Conditions in the notation of Parse and MongoDB: `{ region: 'Europe', area: { $gt: 1000 } }`. */
  readonly where?: object;
  /** `'-area,name'` is by area descending, then by name. `caseless(name)` ignores case, and `$score` ranks a search. */
  readonly order?: string | readonly Order[];
  readonly keys?: readonly (string | Path)[];
  readonly include?: readonly (string | Path)[];
}

const PASSED_ON = ['filter', 'after', 'skip', 'limit', 'removed', 'className'];

export function toQuery(className: string, { where, order, keys, include, ...rest }: Criteria): Query {
  const stray = Object.keys(rest).find((key) => !PASSED_ON.includes(key));
  if (stray) throw new QueryError(`${stray} is not a criterion. To compare a field, write { where: { ${stray}: … } }.`);
  const read = where && readWhere(encodeValue(where, [], refuseUndefined));
  const filter = and([rest.filter, read?.filter]);
  const entries = typeof order === 'string' ? readOrder(order) : (order ?? read?.order);
  return {
    ...rest,
    className,
    filter,
    order: entries?.map((entry) => (isScore(entry.path) ? readScore(filter) : entry)),
    keys: keys?.map(toPath),
    include: include?.map(toPath),
  };
}

/** Dropping the condition, as JSON would, makes `{ owner: undefined }` match everyone's objects. */
function refuseUndefined(conditions: object, path: Path): object {
  const [key] = Object.entries(conditions).find(([, value]) => value === undefined) ?? [];
  if (key === undefined) return conditions;
  throw new QueryError(`where has undefined for ${[...path, key].join('.')}: give a value or null, or leave it out.`);
}
