import { afterEach, expect, it, vi } from 'vitest';
import { LimitError, UnavailableError } from '../../../lib/base/errors.ts';
import {
  COMMIT_ATTEMPTS,
  MAX_ACL_BYTES,
  MAX_ID_BYTES,
  ROW_BYTES,
  TRANSACTION_ACTIONS,
} from '../../../lib/store/dynamo/limits.ts';
import { className, creation, increment, range, read, update } from './shorthand.ts';
import { cloudForFile, expectTidy, scan, storeOn } from './support.ts';

const cloud = await cloudForFile();
afterEach(() => vi.restoreAllMocks());

/** An ACL whose JSON has this many bytes, nearly all in principals of 200 characters. */
function aclOf(bytes) {
  const entry = (name, length) => [`${name}`.padEnd(length - '"":{"read":true},'.length, '-'), { read: true }];
  const whole = range(Math.floor(bytes / 200) - 1).map((i) => entry(i, 200));
  return Object.fromEntries([...whole, entry('last', bytes - 200 * whole.length - 1)]);
}

/** What a commit's row in the change log needs besides its ACLs is less than this. */
const SLACK = 900;

it('takes ACLs that nearly fill a row between them, and refuses those that fill it', async () => {
  const store = storeOn(cloud);
  const createThree = (bytes) => store.commit(['a', 'b', 'c'].map((id) => creation(id, {}, { acl: aclOf(bytes / 3) })));
  await expect(createThree(ROW_BYTES)).rejects.toThrow(LimitError);
  await createThree(ROW_BYTES - SLACK);
  expect(JSON.stringify((await read(store, 'a')).acl)).toHaveLength((ROW_BYTES - SLACK) / 3);
});

it('takes only an ACL with which the object can still be changed, removed and purged', async () => {
  const store = storeOn(cloud);
  const id = 'a'.repeat(MAX_ID_BYTES);
  const tooLarge = { acl: aclOf(MAX_ACL_BYTES + 1) };
  await expect(store.commit([creation(id, {}, tooLarge)])).rejects.toThrow(`is over ${MAX_ACL_BYTES} bytes`);
  await store.commit([creation(id, {}, { acl: aclOf(MAX_ACL_BYTES) })]);
  await expect(store.commit([update(id, [], tooLarge)])).rejects.toThrow(LimitError);
  await store.commit([update(id, [increment('n')])]);
  expect((await read(store, id)).version).toBe(2);
  for (const kind of ['remove', 'purge']) await store.commit([{ kind, className, id }]);
  expect(await store.count({ className, removed: true })).toBe(0);
});

it('counts objects, unique values and classes towards the rows of a commit', async () => {
  const store = storeOn(cloud);
  store.define(className, { indexes: [{ paths: [['code']], unique: true }] });
  const unique = range(40).map((code) => creation(`u${code}`, { code }));
  const others = (rows) =>
    range(rows - 2 * unique.length - 2 * 2 - 1).map((i) => creation(`o${i}`, {}, { className: 'Other' }));
  await expect(store.commit([...unique, ...others(TRANSACTION_ACTIONS + 1)])).rejects.toThrow(LimitError);
  expect(await store.count({ className })).toBe(0);
  await store.commit([...unique, ...others(TRANSACTION_ACTIONS)]);
  await expectTidy(cloud);
});

it('wins a race at its last attempt, and is refused unwritten if it loses that too', async () => {
  // No waits between the attempts.
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const [store, rival] = [storeOn(cloud), storeOn(cloud)];
  await store.commit([creation('a', { mine: 0, rivals: 0 })]);
  let losses = 0;
  let isRivalWriting = false;
  cloud.hook(async ({ operation }) => {
    if (operation !== 'TransactWriteItems' || isRivalWriting || losses-- <= 0) return;
    isRivalWriting = true;
    await rival.commit([update('a', [increment('rivals')])]);
    isRivalWriting = false;
  });
  const writeLosing = (count) => {
    losses = count;
    return store.commit([update('a', [increment('mine')])]);
  };
  await writeLosing(COMMIT_ATTEMPTS - 1);
  await expect(writeLosing(COMMIT_ATTEMPTS)).rejects.toThrow(UnavailableError);
  expect((await read(store, 'a')).data).toEqual({ mine: 1, rivals: 2 * COMMIT_ATTEMPTS - 1 });
});

it('counts ACLs towards the size of a read, and stops reading once it is too large', async () => {
  const store = storeOn(cloud);
  await store.commit([creation('a', {}, { acl: { ['x'.repeat(180_000)]: { write: true } } })]);
  // Storing hundreds of such objects would be slow, so the one is served under every id.
  const { Head } = (await scan(cloud, cloud.tables.items)).find((row) => row.Head);
  let served = 0;
  const send = async ({ input }) => {
    const { Keys } = input.RequestItems[cloud.tables.items];
    served += Keys.length;
    const rows = Keys.map(({ PK }) => ({ Head: { S: Head.S.replace('"id":"a"', `"id":"${PK.S.split('/')[2]}"`) } }));
    return { Responses: { [cloud.tables.items]: rows } };
  };
  const reader = storeOn(cloud, { client: { send } });
  const values = range(1000).map(String);
  const refs = values.map((id) => ({ className, id }));
  expect(await reader.get(refs.slice(0, 180))).toHaveLength(180);
  const find = () => reader.find({ className, filter: { kind: 'in', path: ['objectId'], values }, keys: [] });
  for (const ask of [() => reader.get(refs, { keys: [] }), find]) {
    served = 0;
    await expect(ask()).rejects.toThrow(LimitError);
    expect(served).toBeLessThan(200);
  }
});
