import { beforeAll, describe, expect, test } from 'vitest';
import { PERMISSIONS_TTL_MS } from '../../lib/data/limits.ts';
import {
  EXTENDED,
  increment,
  MASTER,
  only,
  openExcept,
  PUBLIC,
  pathOf,
  pointer,
  refused,
  relate,
  startApp,
  unrelate,
} from './app.ts';

/** Each way to hide one Note from everyone but `ann`. */
const HIDINGS = {
  'an ACL': async (app, ann) => app.create('Note', { name: 'secret', ACL: only(ann.id) }),
  'an inherited role': async (app, ann) => {
    const staff = await app.create('_Role', { name: 'staff', ACL: {}, users: relate(ann.pointer) });
    await app.create('_Role', { name: 'readers', ACL: {}, roles: relate(staff) });
    return app.create('Note', { name: 'secret', ACL: only('role:readers') });
  },
  'class permissions': async (app, ann) => {
    const note = await app.create('Note', { name: 'secret' });
    const hers = { [ann.id]: true };
    await app.permit('Note', openExcept({ get: hers, find: hers, count: hers, update: hers, delete: hers }));
    return note;
  },
  'a pointer permission': async (app, ann) => {
    const note = await app.create('Note', { name: 'secret', owners: [ann.pointer] });
    await app.permit('Note', { readUserFields: ['owners'], writeUserFields: ['owners'] });
    return note;
  },
};

describe.each(Object.keys(HIDINGS))('an object hidden by %s', (hiding) => {
  const app = startApp();
  let ann;
  let bob;
  let note;
  let shelf;
  const inNotes = { className: 'Note', where: { name: 'secret' } };
  const get = async (who, path, params = undefined) => (await app.call(who, 'GET', path, params)).body;
  const shelves = async (who, where) => (await get(who, 'classes/Shelf', { where })).results?.length > 0;
  const readerOf = (who) => app.readerFor(new Request('https://site.example/', { headers: who.headers }));

  beforeAll(async () => {
    ann = await app.signUp('ann');
    bob = await app.signUp('bob');
    note = await HIDINGS[hiding](app, ann);
    shelf = await app.create('Shelf', { note, notes: [note], deep: { note }, label: 'secret', all: relate(note) });
    await app.update(MASTER, note, { places: relate(shelf) });
  });

  const tells = (answer) => /"name":"secret"/.test(JSON.stringify(answer));
  const PATHS = {
    get: async (who) => tells(await get(who, pathOf(note))),
    find: async (who) => tells(await get(who, 'classes/Note')),
    count: async (who) => (await get(who, 'classes/Note', { count: 1, limit: 0 })).count > 0,
    include: async (who) => tells(await get(who, pathOf(shelf), { include: 'note' })),
    'include in an array': async (who) => tells(await get(who, pathOf(shelf), { include: 'notes' })),
    'include in an object': async (who) => tells(await get(who, pathOf(shelf), { include: 'deep.note' })),
    includeAll: async (who) => tells(await get(who, 'classes/Shelf', { includeAll: true })),
    'dotted keys': async (who) => tells(await get(who, 'classes/Shelf', { keys: 'note.name' })),
    $inQuery: (who) => shelves(who, { note: { $inQuery: inNotes } }),
    $select: (who) => shelves(who, { label: { $select: { key: 'name', query: inNotes } } }),
    '$select through a pointer': (who) =>
      shelves(who, { label: { $select: { key: 'note.name', query: { className: 'Shelf' } } } }),
    'a relation that holds it': async (who) =>
      tells(
        await get(who, 'classes/Shelf', {
          where: { $relatedTo: { object: shelf, key: 'all' } },
          redirectClassNameForKey: 'all',
        }),
      ),
    'a relation that it owns': (who) => shelves(who, { $relatedTo: { object: note, key: 'places' } }),
    batch: async (who) =>
      tells(await app.ok(who, 'POST', 'batch', { requests: [{ method: 'GET', path: `/parse/${pathOf(note)}` }] })),
    'the answer to a write': async (who) => tells((await app.update({ ...who.headers, ...EXTENDED }, note, {})).body),
    'a page fragment': async (who) => tells(await (await readerOf(who)).find({ className: 'Note' }).catch(() => [])),
    'a live query': async (who) => {
      const objects = await app.database.get([{ className: 'Note', id: note.objectId }]);
      return tells(await (await readerOf(who)).screen({ className: 'Note' }, objects).catch(() => []));
    },
  };

  test.each(Object.keys(PATHS))('is reached through %s by its reader only', async (path) => {
    expect([await PATHS[path](ann), await PATHS[path](bob), await PATHS[path](PUBLIC)]).toEqual([true, false, false]);
  });

  test('cannot be changed or deleted by others, alone or in a batch', async () => {
    const before = await app.read(note);
    const requests = [{ method: 'PUT', path: `/parse/${pathOf(note)}`, body: { ACL: only('*'), added: 1 } }];
    for (const who of [bob, PUBLIC]) {
      expect([101, 119]).toContain((await app.update(who, note, { places: unrelate(shelf) })).body.code);
      expect([101, 119]).toContain((await app.call(who, 'DELETE', pathOf(note))).body.code);
      expect([101, 119]).toContain((await app.ok(who, 'POST', 'batch', { requests }))[0].error.code);
      expect([101, 119]).toContain((await app.call(who, 'POST', 'batch', { requests, transaction: true })).body.code);
    }
    expect(await app.read(note)).toEqual(before);
    expect(await PATHS['a relation that it owns'](ann)).toBe(true);
    expect((await app.ok(MASTER, 'GET', 'schemas/Note')).fields).not.toHaveProperty('added');
  });
});

describe('protected fields', () => {
  const app = startApp();
  let ann;
  let bob;
  let staff;

  beforeAll(async () => {
    ann = await app.signUp('ann', { email: 'ann@example.com', ACL: { '*': { read: true } } });
    bob = await app.signUp('bob');
    await app.create('_Role', { name: 'hr', ACL: {}, users: relate(bob.pointer) });
    staff = await app.create('Staff', { pay: 7, notes: { a: 1 }, owner: ann.pointer, peers: relate(ann.pointer) });
    const protectedFields = { '*': ['pay', 'notes', 'peers'], 'role:hr': ['notes'], 'userField:owner': [] };
    await app.permit('Staff', openExcept({ protectedFields }));
  });

  test('each caller is denied what all of their groups are', async () => {
    const sees = async (who) => {
      const [row] = await app.find(who, 'Staff', { keys: 'pay,notes' });
      return ['pay', 'notes', 'owner'].filter((field) => field in row);
    };
    expect([await sees(PUBLIC), await sees(bob), await sees(ann)]).toEqual([[], ['pay'], ['pay', 'notes']]);
  });

  test.each([
    { where: { pay: { $gt: 5 } } },
    { where: { 'notes.a': 1 } },
    { where: { $nor: [{ $and: [{ pay: { $exists: true } }] }] } },
    { where: { peers: pointer('_User', 'x') } },
    { where: { objectId: { $select: { key: 'objectId', query: { className: 'Staff', where: { pay: 7 } } } } } },
    { where: { objectId: { $select: { key: 'objectId', query: { className: 'Staff', order: 'pay', limit: 1 } } } } },
    { where: { pay: 7 }, count: 1, limit: 0 },
    { order: '-pay' },
    { order: 'notes.a' },
  ])('%j is refused', async (params) => {
    expect(await app.call(PUBLIC, 'GET', 'classes/Staff', params)).toMatchObject(refused(119));
  });

  test('they do not come out through $select, an include, a relation or a write', async () => {
    await app.create('Guess', { name: 'seven', pay: 7, staff });
    const where = { pay: { $select: { key: 'pay', query: { className: 'Staff' } } } };
    expect([await app.names(PUBLIC, 'Guess', { where }), await app.names(bob, 'Guess', { where })]).toEqual([
      [],
      ['seven'],
    ]);
    expect((await app.find(PUBLIC, 'Guess', { include: 'staff' }))[0].staff).not.toHaveProperty('pay');
    expect(await app.find(PUBLIC, '_User', { where: { $relatedTo: { object: staff, key: 'peers' } } })).toEqual([]);
    expect((await app.update(PUBLIC, staff, { pay: increment(0) })).body).toEqual({ updatedAt: expect.any(String) });
    expect((await app.update(EXTENDED, staff, { pay: increment(0) })).body).not.toHaveProperty('pay');
    expect(await app.update(PUBLIC, staff, { 'notes.a.b': 1 })).toMatchObject(refused(119));
  });

  test("a public user's email and links are its own, and its password nobody's", async () => {
    const fieldsFor = async (who) => Object.keys(await app.read(ann.pointer, who)).sort();
    const shared = ['ACL', 'createdAt', 'objectId', 'updatedAt', 'username'];
    expect(await fieldsFor(bob)).toEqual(shared);
    expect(await fieldsFor(MASTER)).toEqual([...shared, 'email'].sort());
    expect(await fieldsFor(ann)).toEqual([...shared, 'email', 'sessionToken'].sort());
    for (const field of ['email', 'authData.anonymous.id']) {
      expect(await app.call(bob, 'GET', 'users', { where: { [field]: { $regex: '^a' } } })).toMatchObject(refused(119));
    }
    for (const field of ['_password', '_emailKey', '\\_password', '_links.anonymous']) {
      expect(await app.call(MASTER, 'GET', 'users', { order: field })).toMatchObject(refused(105));
    }
    expect(JSON.stringify(await app.ok(MASTER, 'GET', 'aggregate/_User', { pipeline: [] }))).not.toContain('scrypt');
  });
});

describe('class permissions', () => {
  test('an object that may be written and not read tells nothing of its values', async () => {
    const app = startApp();
    const box = await app.create('Box', { n: 41, ACL: { '*': { write: true } } });
    expect((await app.update(PUBLIC, box, { n: increment(1) })).body).toEqual({ updatedAt: expect.any(String) });
    expect(Object.keys((await app.update(EXTENDED, box, {})).body)).toEqual([
      'objectId',
      'createdAt',
      'updatedAt',
      '_version',
    ]);
  });

  test('an action that is left out is closed, and a query for one id is a get', async () => {
    const app = startApp();
    const note = await app.create('Note', { name: 'a' });
    await app.permit('Note', { get: { '*': true }, create: { requiresAuthentication: true } });
    const ann = await app.signUp('ann');
    expect(await app.names(PUBLIC, 'Note', { where: { objectId: note.objectId } })).toEqual(['a']);
    expect(await app.call(PUBLIC, 'GET', 'classes/Note', { where: { objectId: { $gt: '' } } })).toMatchObject(
      refused(119),
    );
    expect(await app.call(PUBLIC, 'POST', 'classes/Note', {})).toMatchObject(refused(101));
    expect((await app.call(ann, 'POST', 'classes/Note', { name: 'b' })).status).toBe(201);
    expect(await app.call(ann, 'POST', 'classes/Note', { fresh: 1 })).toMatchObject(refused(119));
  });

  test('the config outranks the schema API, and can give a default ACL', async () => {
    const permissions = { Diary: openExcept({ ACL: only('currentUser') }) };
    const app = startApp({ permissions, policy: { allowClientClassCreation: false } });
    const ann = await app.signUp('ann');
    expect((await app.ok(ann, 'POST', 'classes/Diary', {})).ACL).toEqual(only(ann.id));
    expect(await app.call(MASTER, 'PUT', 'schemas/Diary', { classLevelPermissions: {} })).toMatchObject(refused(255));
    expect(() => startApp({ permissions: { Diary: { read: {} } } })).toThrow(/permissions of Diary/);
  });

  test('a class that only server code has written is closed when clients may not create classes', async () => {
    const app = startApp({ policy: { allowClientClassCreation: false } });
    await app.database.repository('Ledger').create({ name: 'x' });
    expect(await app.call(PUBLIC, 'GET', 'classes/Ledger')).toMatchObject(refused(119));
    expect(await app.names(MASTER, 'Ledger')).toEqual(['x']);
  });

  test.each(['_Schema', '_Join', '_Token', '_Config', '_FileEntry'])(
    '%s is out of reach, even by a pointer',
    async (className) => {
      const app = startApp();
      await app.database.commit([{ kind: 'create', className, id: 'x', data: { fields: {}, name: 'secret' } }]);
      await app.create('Probe', { deep: [pointer(className, 'x')] }, PUBLIC);
      expect(await app.call(MASTER, 'GET', `classes/${className}`)).toMatchObject(refused(103));
      expect(await app.update(MASTER, pointer(className, 'x'), {})).toMatchObject(refused(103));
      expect((await app.find(PUBLIC, 'Probe', { include: 'deep' }))[0].deep).toEqual([]);
    },
  );

  test.each([
    ['GET', 'schemas'],
    ['POST', 'schemas/A'],
    ['DELETE', 'purge/A'],
    ['GET', 'aggregate/A'],
    ['PUT', 'config'],
    ['POST', 'loginAs'],
    ['DELETE', 'files/a'],
    ['GET', 'serverInfo'],
  ])('%s /%s needs the right master key', async (method, path) => {
    const { status, body } = await startApp().call({ 'X-Parse-Master-Key': 'maste' }, method, path);
    expect([status, body.error]).toEqual([403, expect.stringContaining('master key is required')]);
  });

  test('a write that began before its ACL was withdrawn is refused', async () => {
    const triggers = {
      Note: {
        async beforeSave({ original, database }) {
          if (original)
            await database.commit([
              { kind: 'update', className: 'Note', id: original.objectId, operations: [], acl: {} },
            ]);
        },
      },
    };
    const app = startApp({ triggers });
    const note = await app.create('Note', { n: 1 });
    expect(await app.update(PUBLIC, note, { n: 2 })).toMatchObject(refused(101));
    expect((await app.read(note)).n).toBe(1);
  });

  test('another isolate sees leave given at once, and leave withdrawn within the bound', async () => {
    const here = startApp();
    const there = startApp({ store: here.database.store });
    await here.create('Note');
    await here.permit('Note', {});
    expect(await there.call(PUBLIC, 'GET', 'classes/Note')).toMatchObject(refused(119));
    await here.permit('Note', openExcept({}));
    expect(await there.find(PUBLIC, 'Note')).toHaveLength(1);
    await here.permit('Note', {});
    expect(await here.call(PUBLIC, 'GET', 'classes/Note')).toMatchObject(refused(119));
    there.advance(PERMISSIONS_TTL_MS);
    expect(await there.call(PUBLIC, 'GET', 'classes/Note')).toMatchObject(refused(119));
  });
});

describe('roles', () => {
  test('rights pass down a chain and round a cycle, never up, and end with the role or the membership', async () => {
    const app = startApp();
    const [ann, bob] = [await app.signUp('ann'), await app.signUp('bob')];
    const admins = await app.create('_Role', { name: 'admins', ACL: {}, users: relate(ann.pointer) });
    const editors = await app.create('_Role', { name: 'editors', ACL: {}, roles: relate(admins) });
    const readers = await app.create('_Role', {
      name: 'readers',
      ACL: {},
      roles: relate(editors),
      users: relate(bob.pointer),
    });
    for (const name of ['admins', 'editors', 'readers']) await app.create('Note', { name, ACL: only(`role:${name}`) });
    expect(await app.names(ann, 'Note')).toEqual(['admins', 'editors', 'readers']);
    expect(await app.names(bob, 'Note')).toEqual(['readers']);

    await app.update(MASTER, admins, { roles: relate(readers) });
    expect(await app.names(bob, 'Note')).toHaveLength(3);
    await app.ok(MASTER, 'DELETE', pathOf(editors));
    expect(await app.names(ann, 'Note')).toEqual(['admins']);
    await app.update(MASTER, readers, { users: unrelate(bob.pointer) });
    expect(await app.names(bob, 'Note')).toEqual([]);
  });

  test("a role's name is unique and fixed, and its ACL guards its members", async () => {
    const app = startApp();
    const ann = await app.signUp('ann');
    const admins = await app.create('_Role', { name: 'admins', ACL: { '*': { read: true } } });
    const own = await app.create('_Role', { name: 'own', ACL: only(ann.id) }, ann);
    const create = (fields) => app.call(ann, 'POST', 'roles', fields);
    expect(await create({ name: 'admins', ACL: {} })).toMatchObject(refused(137));
    expect(await create({ name: 'a:b', ACL: {} })).toMatchObject(refused(139));
    expect(await create({ name: 'bare' })).toMatchObject(refused(111));
    expect(await app.update(ann, own, { name: 'moderators' })).toMatchObject(refused(136));
    expect(await app.update(ann, own, { users: relate(admins) })).toMatchObject(refused(111));
    expect(await app.update(ann, admins, { users: relate(ann.pointer) })).toMatchObject(refused(101));
    const { caller } = await app.readerFor(new Request('https://site.example', { headers: ann.headers }));
    expect(caller).toMatchObject({ user: { id: ann.id }, roles: [] });
  });
});

test("a page's reader takes the session cookie, never the master key, and reports what it read", async () => {
  const app = startApp();
  const ann = await app.signUp('ann');
  const tag = await app.create('Tag');
  await app.create('Note', { tag, ACL: only(ann.id) });
  const readAs = async (headers) => {
    const reads = [];
    const onRead = (...read) => reads.push(read.filter(Boolean).join('/'));
    const reader = await app.readerFor(new Request('https://site.example/', { headers }), { onRead });
    const { objects } = await reader.find({ className: 'Note', include: [['tag']] });
    return { found: objects.length, reads };
  };
  expect(await readAs({ cookie: `a=b; selvedge_session=${ann.token}` })).toEqual({
    found: 1,
    reads: ['Note', '_Schema/Note', `Tag/${tag.objectId}`, '_Schema/Tag'],
  });
  expect((await readAs({ ...MASTER, cookie: 'selvedge_session=r:dead' })).found).toBe(0);
  expect(await app.find({ cookie: `selvedge_session=${ann.token}` }, 'Note')).toEqual([]);
});
