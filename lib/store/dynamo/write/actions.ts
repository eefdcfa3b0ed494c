// The actions of a transaction, and how many fit in one.
import type { TransactWriteItem, Update } from '@aws-sdk/client-dynamodb';
import type { Ref } from '../../../model/stored-object.ts';
import type { DynamoSettings } from '../connection.ts';
import type { Head } from '../format/head.ts';
import type { RowChange } from '../format/journal.ts';
import { headKey, type Key } from '../format/keys.ts';
import { type Attributes, keyRow, leafAttributes, type TableRow, toTableRow } from '../format/rows.ts';
import { byteLength, exactJson } from '../format/text.ts';
import { ROW_BYTES, TRANSACTION_ACTIONS, TRANSACTION_BYTES } from '../limits.ts';

export type ItemAction = TransactWriteItem;
type Tables = Pick<DynamoSettings, 'itemsTable' | 'dataTable'>;

/** In an expression, `#Name` is the attribute of that name. */
export interface ItemCondition {
  readonly expression: string;
  readonly values?: Attributes;
}

export const ABSENT: ItemCondition = { expression: 'attribute_not_exists(#PK)' };

export function equals(attribute: string, value: string): ItemCondition {
  return { expression: `#${attribute} = :expected`, values: { ':expected': value } };
}

export function put({ itemsTable }: Tables, key: Key, attributes: Attributes, condition?: ItemCondition): ItemAction {
  return {
    Put: { TableName: itemsTable, Item: { ...keyRow(key), ...toTableRow(attributes) }, ...expressions(condition) },
  };
}

export function remove({ itemsTable }: Tables, key: Key, condition?: ItemCondition): ItemAction {
  return { Delete: { TableName: itemsTable, Key: keyRow(key), ...expressions(condition) } };
}

export function check({ itemsTable }: Tables, key: Key, condition: ItemCondition): ItemAction {
  const ConditionExpression = condition.expression;
  return {
    ConditionCheck: { TableName: itemsTable, Key: keyRow(key), ...expressions(condition), ConditionExpression },
  };
}

export function set({ itemsTable }: Tables, key: Key, attributes: Attributes, condition?: ItemCondition): Update {
  const UpdateExpression = `SET ${Object.keys(attributes).map((name) => `#${name} = :${name}`)}`;
  const values = Object.fromEntries(Object.entries(attributes).map(([name, value]) => [`:${name}`, value]));
  return {
    TableName: itemsTable,
    Key: keyRow(key),
    UpdateExpression,
    ...expressions(condition, { expression: UpdateExpression, values }),
  };
}

/** Replaces one head by another, provided that nobody else has. Either may be no row at all. */
export function swapHead(tables: Tables, ref: Ref, from: Head | undefined, to: Head | undefined): ItemAction {
  const condition = from ? equals('Stamp', from.stamp) : ABSENT;
  if (!to) return remove(tables, headKey(ref), condition);
  return put(tables, headKey(ref), headAttributes(to), condition);
}

export function headAttributes(head: Head): Attributes {
  const expires = head.state?.expires;
  return { Stamp: head.stamp, Head: headJson(head), ...(expires !== undefined && { ExpiresAt: expires }) };
}

export function rowAction(tables: Tables, [kind, partition, sort, value]: RowChange): ItemAction {
  if (kind === 'delete') return remove(tables, [partition, sort]);
  if (kind === 'put') return put(tables, [partition, sort], value === undefined ? {} : { Count: value });
  const TableName = tables.dataTable;
  const Key = toTableRow({ ItemID: partition, Path: sort });
  return value === undefined
    ? { Delete: { TableName, Key } }
    : { Put: { TableName, Item: { ...Key, ...leafAttributes(value) } } };
}

export function fits(actions: readonly ItemAction[]): boolean {
  if (actions.length > TRANSACTION_ACTIONS) return false;
  const sizes = actions.map(bytesOf);
  return Math.max(...sizes) <= ROW_BYTES && sizes.reduce((sum, size) => sum + size, 0) <= TRANSACTION_BYTES;
}

/** Packs groups of actions into transactions, in order and without splitting a group. Each has room for one more. */
export function* transactions(groups: Iterable<readonly ItemAction[]>): Generator<ItemAction[]> {
  let actions: ItemAction[] = [];
  let bytes = 0;
  for (const group of groups) {
    const size = group.reduce((sum, action) => sum + bytesOf(action), 0);
    if (
      actions.length > 0 &&
      (actions.length + group.length >= TRANSACTION_ACTIONS || bytes + size > TRANSACTION_BYTES)
    ) {
      yield actions;
      actions = [];
      bytes = 0;
    }
    actions.push(...group);
    bytes += size;
  }
  yield actions;
}

function headJson({ state, ...head }: Head): string {
  if (!state?.data) return JSON.stringify({ ...head, state });
  // Only the data can hold -0, and it goes last, inside the two closing braces.
  const { data, ...rest } = state;
  return `${JSON.stringify({ ...head, state: rest }).slice(0, -2)},"data":${exactJson(data)}}}`;
}

function bytesOf({ Put, Delete, Update, ConditionCheck }: ItemAction): number {
  const row: TableRow = Put?.Item ?? (Delete ?? Update ?? ConditionCheck)?.Key ?? {};
  return Object.values(row).reduce((sum, value) => sum + 32 + byteLength(value.S ?? ''), 0);
}

function expressions(
  condition: ItemCondition | undefined,
  update?: ItemCondition,
): Pick<Update, 'ConditionExpression' | 'ExpressionAttributeNames' | 'ExpressionAttributeValues'> {
  if (!condition && !update) return {};
  const names = `${condition?.expression} ${update?.expression}`.match(/#\w+/g) ?? [];
  const values = { ...condition?.values, ...update?.values };
  return {
    ConditionExpression: condition?.expression,
    ExpressionAttributeNames: Object.fromEntries(names.map((name) => [name, name.slice(1)])),
    ExpressionAttributeValues: Object.keys(values).length > 0 ? toTableRow(values) : undefined,
  };
}
