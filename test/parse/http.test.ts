import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MAX_BATCH_ITEMS, MAX_BODY_BYTES } from '../../lib/parse/limits.ts';
import { MASTER, PUBLIC, pointer, refused, relate, startApp, userOf } from './app.ts';

const KEYS = { 'X-Parse-Application-Id': 'app' };

describe('requests', () => {
  const app = startApp();
  const post = (path, body, headers = KEYS) =>
    app.request(`/parse/${path}`, { method: 'POST', headers, body, duplex: 'half' });

  test('the envelope carries the verb and the keys, and none of it is stored', async () => {
    const send = async (body) =>
      (
        await post('classes/Sealed', JSON.stringify({ _ApplicationId: 'app', _ClientVersion: 'js', ...body }), {})
      ).json();
    await send({ a: 1, ACL: {}, _InstallationId: 'i', _context: { b: 2 } });
    expect(await send({ _method: 'GET' })).toEqual({ results: [] });
    const { results } = await send({ _method: 'GET', _MasterKey: 'master', where: '{"a":1}' });
    expect(Object.keys(results[0])).toEqual(['a', 'objectId', 'createdAt', 'updatedAt', 'ACL']);
  });

  test('health and preflights need no key, and refusals carry CORS too', async () => {
    expect(await (await app.request('/parse/health')).json()).toEqual({ status: 'ok' });
    const asked = { 'Access-Control-Request-Headers': 'x-parse-session-token' };
    const preflight = await app.request('/parse/classes/A', { method: 'OPTIONS', headers: asked });
    expect([preflight.status, preflight.headers.get('access-control-allow-headers')]).toEqual([
      200,
      'x-parse-session-token',
    ]);
    const keyless = await post('classes/A', '{}', {});
    expect([keyless.status, await keyless.json()]).toEqual([403, { error: 'unauthorized' }]);
    expect(keyless.headers.get('access-control-allow-origin')).toBe('*');
  });

  test.each([
    ['broken JSON', '{"a":', 400, /not valid JSON/],
    ['an array', '[]', 400, /JSON object/],
    ['a number past a double', '{"a":1e999}', 400, /too large/],
    ['deep nesting', `{"a":${'['.repeat(100_000)}${']'.repeat(100_000)}}`, 413, /nested over 100/],
    ['a deep object', `{"a":${'['.repeat(70)}${']'.repeat(70)}}`, 413, /at most 64 levels/],
    ['a deep dotted key', `{"${'a.'.repeat(10_000)}a":1}`, 413, /at most 64 levels/],
  ])('%s is refused by name', async (_, body, status, cause) => {
    const response = await post('classes/A', body);
    expect([response.status, (await response.json()).error]).toEqual([status, expect.stringMatching(cause)]);
  });

  test('a body with no end is cut off at the limit', async () => {
    let sent = 0;
    const chunk = new Uint8Array(1 << 20);
    const endless = new ReadableStream({
      pull(controller) {
        sent += chunk.length;
        controller.enqueue(chunk);
      },
    });
    expect((await post('classes/A', endless)).status).toBe(413);
    expect(sent).toBeLessThan(MAX_BODY_BYTES + 4 * chunk.length);
  });

  test('a batch may be as large as its limit and no larger', async () => {
    const batch = (size) =>
      app.call(PUBLIC, 'POST', 'batch', { requests: Array(size).fill({ method: 'GET', path: '/parse/config' }) });
    expect((await batch(MAX_BATCH_ITEMS)).body).toHaveLength(MAX_BATCH_ITEMS);
    expect(await batch(MAX_BATCH_ITEMS + 1)).toMatchObject(refused(116, 413));
  });

  test.each([
    ['push', /Push/],
    ['graphql', /GraphQL/],
    ['nowhere', /no route POST \/nowhere/],
  ])('/%s says that it is not offered', async (path, message) => {
    expect((await app.call(MASTER, 'POST', path)).body).toEqual({
      code: expect.any(Number),
      error: expect.stringMatching(message),
    });
  });
});

test('no body makes any route fail with a 5xx', async () => {
  const app = startApp({ mailer() {}, files: memoryFiles(), functions: { echo: ({ params }) => params } });
  const ann = await app.signUp('ann');
  await app.ok({ ...MASTER, 'X-Selvedge-Protocol': '1' }, 'POST', 'classes/A', {
    objectId: 'x',
    a: 1,
    o: {},
    r: relate(ann.pointer),
  });
  const words =
    `a o r o.k a.0 ACL * __proto__ constructor toString __op __type objects ops amount iso className objectId
    coordinates latitude base64 name url where order keys include limit count after key query object distinct pipeline
    $in $all $or $nor $gt $regex $text $inQuery $select $relatedTo $relativeTime $nearSphere $within $box $score $expr
    $match $group $project $sort $unwind $lookup $limit $sum $substr $concat $dateToString $a _id redirectClassNameForKey
    Increment Add AddRelation Batch Delete Date Pointer Relation File Polygon Bytes A _User username password email
    authData anonymous id userId user sessionToken installationId deviceType fields indexes type targetClass defaultValue
    classLevelPermissions find protectedFields params masterKeyOnly requests method path body transaction _ifVersion
    createdAt POST /parse/classes/A`.split(/\s+/);
  const word = fc.constantFrom(...words, '', '\ud800');
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      word,
      fc.constantFrom(null, true, 0, -1, 1.5, 1e308, { toString: 1 }, pointer('A', 'x')),
      fc.array(tie('value'), { maxLength: 3 }),
      fc.dictionary(word, tie('value'), { maxKeys: 3 }),
    ),
  }));
  // Each route with the keys that it reads, so that most bodies get past its first check.
  const ROUTES = {
    'GET classes/A': 'where order keys excludeKeys include limit after redirectClassNameForKey',
    'POST classes/A': 'a o r o.k ACL objectId createdAt',
    'PUT classes/A/x': 'a o r o.k a.0 ACL _ifVersion',
    'GET aggregate/A': 'pipeline distinct where $match $group $project $sort $unwind $lookup $addFields $count',
    'POST users': 'username password email authData ACL _hashed_password',
    [`PUT users/${ann.id}`]: 'username email authData ACL',
    'POST login': 'username password email',
    'POST loginAs': 'userId',
    'POST requestPasswordReset': 'email',
    'POST sessions': 'user sessionToken expiresAt a',
    'POST installations': 'installationId deviceType deviceToken',
    'POST roles': 'name ACL users',
    'POST schemas/B': 'className fields indexes classLevelPermissions',
    'PUT config': 'params masterKeyOnly',
    'POST batch': 'requests transaction',
    'POST files/a': 'base64 _ContentType',
    'POST functions/echo': 'a _context _RequestId _SessionToken',
  };
  const call = fc
    .constantFrom(...Object.keys(ROUTES))
    .chain((route) =>
      fc.tuple(
        fc.constant(route),
        fc.dictionary(fc.constantFrom(...ROUTES[route].split(' ')), value, { minKeys: 1, maxKeys: 2 }),
      ),
    );
  const caller = fc.constantFrom(
    {},
    { _MasterKey: 'master' },
    { _MasterKey: 'master', _Selvedge: 1 },
    { _SessionToken: ann.token },
  );
  const neverFails = fc.asyncProperty(call, caller, async ([route, params], keys) => {
    const [_method, path] = route.split(' ');
    const body = JSON.stringify({ _ApplicationId: 'app', _method, ...keys, ...params });
    await app.request(`/parse/${path}`, { method: 'POST', body });
    expect(app.logs.splice(0).filter(({ event }) => event === 'parse.failed')).toEqual([]);
  });
  await fc.assert(neverFails, { numRuns: Number(process.env.FUZZ_RUNS ?? 3000) });
});

function memoryFiles() {
  const kept = new Map();
  return {
    put: async (name, content, { contentType }) => kept.set(name, new Blob([content], { type: contentType })),
    async get(name) {
      const blob = kept.get(name);
      return blob && { contentType: blob.type, size: blob.size, body: blob.stream() };
    },
    delete: async (name) => kept.delete(name),
  };
}

describe('files', () => {
  const app = startApp({ files: memoryFiles(), policy: { allowClientFileUpload: 'users' } });
  const upload = async (name, type, who = MASTER) => {
    const headers = { ...KEYS, ...(who.headers ?? who), 'Content-Type': type };
    return (await app.request(`/parse/files/${name}`, { method: 'POST', headers, body: '0123456789' })).json();
  };

  test('a file is served whole or in part, until it is deleted', async () => {
    const { url, name } = await upload('clip.mp4', 'application/octet-stream');
    const part = async (range) => {
      const response = await app.request(url, { headers: range ? { range } : {} });
      return [response.status, await response.text()];
    };
    expect((await app.request(url)).headers.get('content-type')).toBe('video/mp4');
    expect(await Promise.all(['', 'bytes=2-4', 'bytes=-3', 'bytes=10-'].map(part))).toEqual([
      [200, '0123456789'],
      [206, '234'],
      [206, '789'],
      [416, ''],
    ]);
    await app.ok(MASTER, 'DELETE', `files/${name}`);
    expect((await app.request(url)).status).toBe(404);
  });

  test.each([
    ['page.html', 'text/html', 'application/octet-stream'],
    ['page', 'application/xhtml+xml', 'application/octet-stream'],
    ['worker.js', 'text/javascript', 'application/octet-stream'],
    ['logo.svg', 'text/plain', 'image/svg+xml'],
  ])('%s sent as %s is only a download', async (name, type, served) => {
    const { headers } = await app.request((await upload(name, type)).url);
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': served,
      'content-disposition': 'attachment',
      'x-content-type-options': 'nosniff',
      'content-security-policy': expect.stringMatching(/; sandbox$/),
    });
  });

  test('uploads follow the policy, and a name cannot be a path', async () => {
    const guest = userOf(await app.ok(PUBLIC, 'POST', 'users', { authData: { anonymous: { id: 'g' } } }));
    const codes = [];
    for (const who of [PUBLIC, guest, await app.signUp('ann')])
      codes.push((await upload('a.txt', 'text/plain', who)).code);
    expect(codes).toEqual([130, 130, undefined]);
    expect((await upload('..%2Fa', 'text/plain')).code).toBe(122);
  });
});
