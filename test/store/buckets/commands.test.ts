import { text } from 'node:stream/consumers';
import { Hono } from 'hono';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../../infra/local/listen.ts';
import { Database } from '../../../lib/orm/database.ts';
import { replicaRoutes } from '../../../lib/server/admin/replicas.ts';
import { MAX_ADMIN_BODY_BYTES } from '../../../lib/server/limits.ts';
import { selvedge } from '../../support/cli.ts';
import { rig } from './support.ts';

/** Serves the admin routes of `store`. While `gate.open` is 0 it answers 503, and each call counts it down. */
async function serve(store) {
  const app = new Hono().route('/_admin/replicas', replicaRoutes({ store, database: new Database(store) }));
  app.onError((error, c) => c.json({ error: error.message }, error.statusCode ?? 500));
  const gate = { open: Infinity };
  const server = await listen('replica routes', 0, async (request, response) => {
    const body = request.method === 'POST' ? await text(request) : undefined;
    const answer =
      gate.open-- > 0
        ? await app.request(request.url, { method: request.method, body })
        : new Response('busy', { status: 503 });
    response.writeHead(answer.status).end(await answer.text());
  });
  onTestFinished(() => server.close());
  const call = async (path, body) => {
    const response = await fetch(
      `${server.url}/_admin/replicas${path}`,
      body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) },
    );
    return { status: response.status, body: await response.json() };
  };
  return { gate, call, run: (...words) => selvedge([...words, '--url', server.url]) };
}

async function withThings(count) {
  const made = rig();
  for (let i = 0; i < count; i++) await made.create(`o${i}`, { n: i });
  return made;
}

describe('the admin routes', () => {
  it('give the health of each replica', async () => {
    const { store, buckets } = await withThings(1);
    buckets[1].down = /./;
    expect((await (await serve(store)).call('')).body).toEqual({
      replicas: [
        { name: 'a', healthy: true, lagSeconds: 0 },
        { name: 'b', healthy: false, error: 'down', lagSeconds: 0 },
      ],
      replicationLagSeconds: 0,
      needsRestore: false,
    });
  });

  it.each([
    ['/verify', {}],
    ['/restore', { from: 'a' }],
    ['/revert', { className: 'Thing', id: 'o0', version: 1 }],
  ])('take a body up to the limit at %s, and refuse one byte more', async (path, body) => {
    const { call } = await serve((await withThings(1)).store);
    const room = MAX_ADMIN_BODY_BYTES - JSON.stringify({ ...body, pad: '' }).length;
    expect((await call(path, { ...body, pad: 'x'.repeat(room) })).status).toBe(200);
    expect((await call(path, { ...body, pad: 'x'.repeat(room + 1) })).status).toBe(413);
  });

  it('list versions, read one and revert to one', async () => {
    const { store, create, set, get } = rig();
    const versions = [await create('a/b', { n: 1 }), await set('a/b', { m: 2 })];
    const { call } = await serve(store);
    expect((await call('/history/Thing/a%2Fb')).body).toEqual({ versions: versions.toReversed() });
    expect((await call('/history/Thing/a%2Fb/1')).body).toEqual(versions[0]);
    expect((await call('/history/Thing/a%2Fb/3')).status).toBe(404);
    expect((await call('/revert', { className: 'Thing', id: 'a/b', version: 1 })).body.version).toBe(3);
    expect((await get('a/b')).data).toEqual({ n: 1 });
  });

  it.each([
    ['/restore', {}, '"from" must be a string.'],
    ['/restore', [], 'The body must be a JSON object.'],
    ['/verify', { repair: 'no' }, '"repair" must be a boolean.'],
    ['/revert', { className: 'Thing', id: 'a', version: '1' }, '"version" must be a number.'],
    [
      '/revert',
      { className: '_User', id: 'a', version: 1 },
      "_User is the platform's own. The console can revert the fields of a user or role.",
    ],
  ])('refuse %s with %j', async (path, body, error) => {
    expect(await (await serve(rig().store)).call(path, body)).toEqual({ status: 400, body: { error } });
  });
});

describe('selvedge verify', () => {
  it('fails on a difference until it is repaired', async () => {
    const { store, buckets } = await withThings(3);
    const { run } = await serve(store);
    await buckets[0].damage((await buckets[0].keys('objects/'))[1]);
    const found = await run('verify', '--slice', '5');
    expect(found).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^damaged: Thing o1 in a: objects\/.*Objects checked: 3.*--repair/s),
    });
    expect(await run('verify', '--repair')).toMatchObject({ code: 0, stdout: expect.stringContaining('Repaired: 1') });
    expect(JSON.parse((await run('verify', '--json')).stdout)).toEqual({ counts: { objects: 3 }, problems: [] });
  });
});

describe('selvedge restore', () => {
  it('carries on from the cursor that an interrupted run prints', async () => {
    const { store } = rig({ buckets: (await withThings(6)).buckets });
    const { run, gate } = await serve(store);
    gate.open = 3;
    const stopped = await run('restore', '--from', 'b', '--slice', '1');
    expect([stopped.code, await store.count({ className: 'Thing' })]).toEqual([1, 2]);
    gate.open = Infinity;
    const resumed = await run('restore', '--from', 'b', '--resume', /--resume (\S+)/.exec(stopped.stderr)[1]);
    expect(resumed).toMatchObject({
      code: 0,
      stdout: 'Restored from b: 4. Already in the database: 0. Copies refilled: 0.\n',
    });
    expect((await run('restore', '--from', 'b')).stdout).toMatch('Restored from b: 0. Already in the database: 6.');
  });

  it('starts afresh once, and not together with a restore', async () => {
    const { buckets } = await withThings(1);
    const { run } = await serve(rig({ buckets, awaitsRestore: true }).store);
    expect(await run('restore', '--afresh', '--from', 'a')).toMatchObject({ code: 2 });
    expect((await run('restore', '--afresh')).stdout).toContain('takes writes again');
    expect((await run('restore', '--afresh')).stdout).toContain('nothing was changed');
    expect((await run('verify')).stdout).toContain('If you rolled DynamoDB back to an earlier time, do not restore');
  });

  it('fails when the bucket is not named, not known or empty', async () => {
    const { run } = await serve(rig().store);
    expect(await run('restore')).toMatchObject({ code: 2, stderr: expect.stringContaining('--from b2') });
    expect(await run('restore', '--from', 'r2')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('The buckets are: a, b'),
    });
    expect(await run('restore', '--from', 'a')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('holds no objects'),
    });
  });
});
