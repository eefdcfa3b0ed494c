import { beforeEach, describe, expect, it, vi } from 'vitest';
import { DuplicateError, InputError, NotFoundError, pointer, QueryError, SyncError } from '../../lib/model/index.ts';
import { Database } from '../../lib/orm/database.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { codesOf } from '../support/issues.ts';

let database;
let things;
beforeEach(() => {
  database = new Database(memoryStore());
  things = database.repository('Thing');
});
const ids = (rows) => rows.map(({ id }) => id);

it('takes an account from creation to purge by its alternate id', async () => {
  const accounts = database.repository({
    typeName: 'Account',
    fields: {
      username: { required: true, min: 5, index: true, updatable: false },
      email: { required: true, unique: true },
      bio: { max: 20 },
    },
  });
  const username = 'some_user';
  const created = await accounts.create({ username, email: 'a@b.example', password: 'hash' });
  expect(created).toMatchObject({ id: username, version: 1, password: 'hash', mtime: created.ctime });
  await expect(accounts.create({ username, email: 'c@b.example' })).rejects.toThrow(DuplicateError);
  await expect(accounts.put('other', { username, email: 'a@b.example' })).rejects.toThrow('email is taken');

  const updated = await accounts.update({ username, bio: 'hello' }, 1);
  expect(await accounts.findBy('username', username)).toEqual([updated]);
  await expect(accounts.update({ username, bio: 'late' }, 1)).rejects.toThrow(SyncError);
  await expect(accounts.remove(username, 1)).rejects.toThrow(SyncError);
  await expect(accounts.purge(username)).rejects.toThrow(InputError);

  const tombstone = await accounts.remove(username, 2);
  expect(tombstone).toMatchObject({ id: username, ctime: created.ctime, removed: true });
  expect([await accounts.findAll(), await accounts.findAllIncludingRemoved()]).toEqual([[], [tombstone]]);
  expect(await accounts.find((row) => row.removed, { removed: true })).toEqual([tombstone]);
  await accounts.purge(tombstone);
  expect(await accounts.findAllIncludingRemoved()).toEqual([]);
});

describe('writes', () => {
  it('give a fresh copy, with dates as dates, that can be passed back', async () => {
    const row = await things.create({ log: [{ at: new Date(5) }], acl: { u: { read: true } } });
    row.log.push(1);
    row.acl.u.write = true;
    expect(await things.findById(row.id)).toMatchObject({ log: [{ at: new Date(5) }], acl: { u: { read: true } } });
    expect(await things.update(row, row.version)).toEqual({ ...row, version: 2, mtime: expect.any(Number) });
    expect(await things.findPath(row.id, 'log.0.at')).toEqual(new Date(5));
  });

  it.each([
    [null, { '': 'type' }],
    [[1], { '': 'type' }],
    [new Map([['a', 1]]), { '': 'type' }],
    [{ version: 2 }, { version: 'reserved' }],
    [{ acl: 'me' }, { acl: 'type' }],
    [{ id: 7 }, { id: 'type' }],
  ])('refuse %j', async (input, codes) => {
    expect(await codesOf(() => things.create(input))).toEqual(codes);
    expect(await codesOf(() => things.update(input, 1))).toEqual(codes);
  });

  it('list a value that JSON lacks beside the other bad fields', async () => {
    const notes = database.repository({ typeName: 'Note', fields: { n: { minValue: 0 }, text: { required: true } } });
    expect(await codesOf(() => notes.create({ n: Number.NaN }))).toEqual({ n: 'type', text: 'required' });
    expect(await codesOf(() => notes.create({ text: 'a', other: new Map() }))).toEqual({ other: 'type' });
  });

  it('need an id and a version to update', async () => {
    await expect(things.update({ n: 1 }, 1)).rejects.toThrow('add its id');
    await expect(things.update({ id: 'a' })).rejects.toThrow('needs the version');
  });

  it('put an object whether or not it exists, even in a race', async () => {
    const rows = await Promise.all([things.put('a', { x: 1 }), things.put('a', { y: 2 })]);
    expect(rows.map(({ version }) => version)).toEqual([1, 2]);
    expect(await things.findById('a')).not.toHaveProperty('x');
    await expect(things.put('b', {}, 1)).rejects.toThrow(NotFoundError);
  });

  it('patch paths, and refuse a patch that would do nothing or the wrong thing', async () => {
    await things.create({ id: 'a', old: 1, list: [1] });
    const row = await things.patch('a', {
      set: { 'x.y': 1 },
      unset: ['old'],
      increment: { n: 2 },
      add: { list: [[2]] },
      remove: { list: [1] },
    });
    expect(row).toMatchObject({ x: { y: 1 }, n: 2, list: [[2]] });
    expect(row).not.toHaveProperty('old');
    for (const patch of [{ n: 1 }, { increment: { n: true } }])
      await expect(things.patch('a', patch)).rejects.toThrow(InputError);
  });

  it('revert to a kept version, even after a removal', async () => {
    const versions = [];
    database.on('commit', (objects) => versions.unshift(...objects));
    database.store.history = async () => versions;
    await things.create({ id: 'a', n: 1, acl: {} });
    await things.put('a', { m: 2 });
    expect(await things.revert('a', 1)).toMatchObject({ version: 3, n: 1 });
    await things.remove('a');
    expect(await things.revert('a', 2)).toMatchObject({ version: 5, m: 2, acl: {} });
    expect((await things.findVersion('a', 3)).m).toBeUndefined();
    await expect(things.revert('a', 4)).rejects.toThrow(NotFoundError);
  });
});

describe('reads', () => {
  it('filter, order, page and count', async () => {
    for (const [n, id] of [...'abcde'].entries()) await things.create({ id, n, at: new Date(n) });
    const criteria = { where: { at: { $gte: new Date(1) } }, order: '-n', limit: 3 };
    const page = await things.findPage(criteria);
    expect([ids(page.rows), ids(await things.find({ ...criteria, after: page.cursor }))]).toEqual([
      ['e', 'd', 'c'],
      ['b'],
    ]);
    expect(await things.count(criteria)).toBe(4);
  });

  it('go on past one page, skipping only once', async () => {
    await database.commit(
      Array.from({ length: 1100 }, (_, n) => ({ kind: 'create', className: 'Thing', id: `o${n}`, data: { n } })),
    );
    const rows = await things.find({ order: 'n', skip: 10, limit: 1050 });
    expect([rows.length, rows[0].n, rows.at(-1).n]).toEqual([1050, 10, 1059]);
  });

  it.each([{ owner: 'me' }, { where: { owner: undefined } }, { where: { $or: [{ n: { $gt: undefined } }] } }])(
    'refuse %j rather than match everything',
    async (criteria) => {
      await expect(things.find(criteria)).rejects.toThrow(QueryError);
    },
  );

  it('do not let data pass for what the Store keeps', async () => {
    await database.commit([
      { kind: 'create', className: 'Thing', id: 'a', data: { id: 'b', version: 9, removed: true, acl: {} } },
    ]);
    expect(await things.findById('a')).toEqual({
      id: 'a',
      version: 1,
      ctime: expect.any(Number),
      mtime: expect.any(Number),
    });
  });

  it('include along paths and through arrays, with one read a step, dropping what is gone', async () => {
    const to = (id) => pointer('Thing', id);
    await things.create({ id: 'c', at: new Date(1) });
    await things.create({ id: 'b', next: to('c') });
    await things.create({ id: 'a', list: [to('b'), to('gone'), 1, to('b')], lost: to('gone'), other: to('c') });
    const reads = vi.spyOn(database.store, 'get');
    const first = async (include) => (await things.find({ where: { objectId: 'a' }, include }))[0];
    const b = { id: 'b', next: { id: 'c', at: new Date(1) } };
    expect(await first(['list', 'list.next'])).toMatchObject({ list: [b, 1, b], other: to('c') });
    expect(reads.mock.calls.map(([refs]) => ids(refs))).toEqual([['b', 'gone'], ['c']]);
    const all = await first(['*']);
    expect([all.other.id, all.list[0].next, 'lost' in all]).toEqual(['c', to('c'), false]);
  });
});

describe('commit listeners', () => {
  it('all run to their end before the caller hears, whichever of them fail', async () => {
    const heard = [];
    const fail = () => {
      throw new Error('broken');
    };
    database.on('commit', fail);
    database.on('commit', async () => fail());
    database.on('commit', async ([{ id }]) => heard.push(await new Promise((resolve) => setTimeout(resolve, 0, id))));
    database.on('error', ({ message }) => heard.push(message) && fail());
    await things.create({ id: 'a' });
    expect(heard).toEqual(['broken', 'broken', 'a']);
  });

  it('hear nothing of a refused write', async () => {
    const listener = vi.fn();
    database.on('commit', listener);
    await expect(things.remove('a')).rejects.toThrow(NotFoundError);
    expect(listener).not.toHaveBeenCalled();
  });
});
