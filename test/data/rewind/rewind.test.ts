import * as fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { SelvedgeError } from '../../../lib/base/errors.ts';
import { defineModel, html, view } from '../../../lib/index.ts';
import { named, pointerTo, rig } from './support.ts';

const Note = defineModel({
  typeName: 'Note',
  fields: { text: { type: 'string' }, rank: { type: 'integer', unique: true }, kind: { updatable: false } },
});
const DAY = 86_400_000;

async function withNotes(count, config = {}) {
  const app = await rig({ models: [Note], ...config });
  const notes = app.database.repository(Note);
  for (let rank = 0; rank < count; rank++) await notes.create({ id: `n${rank}`, text: 'good', rank });
  const spoil = async (id, set = { text: 'bad' }) => {
    app.tick(2);
    await notes.patch(id, { set });
  };
  return { ...app, notes, spoil, before: await app.snapshot('Note'), to: app.mark() };
}

describe('a rewind', () => {
  it('puts back fields, ACLs, relations, deleted objects, schemas and config, and can be rewound', async () => {
    const { parse, rewind, mark, snapshot } = await rig();
    const make = async (className, fields) => (await parse('POST', `classes/${className}`, fields)).objectId;
    const relation = (__op, id) => ({ tags: { __op, objects: [pointerTo('Tag', id)] } });
    const [red, blue] = [await make('Tag', { name: 'red' }), await make('Tag', { name: 'blue' })];
    const post = await make('Post', { n: 1, gone: 'x', ACL: { ann: { read: true } }, ...relation('AddRelation', red) });
    await parse('POST', 'schemas/Secret', { classLevelPermissions: { find: { 'role:Staff': true } } });
    const secret = await make('Secret', { code: 7 });
    await parse('PUT', 'config', { params: { mode: 'on' } });
    const all = () => snapshot('Post', 'Tag', 'Secret', 'Junk', '_Join', '_Schema', '_Config');
    const [good, to] = [await all(), mark()];

    await parse('PUT', `classes/Post/${post}`, {
      n: 2,
      ACL: { '*': { read: true } },
      ...relation('AddRelation', blue),
    });
    await parse('PUT', `classes/Post/${post}`, relation('RemoveRelation', red));
    await parse('PUT', 'schemas/Post', { fields: { gone: { __op: 'Delete' } }, classLevelPermissions: { get: {} } });
    await parse('DELETE', 'purge/Secret');
    await parse('DELETE', 'schemas/Secret');
    await parse('PUT', 'config', { params: { mode: 'off' } });
    const junk = await make('Junk', { a: 1 });
    const bad = await all();

    const preview = await rewind({ to, dryRun: true });
    expect(await all()).toEqual(bad);
    const done = await rewind({ to });
    expect(await all()).toEqual(good);
    expect(done.problems).toEqual([]);
    const told = ({ changes }) =>
      changes.map(({ action, className, id, fields }) => `${action} ${className} ${id} ${fields}`.trim());
    expect(told(preview).sort()).toEqual(told(done).sort());
    expect(told(done)[0]).toBe('bring back _Schema Secret');
    expect(told(done).slice(1).sort()).toEqual([
      `bring back Secret ${secret}`,
      `link Post ${post} tags`,
      `remove Junk ${junk}`,
      'remove _Schema Junk',
      `revert Post ${post} n,gone,ACL`,
      'revert _Config global params',
      'revert _Schema Post fields,permissions',
      `unlink Post ${post} tags`,
    ]);
    expect((await parse('GET', 'classes/Secret', undefined, {})).code).toBe(119);
    expect((await rewind({ to })).changes).toEqual([]);

    await rewind({ to: done.began });
    expect(await all()).toEqual(bad);
  });

  it('keeps to the classes and the objects that it is given, with their relations', async () => {
    const { parse, rewind, spoil, notes, to, snapshot } = await withNotes(3);
    const link = { likes: { __op: 'AddRelation', objects: [pointerTo('Note', 'n2')] } };
    for (const id of ['n0', 'n1']) await parse('PUT', `classes/Note/${id}`, link);
    for (const id of ['n0', 'n1']) await spoil(id);
    await parse('POST', 'classes/Other', link);
    const joins = async () => Object.values(await snapshot('_Join')).map(({ data }) => data.owner.slice(0, 12));

    await rewind({ to, classes: ['Note'], ids: ['n0'] });
    expect((await notes.findAll()).map(({ text }) => text)).toEqual(['good', 'bad', 'good']);
    expect(await joins()).toHaveLength(2);
    await rewind({ to, classes: ['Note'] });
    expect(await joins()).toEqual(['Other:likes:']);
    expect((await parse('GET', 'classes/Other')).results).toHaveLength(1);
  });

  it('brings users and their roles back, but no session, old password or unlinked provider', async () => {
    const { parse, rewind, mark, database, tick } = await rig({ parse: { authProviders: { club: () => true } } });
    const signUp = (username, more) => parse('POST', 'users', { username, password: 'old', ...more }, {});
    const logIn = async (username, password) => (await parse('POST', 'login', { username, password }, {})).objectId;
    const me = ({ sessionToken }) => parse('GET', 'users/me', undefined, { 'x-parse-session-token': sessionToken });
    const [ann, bob, cy] = [
      await signUp('ann', { authData: { club: { id: 'a' } } }),
      await signUp('bob'),
      await signUp('cy'),
    ];
    const users = { __op: 'AddRelation', objects: [pointerTo('_User', bob.objectId)] };
    const role = await parse('POST', 'roles', { name: 'Staff', ACL: {}, users });
    const to = mark();

    await parse('PUT', `users/${ann.objectId}`, { password: 'new', username: 'anne', authData: { club: null } });
    await parse('PUT', `users/${bob.objectId}`, { password: 'new' });
    await parse('DELETE', `users/${bob.objectId}`);
    await parse('DELETE', `roles/${role.objectId}`);
    // A script on the raw database leaves the session behind.
    await database.commit([{ kind: 'remove', className: '_User', id: cy.objectId }]);
    tick();
    const usurper = await signUp('BOB');

    expect((await rewind({ to })).problems).toEqual([]);
    expect([await logIn('ann', 'old'), await logIn('bob', 'old')]).toEqual([undefined, undefined]);
    expect([await logIn('ann', 'new'), await logIn('bob', 'new')]).toEqual([ann.objectId, bob.objectId]);
    expect(await logIn('cy', 'old')).toBe(cy.objectId);
    for (const user of [ann, bob, cy, usurper]) expect((await me(user)).code).toBe(209);
    expect((await parse('GET', `users/${ann.objectId}`)).authData?.club).toBeUndefined();
    const where = { $relatedTo: { object: pointerTo('_Role', role.objectId), key: 'users' } };
    expect((await parse('GET', `users?where=${JSON.stringify(where)}`)).results).toMatchObject([{ username: 'bob' }]);
    expect((await rewind({ to, classes: ['_User'] })).changes).toEqual([]);
  });

  it('fires no trigger, and expires the cache', async () => {
    const trigger = vi.fn();
    const list = view({ cache: '1d' }, async ({ db }) => html`${(await db(Note).find()).map(({ text }) => text)}`);
    const triggers = { Note: { beforeSave: trigger, afterSave: trigger, beforeDelete: trigger, afterDelete: trigger } };
    const app = await withNotes(1, {
      views: { list },
      pages: { '/': '<fragment view="list"></fragment>' },
      parse: { triggers },
    });
    await app.spoil('n0');
    await app.notes.create({ text: '!' });
    expect(await (await app.fetch('/')).text()).toBe('bad!');
    await app.rewind({ to: app.to });
    expect(await (await app.fetch('/')).text()).toBe('good');
    expect(trigger).not.toHaveBeenCalled();
  });

  it('leaves and names what is written after its preview, between its slices, or just before its own write', async () => {
    const { rewind, spoil, notes, to, database } = await withNotes(5);
    for (let i = 0; i < 5; i++) await spoil(`n${i}`);
    const { until } = await rewind({ to, dryRun: true });
    await spoil('n1', { text: 'mine' });
    await notes.create({ id: 'new', text: 'mine' });
    const commit = database.commit.bind(database);
    database.commit = async (writes) => {
      if (writes[0].kind === 'copy' && writes[0].id === 'n2') await spoil('n2', { text: 'mine' });
      return commit(writes);
    };
    const done = await rewind(
      { to, until, requests: 1 },
      ({ slices }) => slices === 1 && spoil('n4', { text: 'mine' }),
    );
    expect((await notes.findAll()).map(({ text }) => text)).toEqual(['good', 'mine', 'mine', 'good', 'mine', 'mine']);
    expect(named(done)).toEqual(['kept n1', 'kept n2', 'kept n4']);
  });

  it('names what it cannot bring back, and not what came and went since', async () => {
    const { rewind, spoil, notes, to, tick, scheduled } = await withNotes(4, { storage: { maxVersions: 3 } });
    for (let i = 0; i < 3; i++) await spoil('n0', { text: `bad ${i}` });
    await notes.create({ id: 'brief' });
    for (const id of ['n1', 'n2', 'brief']) {
      tick();
      await notes.remove(id);
      await notes.purge(id);
    }
    await notes.create({ id: 'n2', text: 'another' });
    await spoil('n3');
    await scheduled();
    expect(named(await rewind({ to, requests: 1 }))).toEqual(['lost n0', 'lost n2', 'purged n1']);
    expect((await notes.findAll()).map(({ id, text }) => `${id} ${text}`)).toEqual(['n0 bad 2', 'n3 good']);
  });

  it.each([1, 1000])('undoes an import, whatever dates it came with, at %i requests a slice', async (requests) => {
    const { rewind, spoil, notes, to, database, snapshot, before, tick } = await withNotes(2);
    await notes.remove('n0');
    await spoil('n1', { rank: 50 });
    for (const [id, rank] of [
      ['n0', 9],
      ['a', 8],
      ['b', 1],
    ]) {
      tick();
      await database.commit([{ kind: 'create', className: 'Note', id, data: { rank }, ctime: 1000, mtime: 2000 }]);
    }
    await spoil('a');
    expect((await rewind({ to, requests })).problems).toEqual([]);
    expect(await snapshot('Note')).toEqual(before);
    expect(await rewind({ to, requests })).toMatchObject({ changes: [], problems: [] });
  });

  it('leaves the relations of a purged object gone', async () => {
    const { rewind, parse, notes, mark, snapshot } = await withNotes(2);
    await parse('PUT', 'classes/Note/n0', { likes: { __op: 'AddRelation', objects: [pointerTo('Note', 'n1')] } });
    const to = mark();
    await parse('DELETE', 'classes/Note/n0');
    await notes.purge('n0');
    expect(named(await rewind({ to }))).toEqual(['purged n0']);
    expect(await snapshot('_Join')).toEqual({});
  });

  it('is not put off by a later version that never reached the buckets', async () => {
    const { rewind, spoil, snapshot, before, to, database } = await withNotes(1);
    database.define('Note', { ...Note.layout, replicas: [] });
    await spoil('n0');
    database.define('Note', Note.layout);
    await spoil('n0', { text: 'worse' });
    expect((await rewind({ to })).problems).toEqual([]);
    expect(await snapshot('Note')).toEqual(before);
  });

  it('goes back seven days under edition 2, however often an object was saved and the job has run', async () => {
    const { rewind, spoil, snapshot, before, tick, scheduled } = await withNotes(2, { edition: 2, storage: {} });
    await spoil('n1');
    for (let i = 0; i < 20; i++) {
      tick((7 * DAY) / 20 - 100);
      await spoil('n0', { text: `bad ${i}` });
      await scheduled();
    }
    expect((await rewind({ to: '7d' })).problems).toEqual([]);
    expect(await snapshot('Note')).toEqual(before);
  });

  it('reaches behind the change log, as far as versions are kept', async () => {
    const { rewind, spoil, notes, tick, database, snapshot, before } = await withNotes(3);
    await spoil('n0');
    await notes.remove('n1');
    tick(9 * DAY);
    await spoil('n2');
    const changes = vi.spyOn(database, 'changes');
    await rewind({ to: `${9 * DAY + 1500}ms`, requests: 1 });
    expect(await snapshot('Note')).toEqual(before);
    expect(Math.min(...changes.mock.calls.map(([, from]) => from))).toBeGreaterThan(Date.now() - 7 * DAY);
  });

  it.each([
    [{}, '"to" must be a string'],
    [{ to: 'yesterday' }, 'is not a time'],
    [{ to: '2999-01-01' }, 'A rewind goes back'],
    [{ to: '1m', class: 'Note' }, '"class" is not an option'],
    [{ to: '1m', classes: [] }, 'one or more'],
    [{ to: '1m', classes: ['Notes'] }, 'Did you mean'],
    [{ to: '1m', classes: ['_Session'] }, 'never rewound'],
    [{ to: '1m', classes: ['_Join'] }, 'no class _Join'],
    [{ to: '1m', classes: ['Note'], ids: ['n0', 'no'] }, 'Note no has been purged, or never existed'],
    [{ to: '1m', ids: ['n0'] }, 'name their one class'],
    [{ to: '1m', classes: ['Note'], ids: Array(1001).fill('a') }, 'at most 1000'],
    [{ to: '1m', cursor: 'x' }, 'cursor'],
  ])('refuses %j', async (body, message) => {
    const { send } = await withNotes(1);
    expect((await send('POST', '/_admin/rewind', body)).error).toContain(message);
  });

  it('takes neither a cursor from another scope nor a caller without the master key', async () => {
    const { send, spoil, to } = await withNotes(1);
    await spoil('n0');
    const { cursor } = await send('POST', '/_admin/rewind', { to, classes: ['Note'], requests: 1 });
    expect((await send('POST', '/_admin/rewind', { to, cursor })).error).toContain('from another rewind');
    expect((await send('POST', '/_admin/rewind', { to }, {})).error).toContain('master key');
  });
});

describe('unique values', () => {
  it.each([2, 40])('go back round a ring of %i objects', async (count) => {
    const { rewind, spoil, to, snapshot, before } = await withNotes(count);
    await spoil(`n${count - 1}`, { rank: -1 });
    for (let i = count - 2; i >= 0; i--) await spoil(`n${i}`, { rank: i + 1 });
    await spoil(`n${count - 1}`, { rank: 0 });
    for (const dryRun of [true, false]) {
      const { counts, problems } = await rewind({ to, dryRun, requests: 40 });
      expect([counts, problems]).toEqual([{ revert: count }, []]);
    }
    expect(await snapshot('Note')).toEqual(before);
  });

  it('stay with a holder that is not rewound, which the preview names', async () => {
    const { rewind, notes, to } = await withNotes(1);
    await notes.remove('n0');
    await notes.create({ id: 'heir', rank: 0 });
    const { problems } = await rewind({ to, classes: ['Note'], ids: ['n0'], dryRun: true });
    expect(problems).toMatchObject([
      { kind: 'conflict', id: 'n0', detail: expect.stringContaining('heir has the rank') },
    ]);
  });
});

it('returns any run of writes to where it began, and back, in slices of any size', async () => {
  const write = fc.record({
    kind: fc.constantFrom('put', 'put', 'put', 'remove'),
    id: fc.constantFrom(...'abcdef'),
    rank: fc.nat(6),
    acl: fc.constantFrom(undefined, {}, { ann: { read: true } }),
  });
  const writes = fc.array(write, { minLength: 8, maxLength: 25 });
  const property = fc.asyncProperty(writes, writes, fc.constantFrom(1, 30, 1000), async (first, then, requests) => {
    const app = await withNotes(0);
    const play = async (all) => {
      for (const { kind, id, rank, acl } of all) {
        app.tick(5);
        const done = kind === 'put' ? app.notes.put(id, { rank, acl, kind: `k${rank}` }) : app.notes.remove(id);
        await done.catch((error) => expect(error).toBeInstanceOf(SelvedgeError));
      }
      return app.snapshot('Note');
    };
    const [good, to, bad] = [await play(first), app.mark(), await play(then)];
    const preview = await app.rewind({ to, requests, dryRun: true });
    const done = await app.rewind({ to, requests });
    expect([await app.snapshot('Note'), done.problems, done.counts]).toEqual([good, [], preview.counts]);
    await app.rewind({ to: done.began, requests });
    expect(await app.snapshot('Note')).toEqual(bad);
  });
  await fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 15) });
});

it('revert brings back the ACL of a version only when asked', async () => {
  const { notes, send } = await withNotes(0);
  await notes.create({ id: 'a', acl: {} });
  await notes.put('a', { acl: { '*': { write: true } } });
  expect((await notes.revert('a', 1)).acl).toEqual({ '*': { write: true } });
  await send('POST', '/_admin/replicas/revert', { className: 'Note', id: 'a', version: 1, acl: true });
  expect((await notes.findById('a')).acl).toEqual({});
  await notes.remove('a');
  expect((await notes.revert('a', 2, { acl: true })).acl).toEqual({ '*': { write: true } });
});
