// Requests in the forms that the source of the Swift, Android, Flutter and PHP SDKs gives them.
import { testApp } from 'selvedge/testing';
import { describe, expect, it } from 'vitest';

async function client() {
  const site = await testApp({});
  return async (method, path, body, more = {}) => {
    const headers = { 'x-parse-application-id': 'selvedge', ...more };
    return (await site.fetch(`/parse/${path}`, { method, headers, body: JSON.stringify(body) })).json();
  };
}

/** Three posts by Ann, with `n` from 1 to 3. `find` gives the `n` of each result. */
async function withPosts() {
  const call = await client();
  const { objectId } = await call('POST', 'classes/Author', { name: 'Ann' });
  const author = { __type: 'Pointer', className: 'Author', objectId };
  for (const n of [1, 2, 3]) {
    const at = { __type: 'GeoPoint', latitude: n, longitude: 0 };
    await call('POST', 'classes/Post', { n, t: n > 1 ? 'a+b c' : 'other', author, at });
  }
  const numbers = ({ results, ...failure }) => results?.map(({ n }) => n) ?? failure;
  return { call, author, numbers, find: async (search) => numbers(await call('GET', `classes/Post?${search}`)) };
}

describe('Swift, which writes every option in the address as JSON', () => {
  const search = (options) =>
    new URLSearchParams(Object.entries(options).map(([name, value]) => [name, JSON.stringify(value)]));

  it('finds, counts and fetches', async () => {
    const { call, find, author } = await withPosts();
    const where = { n: { $gt: 1 }, t: { $regex: '^\\Qa+b\\E' }, author: { $eq: author } };
    const options = { where, limit: 100, skip: 0, order: ['-n'], hint: '_id_', readPreference: 'PRIMARY' };
    expect(await find(search(options))).toEqual([3, 2]);
    expect(await call('GET', `classes/Post?${search({ where, limit: 0, skip: 0, count: true })}`)).toEqual({
      results: [],
      count: 2,
    });
    const { results } = await call('GET', `classes/Post?${search({ where: {}, keys: ['n'], include: ['*'] })}`);
    expect(results[0]).toMatchObject({ n: 1, author: { name: 'Ann' } });
    const fetched = await call('GET', `classes/Post/${results[0].objectId}?include=["author", "t"]`);
    expect(fetched.author.name).toBe('Ann');
  });

  it('asks for distinct values and runs a pipeline', async () => {
    const { call } = await withPosts();
    const aggregate = async (options) =>
      (await call('GET', `aggregate/Post?${search(options)}`, undefined, MASTER)).results;
    expect((await aggregate({ distinct: 't', includeReadPreference: 'PRIMARY' })).sort()).toEqual(['a+b c', 'other']);
    expect(await aggregate({ pipeline: [{ $group: { _id: null, sum: { $sum: '$n' } } }] })).toEqual([
      { objectId: null, sum: 6 },
    ]);
  });

  it('gives every call a request id, and checks health with a POST', async () => {
    const call = await client();
    const id = () => ({ 'x-parse-request-id': crypto.randomUUID(), 'x-parse-client-version': 'swift4.14.2' });
    const requests = [{ method: 'POST', path: '/parse/classes/Post', body: { n: 1 } }];
    expect(await call('POST', 'batch', { requests, transaction: false }, id())).toMatchObject([{ success: {} }]);
    expect(await call('POST', 'health', undefined, id())).toEqual({ status: 'ok' });
  });
});

describe('Android, which posts every call that has options, with each option as text', () => {
  it('finds and counts', async () => {
    const { call, numbers } = await withPosts();
    const author = { $inQuery: { className: 'Author', where: { name: 'Ann' }, fields: 'name' } };
    const options = {
      _method: 'GET',
      where: JSON.stringify({ author }),
      order: '-n',
      limit: '2',
      skip: '1',
      keys: 'n',
    };
    expect(numbers(await call('POST', 'classes/Post', options))).toEqual([2, 1]);
    expect(await call('POST', 'classes/Post', { _method: 'GET', count: '1', limit: '0' })).toEqual({
      results: [],
      count: 3,
    });
  });

  it('signs up an anonymous user, and logs in', async () => {
    const call = await client();
    const { objectId, sessionToken } = await call('POST', 'users', { authData: { anonymous: { id: 'device' } } });
    const account = { username: 'ann', password: '12345678' };
    const headers = { 'x-parse-session-token': sessionToken, 'x-parse-revocable-session': '1' };
    await call('PUT', `classes/_User/${objectId}`, { ...account, authData: { anonymous: null } }, headers);
    expect(await call('POST', 'login', { ...account, _method: 'GET' })).toMatchObject({ objectId });
    expect(await call('GET', `login?${new URLSearchParams(account)}`)).toMatchObject({ objectId });
    expect(await call('POST', 'events/Opened%20twice', { at: { __type: 'Date', iso: new Date(0) } })).toEqual({});
  });
});

describe('Flutter, which puts the address together as text', () => {
  it('finds by words, place and subquery, and counts with no limit', async () => {
    const { call, find } = await withPosts();
    const words = '{"$text":{"$search":{"$term": "other", "$caseSensitive": false , "$diacriticSensitive": false }}}';
    const ranked = await call('GET', `classes/Post?where={"t":${words}}&order=$score&keys=$score`);
    expect(ranked.results).toMatchObject([{ score: expect.any(Number) }]);
    const point = '{"__type":"GeoPoint","latitude":3.0,"longitude":0.0}';
    expect(await find(`where={"at":{"$nearSphere":${point},"$maxDistanceInKilometers":150.0}}`)).toEqual([3, 2]);
    expect(await find('where={"author":{"$notInQuery":{"where":{},"className":"Author","limit":5}}}')).toEqual([]);
    expect(await find('where={"t":{"$regex": "^A", "$options": "i"}}&order=n')).toEqual([2, 3]);
    expect(await call('GET', 'classes/Post?where={}&count=1')).toMatchObject({ count: 3 });
  });
});

describe('PHP, which writes an empty map as []', () => {
  it('saves, queries and changes a schema or the config', async () => {
    const { call, find } = await withPosts();
    const requests = [[], { list: [] }].map((body) => ({ method: 'POST', path: '/parse/classes/Note', body }));
    expect(await call('POST', 'batch', { requests })).toMatchObject([{ success: {} }, { success: {} }]);
    expect((await call('GET', 'classes/Note?where={"list":{"$exists":true}}')).results).toMatchObject([{ list: [] }]);
    expect(await find('where={"$or":[[],{"n":{"$eq":1}}]}&order=n')).toEqual([1, 2, 3]);
    const schema = { className: 'Post', fields: { z: { type: 'Number' } }, indexes: [] };
    expect(await call('PUT', 'schemas/Post', schema, MASTER)).toMatchObject({ fields: schema.fields });
    expect((await call('GET', 'schemas/', undefined, MASTER)).results).not.toEqual([]);
    expect(await call('PUT', 'config', { params: [] }, MASTER)).toEqual({ result: true });
  });

  it('gives each stage of a pipeline as an option of its own', async () => {
    const { call } = await withPosts();
    const stages = new URLSearchParams({ $sort: '{"n":-1}', $limit: '2', $count: '"posts"' });
    expect((await call('GET', `aggregate/Post?${stages}`, undefined, MASTER)).results).toEqual([{ posts: 2 }]);
  });
});

it('joins the values of a list that is given by repeating its option', async () => {
  const { call } = await withPosts();
  const [post] = (await call('GET', 'classes/Post?keys=n&keys=t')).results;
  expect(Object.keys(post).sort()).toEqual(['createdAt', 'n', 'objectId', 't', 'updatedAt']);
});

it('takes its keys from basic authentication, unless the call names the app otherwise', async () => {
  const site = await testApp({});
  const status = async (keys, more) =>
    (await site.fetch('/parse/schemas', { headers: { authorization: `Basic ${btoa(keys)}`, ...more } })).status;
  expect(await status('selvedge:local-master-key')).toBe(200);
  for (const keys of ['selvedge:wrong', 'selvedge:javascript-key=local-master-key', 'other:local-master-key', '']) {
    expect(await status(keys)).toBe(403);
  }
  expect(await status('visitor:password', { 'x-parse-application-id': 'selvedge', ...MASTER })).toBe(200);
});

it("keeps a file's metadata and tags, in either form, and shows its tags only to the master key", async () => {
  const call = await client();
  const fileData = { metadata: { by: 'Zoë', 'a.b': [1] }, tags: { plan: 'free' } };
  const envelope = { _ApplicationId: 'selvedge', base64: 'aGk=', fileData };
  const site = await testApp({});
  const { name: posted } = await (
    await site.fetch('/parse/files/a.txt', { method: 'POST', body: JSON.stringify(envelope) })
  ).json();
  expect(await site.data.master.files.read(posted)).toMatchObject(fileData);

  const upload = (metadata) =>
    call('POST', 'files/a.txt', 'hi', { 'x-parse-file-metadata': metadata, 'x-parse-file-tags': '{"plan":"free"}' });
  const path = `files/selvedge/metadata/${(await upload('{"by":"Ann"}')).name}`;
  expect(await call('GET', path)).toEqual({ metadata: { by: 'Ann' } });
  expect(await call('GET', path, undefined, MASTER)).toEqual({ metadata: { by: 'Ann' }, tags: { plan: 'free' } });
  expect(await call('GET', 'files/selvedge/metadata/none.txt')).toEqual({});
  for (const [metadata, code] of [
    ['[]', 107],
    ['{', 107],
    [JSON.stringify({ a: 'x'.repeat(16_000) }), 116],
  ]) {
    expect(await upload(metadata)).toMatchObject({ code });
  }
});

it('joins an installation that had only a token to the one that had only an id', async () => {
  const call = await client();
  await call('POST', 'installations', { installationId: 'phone', deviceType: 'ios' });
  const { objectId } = await call('POST', 'installations', { deviceToken: 't', deviceType: 'ios' });
  expect(await call('PUT', `installations/${objectId}`, { deviceToken: 'u' })).toMatchObject({ code: 136 });
  await call('PUT', `installations/${objectId}`, { deviceToken: 't', installationId: 'phone' });
  const { results } = await call('GET', 'installations', undefined, MASTER);
  expect(results).toMatchObject([{ objectId, installationId: 'phone', deviceToken: 't' }]);
});
const MASTER = { 'x-parse-master-key': 'local-master-key' };

it('reads lists in the address as JSON', async () => {
  const call = await client();
  const { objectId } = await call('POST', 'classes/Author', { name: 'Ann' });
  for (const n of [1, 2])
    await call('POST', 'classes/Post', { n, t: 'x', author: { __type: 'Pointer', className: 'Author', objectId } });
  const find = async (options) => (await call('GET', `classes/Post?${new URLSearchParams(options)}`)).results;
  expect(await find({ order: '["-n"]', include: '["author"]' })).toMatchObject([
    { n: 2, author: { name: 'Ann' } },
    { n: 1 },
  ]);
  for (const options of [{ keys: '["t"]' }, { keys: '"t"' }, { excludeKeys: '["n","author"]' }]) {
    expect(Object.keys((await find(options))[0]).sort()).toEqual(['createdAt', 'objectId', 't', 'updatedAt']);
  }
});

it('refuses to unlink every provider at once', async () => {
  const call = await client();
  const authData = { anonymous: { id: 'device' } };
  const { objectId, sessionToken } = await call('POST', 'users', { authData });
  expect(
    await call('PUT', `users/${objectId}`, { authData: null }, { 'x-parse-session-token': sessionToken }),
  ).toMatchObject({ code: 252 });
  expect(await call('POST', 'users', { authData })).toMatchObject({ objectId });
});

it("takes a device's token from its earlier installation of the same app", async () => {
  const call = await client();
  const register = (installationId, appIdentifier) =>
    call('POST', 'installations', {
      installationId,
      appIdentifier,
      deviceType: 'ios',
      deviceToken: 't',
      channels: [installationId],
    });
  await register('old', 'one');
  await register('other', 'two');
  await register('new', 'one');
  const { results } = await call('GET', 'installations?order=installationId', undefined, MASTER);
  expect(results.flatMap(({ channels }) => channels)).toEqual(['new', 'other']);
});
