import { InputError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { isObject, type Json } from '../../base/json.ts';
import { toPath, valueAt } from '../../model/path.ts';
import { dateValue } from '../../model/tagged.ts';
import { identityOf, isNumber, summaries } from '../aggregate/accumulators.ts';
import type { ValueReader } from '../aggregate/group.ts';
import { compareValues, rankOf } from '../compare.ts';
import { formatTable } from './table.ts';

/** A field of `Row`, or a dotted path into one. */
type Field<Row> = (keyof Row & string) | `${keyof Row & string}.${string}`;
type Picked<Row, F extends string> = { [Name in F]: Name extends keyof Row ? Row[Name] : unknown };
type Aggregate = keyof typeof summaries;
type Result<A> = A extends 'sum' | 'count' | 'distinct' ? number : number | null;
type Operator = '=' | '==' | '===' | '!=' | '!==' | '<' | '<=' | '>' | '>=';

/**
 * Rows that never change. An aggregate returns one value; every other operation returns a new Frame.
 *
 * @example
 * const games = new Frame([{ points: 80 }, { points: 90 }, { points: 60 }]);
 * games.where('points', '>', 70).avg('points'); // => 85
 */
export class Frame<Row extends object = Record<string, unknown>> {
  readonly rows: readonly Readonly<Row>[];

  constructor(rows: Iterable<Row> = []) {
    this.rows = Object.freeze(Array.from(rows, frozenRow));
    Object.freeze(this);
  }

  get length(): number {
    return this.rows.length;
  }

  sum(field: Field<Row>): number {
    return this.#measure('sum', field);
  }

  min(field: Field<Row>): number | null {
    return this.#measure('min', field);
  }

  max(field: Field<Row>): number | null {
    return this.#measure('max', field);
  }

  avg(field: Field<Row>): number | null {
    return this.#measure('avg', field);
  }

  median(field: Field<Row>): number | null {
    return this.#measure('median', field);
  }

  /** The number of rows in which `field` is not undefined. */
  count(field: Field<Row>): number {
    return this.#measure('count', field);
  }

  /** The number of different values that `field` has. */
  distinct(field: Field<Row>): number {
    return this.#measure('distinct', field);
  }

  /** One row for each value of `by`, with the aggregate in a field such as `sum_points`. */
  group<By extends Field<Row>, A extends Aggregate, F extends Field<Row>>(
    by: By,
    aggregate: A,
    field: F,
  ): Frame<Picked<Row, By> & Record<`${A}_${F}`, Result<A>>>;
  group(by: string, aggregate: Aggregate, field: string): Frame<object> {
    const read = reader(by);
    const each = measure(aggregate, field);
    return new Frame(
      groupsOf(this.rows, by).map((rows) => ({
        [by]: read(rows[0] as Row),
        [`${aggregate}_${field}`]: each(rows),
      })),
    );
  }

  /** As in a query, `<` and `>` hold only between values of one type. */
  where(field: Field<Row>, operator: Operator, value: unknown): Frame<Row>;
  where(test: (row: Readonly<Row>) => unknown): Frame<Row>;
  where(field: string | ((row: Row) => unknown), operator?: Operator, value?: unknown): Frame<Row> {
    return new Frame(this.rows.filter(typeof field === 'string' ? comparison(field, operator, toJson(value)) : field));
  }

  /** Rows that tie keep their order. */
  sort(field: Field<Row>, direction: 'asc' | 'desc' = 'asc'): Frame<Row> {
    const sign = oneOf(direction, ['asc', 'desc']) === 'asc' ? 1 : -1;
    const read = comparable(field);
    const keyed = this.rows.map((row) => ({ row, key: read(row) }));
    return new Frame(keyed.sort((a, b) => sign * compareValues(a.key, b.key)).map(({ row }) => row));
  }

  select<F extends Field<Row>>(...fields: readonly (F | readonly F[])[]): Frame<Picked<Row, F>>;
  select(...fields: readonly (string | readonly string[])[]): Frame<object> {
    const readers = fields.flat().map((field) => [field, reader(field)] as const);
    return new Frame(this.rows.map((row) => Object.fromEntries(readers.map(([field, read]) => [field, read(row)]))));
  }

  /** One Frame for each value of `field`. */
  split(field: Field<Row>): Frame<Row>[] {
    return groupsOf(this.rows, field).map((rows) => new Frame(rows));
  }

  print(title?: string): this {
    console.log(title ? `${title}\n${this}` : `${this}`);
    return this;
  }

  toString(): string {
    return formatTable(this.rows.map((row, index) => ({ '(index)': index, ...row })));
  }

  toJSON(): readonly Readonly<Row>[] {
    return this.rows;
  }

  [Symbol.iterator](): Iterator<Readonly<Row>> {
    return this.rows.values();
  }

  #measure<A extends Aggregate>(aggregate: A, field: string): Result<A> {
    return measure(aggregate, field)(this.rows) as Result<A>;
  }
}

/** A row that cannot change: itself if it is frozen, or else a copy. An Entity or the like gives its `toJSON()`. */
export function frozenRow<Row extends object>(row: Row): Row {
  if (!isObject(row)) {
    throw new InputError(`A Frame's row must be an object, not ${JSON.stringify(row)}.`);
  }
  const { toJSON }: { toJSON?: unknown } = row;
  const fields: Row = typeof toJSON === 'function' ? toJSON.call(row) : row;
  return Object.isFrozen(fields) ? fields : Object.freeze({ ...fields });
}

/** In the order of their first rows. A missing value is null. */
function groupsOf<Row extends object>(rows: readonly Row[], field: string): Row[][] {
  const read = comparable(field);
  return [...groupBy(rows, (row) => identityOf(read(row) ?? null)).values()];
}

function reader(field: string): ValueReader<object> {
  const path = toPath(field);
  return (row) => valueAt(row as Json, Object.hasOwn(row, field) ? [field] : path);
}

function comparable(field: string): ValueReader<object> {
  const read = reader(field);
  return (row) => toJson(read(row));
}

/** Puts dates and NaN into the order that queries use. */
function toJson(value: unknown): Json | undefined {
  if (value instanceof Date) return Number.isNaN(+value) ? null : dateValue(value);
  return Number.isNaN(value) ? null : (value as Json | undefined);
}

function measure(aggregate: Aggregate, field: string): (rows: readonly object[]) => Json {
  const start = summaries[oneOf(aggregate, Object.keys(summaries) as Aggregate[])];
  const read = comparable(field);
  // The shared `min` and `max` order every type; a Frame's see numbers only.
  const takesAny = aggregate !== 'min' && aggregate !== 'max';
  return (rows) => {
    const fold = start();
    for (const value of rows.map(read)) if (takesAny || isNumber(value)) fold.add(value);
    return fold.result();
  };
}

function comparison(field: string, operator: string | undefined, value: Json | undefined): (row: object) => boolean {
  const sign = oneOf(operator, ['=', '==', '===', '!=', '!==', '<', '<=', '>', '>=']);
  const read = comparable(field);
  return (row) => {
    const own = read(row);
    const order = compareValues(own, value);
    const holds = rankOf(own) === rankOf(value) && sign.includes(order < 0 ? '<' : order > 0 ? '>' : '=');
    return holds !== sign.startsWith('!');
  };
}

function oneOf<T extends string>(value: unknown, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw new InputError(`A Frame knows no "${value}": use one of ${choices.join(' ')}.`);
}
