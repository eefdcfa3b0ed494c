import { expect, test, vi } from 'vitest';
import { increment, MASTER, PUBLIC, refused, relate, startApp } from './app.ts';

const DELETE = { __op: 'Delete' };

test('defaults fill a new object and required fields cannot be emptied', async () => {
  const app = startApp();
  const fields = { name: { type: 'String', required: true }, n: { type: 'Number', defaultValue: 3 } };
  await app.ok(MASTER, 'POST', 'schemas', { className: 'Post', fields });
  expect(await app.call(PUBLIC, 'POST', 'classes/Post', {})).toMatchObject(refused(142));
  const post = await app.create('Post', { name: 'a' });
  expect((await app.read(post)).n).toBe(3);
  for (const name of [null, '', DELETE]) expect(await app.update(PUBLIC, post, { name })).toMatchObject(refused(142));
});

test('a deleted field takes its values, members and indexes with it, and frees its type', async () => {
  const app = startApp();
  const post = await app.create('Post', { a: 1, b: 2 });
  await app.update(MASTER, post, { likes: relate(post) });
  await app.ok(MASTER, 'PUT', 'schemas/Post', { indexes: { ab: { a: 1, b: -1 } } });
  const { indexes } = await app.ok(MASTER, 'PUT', 'schemas/Post', { fields: { a: DELETE, likes: DELETE } });
  expect(Object.keys(indexes)).toEqual(['_id_']);
  expect(Object.keys(await app.read(post))).toEqual(['b', 'objectId', 'createdAt', 'updatedAt']);
  expect(await app.database.count({ className: '_Join' })).toBe(0);
  await app.create('Post', { a: 'text' });
});

test.each([
  ['POST', 'schemas/Post', {}, 103],
  ['PUT', 'schemas/None', {}, 103],
  ['POST', 'schemas/A', { className: 'B' }, 103],
  ['DELETE', 'schemas/Post', {}, 255],
  ['PUT', 'schemas/Post', { fields: { a: { type: 'String' } } }, 255],
  ['PUT', 'schemas/_User', { fields: { username: DELETE } }, 255],
  ['PUT', 'schemas/Post', { fields: { b: { type: 'Pointer' } } }, 135],
  ['PUT', 'schemas/Post', { fields: { b: { type: 'Number', defaultValue: 'x' } } }, 111],
  ['PUT', 'schemas/Post', { indexes: { i: { none: 1 } } }, 102],
  ['PUT', 'schemas/Post', { classLevelPermissions: { find: { '*': 'yes' } } }, 107],
])('%s /%s with %j is refused with %i', async (method, path, body, code) => {
  const app = startApp();
  await app.create('Post', { a: 1 });
  expect(await app.call(MASTER, method, path, body)).toMatchObject(refused(code));
});

test('of two isolates that give a new field different types, one is refused', async () => {
  const here = startApp();
  const there = startApp({ store: here.database.store });
  const answers = await Promise.all([
    here.call(PUBLIC, 'POST', 'classes/Post', { a: 1 }),
    there.call(PUBLIC, 'POST', 'classes/Post', { a: 'one' }),
    there.call(PUBLIC, 'POST', 'classes/Post', { b: 1 }),
  ]);
  expect(answers.map(({ body }) => body.code ?? 0).sort()).toEqual([0, 0, 111]);
});

test('a compound index reaches the Store of every isolate, beside the built-in ones', async () => {
  const here = startApp();
  await here.ok(MASTER, 'PUT', 'schemas/_Role', { indexes: { byAge: { name: 1, createdAt: -1 } } });
  const there = startApp({ store: here.database.store });
  const define = vi.spyOn(there.database, 'define');
  await there.data.schemas.all();
  expect(define.mock.calls).toMatchObject([
    ['_Role', { indexes: [{ paths: [['name']], unique: true }, { paths: [['name'], ['createdAt']] }] }],
  ]);
});

test('a schema from a later version is refused, not misread', async () => {
  const app = startApp();
  await app.database.commit([{ kind: 'create', className: '_Schema', id: 'Post', data: { _format: 2 } }]);
  expect((await app.call(PUBLIC, 'GET', 'classes/Post')).status).toBe(500);
  expect(app.logs[0].error).toMatch(/format 2, from a later Selvedge/);
});

test('config takes operations, and keeps master-only parameters back', async () => {
  const app = startApp();
  await app.ok(MASTER, 'PUT', 'config', { params: { key: 'k', n: 1, old: 1 }, masterKeyOnly: { key: true } });
  await app.ok(MASTER, 'PUT', 'config', { params: { n: increment(2), old: DELETE } });
  expect(await app.ok(PUBLIC, 'GET', 'config')).toEqual({ params: { n: 3 } });
  expect((await app.ok(MASTER, 'GET', 'config')).params).toEqual({ key: 'k', n: 3 });
});

test('a master-only parameter stays so when its value is changed', async () => {
  const app = startApp();
  await app.ok(MASTER, 'PUT', 'config', { params: { key: 'k' }, masterKeyOnly: { key: true } });
  await app.ok(MASTER, 'PUT', 'config', { params: { key: 'rotated' } });
  expect(await app.ok(PUBLIC, 'GET', 'config')).toEqual({ params: {} });
  await app.ok(MASTER, 'PUT', 'config', { params: { key: 'public' }, masterKeyOnly: { key: false } });
  expect(await app.ok(PUBLIC, 'GET', 'config')).toEqual({ params: { key: 'public' } });
});
