import { ScanCommand } from '@aws-sdk/client-dynamodb';
import { afterAll, beforeEach, expect } from 'vitest';
import { sha256Hex } from '../../../lib/base/bytes.ts';
import { indexingAt, readClass } from '../../../lib/store/dynamo/format/class-record.ts';
import { objectOf, readHead } from '../../../lib/store/dynamo/format/head.ts';
import { indexRows } from '../../../lib/store/dynamo/format/index-rows.ts';
import { claimKey, itemId } from '../../../lib/store/dynamo/format/keys.ts';
import { leafOf } from '../../../lib/store/dynamo/format/rows.ts';
import { dynamoStore, explode, implode } from '../../../lib/store/dynamo/index.ts';
import { claimsOf } from '../../../lib/store/unique.ts';
import { startCloud } from '../../support/cloud.ts';
import { creation } from './shorthand.ts';

export const storeOn = ({ dynamo, tables }, options) =>
  dynamoStore({ client: dynamo, itemsTable: tables.items, dataTable: tables.data, ...options });

/** A local cloud for one test file, emptied before each test. */
export async function cloudForFile() {
  const cloud = await startCloud();
  beforeEach(() => cloud.reset());
  afterAll(() => cloud.close());
  return cloud;
}

/** Creates `o0`, `o1` and so on, each a millisecond younger than the last. */
export async function createAll(store, list, rest = () => ({})) {
  const writes = list.map((data, i) => creation(`o${i}`, data, { ctime: 1000 + i, ...rest(i) }));
  const objects = [];
  for (let i = 0; i < writes.length; i += 50) objects.push(...(await store.commit(writes.slice(i, i + 50))));
  return objects;
}

export async function maintainFully(store, requests = 200, betweenSlices = () => {}) {
  const counts = {};
  for (let slice = 0; slice < 500; slice++) {
    const report = await store.maintain({ requests });
    for (const [name, count] of Object.entries(report.counts)) counts[name] = (counts[name] ?? 0) + count;
    await betweenSlices();
    if (report.done) return counts;
  }
  throw new Error('Maintenance never ended.');
}

/** The write units that DynamoDB reports for `work`, which is given the client to use. */
export async function unitsOf({ dynamo }, work) {
  let units = 0;
  await work({
    async send(command) {
      if (!command.input.TransactItems) return dynamo.send(command);
      command.input.ReturnConsumedCapacity = 'TOTAL';
      const output = await dynamo.send(command);
      for (const { CapacityUnits } of output.ConsumedCapacity) units += CapacityUnits;
      return output;
    },
  });
  return units;
}

export async function scan({ dynamo }, TableName) {
  const rows = [];
  let ExclusiveStartKey;
  do {
    const page = await dynamo.send(new ScanCommand({ TableName, ExclusiveStartKey }));
    rows.push(...page.Items);
    ExclusiveStartKey = page.LastEvaluatedKey;
  } while (ExclusiveStartKey);
  return rows;
}

/** The tables hold every row that their objects need, and nothing else: no lock, job, journal or stray row. */
export async function expectTidy(cloud) {
  const items = Map.groupBy(await scan(cloud, cloud.tables.items), (row) => row.PK.S.split('/')[0]);
  const data = Map.groupBy(await scan(cloud, cloud.tables.data), (row) => row.ItemID.S);
  const records = (items.get('classes') ?? []).map((row) => readClass(row.Record.S));
  const expected = [];
  for (const head of (items.get('object') ?? []).map(readHead)) {
    expect(head.job).toBeUndefined();
    const leaves = new Map((data.get(itemId(head)) ?? []).map((row) => [row.Path.S, leafOf(row)]));
    data.delete(itemId(head));
    const object = objectOf(head, head.state, head.state.data ?? implode(leaves));
    expect(Object.fromEntries(leaves)).toEqual(head.state.compact ? {} : Object.fromEntries(explode(object.data)));
    const record = records.find((each) => each.className === head.className);
    const indexing = indexingAt(record, head.state.revision);
    for (const { key, count } of indexRows(object, indexing)) {
      expected.push(head.state.segments && count > 1 ? [...key, count] : key);
    }
    for (const { key } of claimsOf(object, { indexes: indexing.uniques.map((paths) => ({ paths, unique: true })) })) {
      expected.push(claimKey(head.className, await sha256Hex(key)));
    }
  }
  const others = [...items].filter(([kind]) => !['classes', 'guard', 'changes', 'object'].includes(kind));
  const actual = others.flatMap(([, rows]) =>
    rows.map((row) => [row.PK.S, row.SK.S, ...(row.Count ? [row.Count.N] : [])].join(' ')),
  );
  expect(actual.sort()).toEqual(expected.map((key) => key.join(' ')).sort());
  expect([...data.keys()]).toEqual([]);
}
