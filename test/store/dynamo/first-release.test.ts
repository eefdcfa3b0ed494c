import { TransactWriteItemsCommand } from '@aws-sdk/client-dynamodb';
import { expect, it } from 'vitest';
import { readWhere } from '../../../lib/query/where/read-where.ts';
import { currentIndexing, readClass } from '../../../lib/store/dynamo/format/class-record.ts';
import { asFirstRelease } from '../../../lib/store/dynamo/format/first-release.ts';
import { objectOf, readHead } from '../../../lib/store/dynamo/format/head.ts';
import { indexRows } from '../../../lib/store/dynamo/format/index-rows.ts';
import { classKey } from '../../../lib/store/dynamo/format/keys.ts';
import { put, remove, swapHead } from '../../../lib/store/dynamo/write/actions.ts';
import { className, creation, ids, range } from './shorthand.ts';
import { cloudForFile, maintainFully, scan, storeOn } from './support.ts';

const cloud = await cloudForFile();
const tables = { itemsTable: cloud.tables.items, dataTable: cloud.tables.data };
const rowAt = async (partition) => (await scan(cloud, cloud.tables.items)).find((row) => row.PK.S === partition);

/** What that release does to a head and its index rows, after dropping the complete paths that are unindexed. */
async function replaceAsFirstRelease(id, data) {
  const stored = JSON.parse((await rowAt('classes')).Record.S);
  const current = stored.indexings[stored.revision];
  current.complete = current.complete.filter(([key]) => !current.unindexed.some(([root]) => root === key));
  const indexing = asFirstRelease(currentIndexing(readClass(JSON.stringify(stored))));
  const head = readHead(await rowAt(`object/${className}/${id}`));
  const { derived: _dropped, ...kept } = head.state;
  const state = { ...kept, version: kept.version + 1, mtime: kept.mtime + 1, data };
  const [before, after] = [head.state, state].map((each) => indexRows(objectOf(head, each, each.data), indexing));
  const gone = before.filter(({ key }) => !after.some((row) => row.key.join() === key.join()));
  const TransactItems = [
    put(tables, classKey(className), { Record: JSON.stringify(stored) }),
    swapHead(tables, head, head, { ...head, stamp: 'first', state }),
    ...gone.map(({ key }) => remove(tables, key)),
    ...after.map(({ key }) => put(tables, key, {})),
  ];
  await cloud.dynamo.send(new TransactWriteItemsCommand({ TransactItems }));
}

it('finds and counts what the first release wrote beside derived indexes, before and after mending it', async () => {
  const store = storeOn(cloud);
  store.define(className, { words: [['title']], caseless: [['title']] });
  await store.commit(['a', 'b'].map((id) => creation(id, { title: `Old ${id}`, tags: range(10) })));
  await replaceAsFirstRelease('b', { title: 'new', tags: [77] });
  const found = async (where, order) =>
    ids(await store.find({ className, ...readWhere(where), ...(order && { order }) }));
  for (const backfilled of [1, 0]) {
    expect(await found({ title: { $text: { $search: { $term: 'NEW' } } } })).toEqual(['b']);
    expect(await found({ title: { $text: { $search: { $term: 'old' } } } })).toEqual(['a']);
    expect(await found({}, [{ path: ['title'], caseless: true }])).toEqual(['b', 'a']);
    expect(await found({ tags: 77 })).toEqual(['b']);
    expect(await store.count({ className, ...readWhere({ tags: 3 }) })).toBe(1);
    expect(await maintainFully(store)).toMatchObject({ backfilled });
  }
});

it('stores a compact head so that the first release can read it, but not work out a time for its change', async () => {
  const store = storeOn(cloud);
  store.define(className, { compact: true });
  store.define('Small', { compact: true, symbols: [{ name: 'dynamo:small', value: true }] });
  await store.commit([creation('a', { n: 1 }), creation('a', { n: 1 }, { className: 'Small' })]);
  const [fenced, small] = await Promise.all(
    [className, 'Small'].map(async (name) => readHead(await rowAt(`object/${name}/a`))),
  );
  expect(fenced).toMatchObject({ format: 1, state: { data: { n: 1 } } });
  expect([fenced, small].map(({ state }) => Number.isNaN(Math.max(state.logged + 1)))).toEqual([true, false]);
});
