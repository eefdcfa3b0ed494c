import type { Json } from '../../base/json.ts';
import type { Path } from '../../model/path.ts';
import type { AggregateName } from '../aggregate/accumulators.ts';
import type { Query } from '../query.ts';

/** What the text language says, as plain data. */
export interface Statement {
  /** With a grouping, it only chooses the objects: order and paging then belong to the groups. */
  readonly query: Query;
  readonly grouping?: GroupClause;
}

export interface GroupClause {
  /** Each is a column of the result too. With none, all the objects are one group. */
  readonly by: readonly Path[];
  /** The one of `by` that is taken element by element, so that an object is in a group for each. */
  readonly each?: Path;
  readonly aggregates: readonly Aggregate[];
  /** Ties, or all groups if it is omitted, go by their keys. */
  readonly order?: readonly { readonly column: string; readonly descending?: boolean }[];
  readonly skip?: number;
  readonly limit?: number;
}

export interface Aggregate {
  readonly column: string;
  readonly aggregate: AggregateName;
  /** Empty in `count(*)`. */
  readonly path: Path;
}

export type ParameterValues = Readonly<Record<string, Json | undefined>>;

/** A part of a statement that still waits for its parameters. */
export type Unbound<T> = (values: ParameterValues) => T;

/** A statement that was parsed once and can be bound many times. */
export interface PreparedStatement {
  readonly className: string;
  /** Each once, in the order of the text. */
  readonly parameters: readonly { readonly name: string; readonly required: boolean }[];
  readonly bind: (values?: ParameterValues) => Statement;
}

export function keyColumn(path: Path): string {
  return path.join('.');
}

/** The name of an aggregate that has no `as`. It is the one that `Frame.group` gives. */
export function aggregateColumn(aggregate: string, path: Path): string {
  return path.length === 0 ? aggregate : `${aggregate}_${keyColumn(path)}`;
}
