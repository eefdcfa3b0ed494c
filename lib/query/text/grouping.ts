import { jsonEqual } from '../../base/json.ts';
import { type AggregateName, accumulators } from '../aggregate/accumulators.ts';
import type { Clauses, Column, Ordering } from './clause-types.ts';
import type { TextReading } from './reading.ts';
import { type Aggregate, aggregateColumn, type GroupClause, keyColumn } from './statement.ts';

/** Checks the clauses of a grouped statement, and names its columns. With no `select`, it counts. */
export function readGrouping(reading: TextReading, clauses: Clauses): GroupClause {
  const { by = [], columns = [{ start: 0, function: 'count', path: [] }], order, include, after } = clauses;
  const misplaced = include?.[0] ?? after;
  if (misplaced) {
    reading.fail(misplaced, '"include" and "after" apply to objects, not to groups');
  }
  const names = new Set<string>();
  const claim = (name: string, column: Column): void => {
    if (names.has(name)) {
      reading.fail(column.alias ?? column, `two columns are called ${name}: rename an aggregate with "as"`);
    }
    names.add(name);
  };
  const [each, another] = by.filter((key) => key.function);
  const misfit = each && (each.function !== 'each' || each.argument || each.path.length === 0) ? each : another;
  if (misfit) {
    reading.fail(misfit, 'objects are grouped by fields, of which one may be written each(field)');
  }
  const isAggregated = (column: Column): unknown =>
    column.function && !(column.function === 'each' && jsonEqual(column.path, each?.path));
  for (const key of by) {
    claim(keyColumn(key.path), key);
  }
  const aggregates: Aggregate[] = [];
  for (const column of columns) {
    if (isAggregated(column)) {
      const aggregate = readAggregate(reading, column);
      claim(aggregate.column, column);
      aggregates.push(aggregate);
    } else if (column.alias || !by.some(({ path }) => jsonEqual(path, column.path))) {
      reading.fail(column, 'expected an aggregate such as sum(field), or a field of "group by" under its own name');
    }
  }
  const orderOf = (ordering: Ordering): { column: string; descending?: boolean } => {
    const column = isAggregated(ordering)
      ? columnOf(readAggregate(reading, ordering), aggregates)
      : keyColumn(ordering.path);
    if (column === undefined || !names.has(column)) {
      return reading.fail(ordering, `groups are ordered by their columns, which are ${[...names].join(', ')}`);
    }
    return { column, ...(ordering.descending && { descending: true }) };
  };
  return { by: by.map(({ path }) => path), ...(each && { each: each.path }), aggregates, order: order?.map(orderOf) };
}

function readAggregate(reading: TextReading, column: Column): Aggregate {
  const { function: aggregate = '', path, alias, argument } = column;
  if (!isAggregate(aggregate)) {
    return reading.fail(
      column,
      `there is no aggregate ${aggregate}: use one of ${Object.keys(accumulators).join(', ')}`,
    );
  }
  if (argument || (path.length === 0 && aggregate !== 'count')) {
    reading.fail(column, `expected ${aggregate}(field)`);
  }
  return { column: alias?.text ?? aggregateColumn(aggregate, path), aggregate, path };
}

function isAggregate(name: string): name is AggregateName {
  return Object.hasOwn(accumulators, name);
}

function columnOf({ aggregate, path }: Aggregate, selected: readonly Aggregate[]): string | undefined {
  return selected.find((each) => each.aggregate === aggregate && jsonEqual(each.path, path))?.column;
}
