import { ConfigError, defineModel, prepareStatement, SyncError, ValidationError } from 'selvedge';
import { Entity, entity, Session } from 'selvedge/client';
import { testApp } from 'selvedge/testing';
import { describe, expect, it } from 'vitest';
import { Database } from '../../lib/orm/database.ts';
import { PROPERTY_TYPES } from '../../lib/orm/entity/property-types.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';

const MASTER = { 'x-parse-master-key': 'local-master-key' };
const everyone = { '*': true };

async function parse(site, method, path, body = {}, headers = {}) {
  const sent = JSON.stringify({ ...body, _method: method, _ApplicationId: 'selvedge' });
  return (await site.fetch(`/parse/${path}`, { method: 'POST', body: sent, headers })).json();
}

describe('a password', () => {
  const ways = {
    create: (users) => users.create({ username: 'Ann', password: 'in the clear' }),
    patch: async (users) => {
      const { id } = await users.create({ username: 'Ann', password: 'first' });
      await users.patch(id, { set: { password: 'in the clear' } });
    },
    put: async (users) => {
      await users.put('a', { username: 'Ann' });
      await users.put('a', { username: 'Ann', password: 'in the clear' });
    },
  };
  it.each(Object.entries(ways))('is hashed by a raw %s, and logs in', async (_, write) => {
    const site = await testApp({});
    await write(site.database.repository('_User'));
    expect(JSON.stringify(await site.database.find({ className: '_User' }))).not.toContain('in the clear');
    expect(await parse(site, 'POST', 'login', { username: 'Ann', password: 'in the clear' })).toHaveProperty(
      'sessionToken',
    );
  });

  it('that an earlier release stored as text is never served, and cannot be guessed by a query', async () => {
    const site = await testApp({});
    const data = { username: 'ann', password: 'in the clear' };
    await site.database.store.commit([{ kind: 'create', className: '_User', id: 'a', data }]);
    const answers = [
      await parse(site, 'GET', 'users'),
      await parse(site, 'GET', 'users/a', {}, MASTER),
      await parse(site, 'GET', 'aggregate/_User', { pipeline: [] }, MASTER),
      await (await site.fetch('/_admin/replicas/history/_User/a', { headers: MASTER })).json(),
      await site.data.master('_User').findById('a'),
    ].map((answer) => JSON.stringify(answer));
    for (const answer of answers) expect(answer).toMatch(/^(?!.*in the clear).*"ann"/);
    expect(await parse(site, 'GET', 'users', { where: { password: { $regex: '^i' } } })).toMatchObject({ code: 119 });
  });

  it("is held to its Model's rules at every door, and is not stored when the Model requires it", async () => {
    const Account = defineModel({ typeName: '_User', fields: { password: { required: true, min: 8 } } });
    const site = await testApp({ models: [Account] });
    expect(await parse(site, 'POST', 'users', { username: 'a', password: 'short' })).toMatchObject({ code: 142 });
    const { objectId, sessionToken } = await parse(site, 'POST', 'users', { username: 'a', password: 'long enough' });
    const own = { 'x-parse-session-token': sessionToken };
    expect(await parse(site, 'PUT', `users/${objectId}`, { password: 'short' }, own)).toMatchObject({ code: 142 });
    expect(JSON.stringify(await site.database.find({ className: '_User' }))).not.toContain('long enough');
  });
});

describe('a Model with a protected email', () => {
  const Lead = defineModel({ typeName: 'Lead', fields: { email: { type: 'string' } } });
  const permissions = { Lead: { get: everyone, find: everyone, protectedFields: { '*': ['email'] } } };

  it.each([
    [undefined, 'data', false],
    [undefined, 'database', true],
    [2, 'database', false],
  ])('under edition %s, through %s, takes it for an id: %s', async (edition, door, isId) => {
    const site = await testApp({ edition, models: [Lead], parse: { permissions } });
    const leads = door === 'data' ? site.data.master(Lead) : site.database.repository(Lead);
    expect((await leads.create({ email: 'a@example.com' })).id === 'a@example.com').toBe(isId);
  });

  it('keeps its old values hidden after a rename, under edition 2', async () => {
    const site = await testApp({ edition: 2, models: [Lead], parse: { permissions } });
    await site.database.commit([{ kind: 'create', className: 'Lead', id: 'a', data: { mail: 'a@example.com' } }]);
    expect(await parse(site, 'GET', 'classes/Lead/a')).not.toHaveProperty('mail');
    expect(await parse(site, 'GET', 'classes/Lead/a', {}, MASTER)).toHaveProperty('mail');
  });
});

it('holds an own route to the schema, which its new fields reach', async () => {
  const site = await testApp({});
  await site.data.master('Score').create({ points: 1 });
  await expect(site.data.master('Score').create({ points: 'one' })).rejects.toThrow(ValidationError);
  expect((await parse(site, 'GET', 'schemas/Score', {}, MASTER)).fields.points).toEqual({ type: 'Number' });
});

it('reads a time with no zone as UTC, whichever way it comes', async () => {
  const [text, iso] = ['2030-01-31T10:00', '2030-01-31T10:00:00.000Z'];
  const Event = defineModel({ typeName: 'Event', fields: { at: { type: 'date' } } });
  const site = await testApp({});
  const { objectId } = await parse(site, 'POST', 'classes/Plain', { at: { __type: 'Date', iso: text } });
  expect([
    Event.parse({ at: text }).at.iso,
    (await parse(site, 'GET', `classes/Plain/${objectId}`)).at.iso,
    prepareStatement('Event where at = date(:at)').bind({ at: text }).query.filter.value.iso,
    PROPERTY_TYPES.datetime.parse(text).toISOString(),
  ]).toEqual([iso, iso, iso, iso]);
});

it.each([
  [{ protectedFields: { '*': ['emial'] } }, /emial.*Did you mean email/],
  [{ protectedFields: { 'userField:onwer': [] } }, /onwer/],
  [{ find: { pointerFields: ['email'] } }, /'email' is not a valid column/],
  [{ readUserFields: ['nothing'] }, /nothing/],
  [{ find: { 'Role:admin': true } }, /not a valid key.* use \*, role:Name/],
  [{ find: { requiresAuthenticaton: true } }, /not a valid key.* use \*, role:Name/],
  [{ find: { authenticated: true } }, /not a valid key.* use \*, role:Name/],
])('the schema API refuses %j with 107', async (classLevelPermissions, error) => {
  const site = await testApp({});
  const body = { fields: { email: { type: 'String' } }, classLevelPermissions };
  expect(await parse(site, 'POST', 'schemas/Lead', body, MASTER)).toEqual({
    code: 107,
    error: expect.stringMatching(error),
  });
});

it.each([
  [{ raed: 'anyone' }, /Did you mean read/],
  [{ read: 'everyone' }, /cannot be "everyone"/],
  [{ write: { owner: 'auther' } }, /Did you mean author/],
  [{ write: { owner: 'title' } }, /point to a user/],
  [{ private: ['titel'] }, /Did you mean title/],
])('an app whose Model has the access %j does not start', async (access, message) => {
  const Post = defineModel({
    typeName: 'Post',
    fields: { title: { max: 9 }, author: { targetClass: '_User' } },
    access,
  });
  await expect(testApp({ models: [Post] })).rejects.toThrow(message);
});

describe('db', () => {
  const Shelf = defineModel({
    typeName: 'Shelf',
    fields: { books: { type: 'integer', max: 1 }, note: { max: 9 } },
    access: { read: 'anyone', write: 'anyone', private: ['note'] },
  });
  const Book = defineModel({
    typeName: 'Book',
    fields: { shelf: { target: Shelf } },
    access: { read: 'anyone', write: 'anyone' },
  });

  it('commits a transaction over several Repositories whole, or not at all', async () => {
    const db = (await testApp({ models: [Shelf, Book] })).data.public;
    const shelf = await db(Shelf).create({ books: 0 });
    const shelve = () =>
      db.transaction((tx) => [tx(Book).create({ shelf }), tx(Shelf).patch(shelf.id, { increment: { books: 1 } })]);
    expect(await shelve()).toMatchObject([{ shelf: { objectId: shelf.id } }, { books: 1 }]);
    await expect(shelve()).rejects.toThrow(ValidationError);
    expect(await db(Book).count({ where: { shelf: shelf.id } })).toBe(1);
    await expect(db(Book).find({ order: 'shelf.books' })).rejects.toThrow(/cannot reach through a pointer/);
  });

  it('keeps the fields that its caller cannot see when it replaces an object, and applies a repeat once', async () => {
    const { data, database } = await testApp({ models: [Shelf] });
    const { id } = await data.master(Shelf).create({ books: 1, note: 'kept' });
    await data.public(Shelf).put(id, {});
    const write = {
      kind: 'update',
      className: 'Shelf',
      id,
      operations: [{ kind: 'increment', path: ['books'], amount: 1 }],
    };
    for (const _ of [1, 2]) await data.public.store.commit([write], { requestId: 'once' });
    expect(await database.repository(Shelf).findById(id)).toMatchObject({ note: 'kept', books: 1 });
  });

  it("refuses a Model that is not the app's, and what only the master key may do", async () => {
    const db = (await testApp({ models: [Shelf] })).data.public;
    expect(() => db(Book)).toThrow(ConfigError);
    await expect(db(Shelf).history('a')).rejects.toThrow(/master key/);
    await expect(db(Shelf).purge('a')).rejects.toThrow(/master key/);
    await expect(db('_Schema').find()).rejects.toThrow(/Invalid classname/);
    await expect(db.as('nobody')).rejects.toThrow(/no user/);
  });

  it('stops triggers that set each other off for ever', async () => {
    const site = await testApp({ parse: { triggers: { Loop: { beforeSave: ({ db }) => db('Loop').create({}) } } } });
    expect(await parse(site, 'POST', 'classes/Loop')).toMatchObject({
      code: 141,
      error: expect.stringMatching(/10 deep/),
    });
  });
});

it('a Session that checks versions refuses to overwrite, and goes on after its own commits', async () => {
  class Item extends Entity {}
  entity('Item')(Item);
  const database = new Database(memoryStore());
  await database.repository('Item').create({ id: 'a', n: 0 });
  const session = new Session(database, { checkVersions: true });
  const items = session.repository(Item);
  const [item] = await items.find();
  for (const n of [1, 2]) {
    items.save(Object.assign(item, { n }));
    await session.commit();
  }
  await database.repository('Item').patch('a', { set: { n: 9 } });
  items.save(Object.assign(item, { n: 3 }));
  await expect(session.commit()).rejects.toThrow(SyncError);
});
