import type { Json } from '../../model/json.ts';
import { type Accumulator, type AggregateName, accumulators, identityOf } from './accumulators.ts';

export type Reader<Row> = (row: Row) => Json | undefined;

/** One aggregate to compute for each group. */
export interface Measure<Row> {
  readonly aggregate: AggregateName;
  readonly read: Reader<Row>;
}

export interface Group<Row> {
  readonly key: Json;
  readonly firstRow: Row;
  /** One for each measure. */
  readonly values: Json[];
}

export interface Grouping<Row> {
  add(row: Row): void;
  /** In the order in which their first rows came. */
  groups(): Group<Row>[];
}

/** Groups rows as they come, keeping one row a group. A missing key is null; a key of several fields is an array. */
export function grouping<Row>(keyOf: Reader<Row>, measures: readonly Measure<Row>[]): Grouping<Row> {
  const groups = new Map<Json, { key: Json; firstRow: Row; folds: Accumulator[] }>();
  return {
    add(row) {
      const key = keyOf(row) ?? null;
      const identity = identityOf(key);
      let group = groups.get(identity);
      if (!group) {
        group = { key, firstRow: row, folds: measures.map(({ aggregate }) => accumulators[aggregate]()) };
        groups.set(identity, group);
      }
      for (const [index, { read }] of measures.entries()) {
        group.folds[index]?.add(read(row));
      }
    },
    groups: () =>
      Array.from(groups.values(), ({ key, firstRow, folds }) => ({
        key,
        firstRow,
        values: folds.map((fold) => fold.result()),
      })),
  };
}

/** `grouping`, for rows that are at hand. */
export function groupRows<Row>(
  rows: Iterable<Row>,
  keyOf: Reader<Row>,
  measures: readonly Measure<Row>[],
): Group<Row>[] {
  const { add, groups } = grouping(keyOf, measures);
  for (const row of rows) {
    add(row);
  }
  return groups();
}

/** One aggregate of all the rows. */
export function measureRows<Row>(rows: Iterable<Row>, { aggregate, read }: Measure<Row>): Json {
  const fold = accumulators[aggregate]();
  for (const row of rows) {
    fold.add(read(row));
  }
  return fold.result();
}
