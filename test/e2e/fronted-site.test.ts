import { createHash, randomBytes } from 'node:crypto';
import { request as rawRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { serve } from '../../lib/server/node/serve.ts';
import { startCloud } from '../support/cloud.ts';
import { gate, reading } from '../support/composing.ts';
import { startStack } from '../support/stack.ts';

const HTML = { 'content-type': 'text/html; charset=utf-8' };
const PUBLIC = { ...HTML, 'cache-control': 'public, max-age=600' };
const LARGE = randomBytes(3_000_000);
const digest = (bytes) => createHash('sha256').update(new Uint8Array(bytes)).digest('hex');
const APP = `(env) => ({ origin: { url: env.OLD, timeout: 2000 }, views: { v: () => 'view' }, pages: {
  '/new': '<p>New</p><fragment href="' + env.OLD + '/moved-header"></fragment>' } })`;

describe.each(['workers', 'lambda-stream', 'node'])('a fronted site, on %s', (runtime) => {
  const routes = new Map();
  const seen = [];
  let old;
  let cloud;
  let app;

  beforeAll(async () => {
    cloud = await startCloud();
    old = await listen('the old site', 0, async (request, response) => {
      const call = { url: request.url, method: request.method, headers: request.headers, body: await buffer(request) };
      seen.push(call);
      const route = routes.get(request.url.replace(/\?.*/, '')) ?? [404, HTML, 'Our own 404'];
      const [status, headers, body] = (typeof route === 'function' ? await route(call, response) : route) ?? [];
      if (status) response.writeHead(status, headers).end(body);
    });
    const env = { OLD: old.url };
    if (runtime !== 'node') app = await startStack({ runtime, cloud, env, source: `export default ${APP};` });
    else {
      const server = await serve(new Function(`return ${APP}`)(), { port: 0, env: { ...cloud.env, ...env } });
      app = { url: `http://127.0.0.1:${server.port}`, close: server.close };
    }
  });
  afterAll(async () => {
    await old.close();
    await app.close();
    await cloud.close();
  });

  const get = (path, init = {}) => fetch(app.url + path, { redirect: 'manual', ...init });
  const text = async (path, headers = {}) => (await get(path, { headers })).text();
  const callsTo = (path) => seen.filter(({ url }) => url === path);

  it("serves the app's own pages, and passes on the site's statuses, headers and cookies", async () => {
    routes.set('/moved-header', [200, HTML, 'Header']);
    const own = await get('/new');
    expect([await own.text(), own.headers.get('content-type')]).toEqual(['<p>New</p>Header', HTML['content-type']]);
    expect([(await get('/nothing')).status, await text('/nothing')]).toEqual([404, 'Our own 404']);

    const cookies = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'];
    routes.set('/staff', [
      401,
      { ...HTML, 'www-authenticate': 'Basic', 'x-frame-options': 'DENY', 'set-cookie': cookies },
      'No',
    ]);
    const { status, headers } = await get('/staff');
    expect([status, headers.getSetCookie()]).toEqual([401, cookies]);
    expect(Object.fromEntries(headers)).toMatchObject({ 'www-authenticate': 'Basic', 'x-frame-options': 'DENY' });
    routes.set('/go', [302, { location: `${old.url}/there?from=${old.url}` }, '']);
    expect((await get('/go')).headers.get('location')).toBe(`${app.url}/there?from=${old.url}`);
  });

  it('passes on any method and body, and none of our secrets or of what a visitor forges', async () => {
    routes.set('/a%2Fb//c;d', ({ body }) => [201, { 'content-type': 'image/png' }, body]);
    const headers = {
      ...{ cookie: 'selvedge_session=secret; theirs=1', 'x-parse-master-key': 'secret', authorization: 'Basic eA==' },
      ...{ 'x-forwarded-host': 'secret', x_forwarded_host: 'secret', forwarded: 'for=secret', 'x-real-ip': 'secret' },
      'x-forwarded-for': 'secret',
    };
    const response = await get('/a%2Fb//c;d?x=%7e+%zz&x', { method: 'PUT', body: LARGE, headers });
    expect([response.status, digest(await response.arrayBuffer())]).toEqual([201, digest(LARGE)]);
    const call = seen.at(-1);
    expect(call).toMatchObject({ method: 'PUT', url: '/a%2Fb//c;d?x=%7e+%zz&x' });
    expect(call.headers).toMatchObject({
      cookie: 'theirs=1',
      authorization: 'Basic eA==',
      'x-forwarded-for': '127.0.0.1',
    });
    expect(call.headers['surrogate-capability']).toContain('ESI/1.0');
    expect(JSON.stringify(call.headers)).not.toContain('secret');
  });

  it('sends the path as it came, where the platform tells it', async () => {
    const path = runtime === 'node' ? "/x/../y?'" : '/x/%2e%2ey';
    await new Promise((resolve) => rawRequest(app.url, { path }, (response) => resolve(buffer(response))).end());
    expect(seen.at(-1).url).toBe(path);
  });

  it('streams an answer that is not HTML', async () => {
    const rest = gate();
    routes.set('/events', async (_, response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('one');
      await rest.pass();
      response.end('two');
    });
    const until = reading(await get('/events', { headers: { 'accept-encoding': 'identity' } }));
    expect(await until('one')).toBe('one');
    rest.open();
    expect(await until()).toBe('onetwo');
  });

  it.each([
    ['untagged', HTML, Buffer.from('\uFEFF<script src=a></script><script src=a></script>\r\n')],
    ['large', HTML, Buffer.from('<p>é'.repeat(700_000))],
    ['large-cacheable', { 'cache-control': 'max-age=60' }, LARGE],
    ['binary', { 'cache-control': 'max-age=60' }, LARGE.subarray(0, 999)],
  ])('leaves what is %s unchanged, compressed or not', async (name, headers, body) => {
    routes.set(`/${name}`, [200, headers, body]);
    routes.set(`/${name}.gz`, [200, { ...headers, 'content-encoding': 'gzip' }, gzipSync(body)]);
    for (const path of [name, name, `${name}.gz`, `${name}.gz`]) {
      expect(digest(await (await get(`/${path}`)).arrayBuffer()), path).toBe(digest(body));
    }
  });

  it('sends HTML compressed, where the platform does not', async () => {
    const body = '<p>Plain</p>'.repeat(500);
    routes.set('/plain', [200, { ...HTML, 'content-encoding': 'gzip' }, gzipSync(body)]);
    const response = await get('/plain');
    expect(await response.text()).toBe(body);
    expect(response.headers.get('content-encoding')).toBe(runtime === 'workers' ? 'identity' : 'gzip');
  });

  it('serves ranges and 304s, from the origin and from the cache, but never a part of a template', async () => {
    routes.set('/film', ({ headers }) => [206, { 'content-range': 'bytes 1-2/9' }, headers.range]);
    expect(await text('/film', { range: 'bytes=1-2' })).toBe('bytes=1-2');
    routes.set('/file', [200, { 'cache-control': 'max-age=60', etag: '"1"' }, '0123456789']);
    await text('/file');
    expect(await text('/file', { range: 'bytes=-3' })).toBe('789');
    expect((await get('/file', { headers: { 'if-none-match': 'W/"1"' } })).status).toBe(304);
    expect(callsTo('/file')).toHaveLength(1);
    routes.set('/part', ({ headers }) =>
      headers.range ? [206, HTML, 'secret'] : [200, HTML, 'a<esi:remove>secret</esi:remove>'],
    );
    expect(await text('/part', { range: 'bytes=13-18' })).toBe('a');
  });

  it("caches a public page for visitors with cookies, and fetches each one's own include", async () => {
    const tags = '<esi:include src="/menu"/>|<esi:include src="me"/>|<fragment view="v">untrusted</fragment>';
    routes.set('/home', [200, { ...PUBLIC, 'content-encoding': 'gzip', etag: '"1"', 'x-own': 'kept' }, gzipSync(tags)]);
    routes.set('/menu', [200, PUBLIC, 'Menu']);
    routes.set('/me', ({ headers }) => [200, { ...HTML, 'cache-control': 'private' }, headers.cookie]);
    for (const cookie of ['u=ann', 'u=bob', 'u=ann']) {
      const response = await get('/home', { headers: { cookie: `${cookie}; selvedge_session=x` } });
      expect(await response.text()).toBe(`Menu|${cookie}|untrusted`);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        'x-own': 'kept',
        'cache-control': expect.stringMatching(/^private/),
      });
      expect(response.headers.get('etag')).not.toBe('"1"');
    }
    expect(['/home', '/menu', '/me'].map((path) => callsTo(path).length)).toEqual([1, 1, 3]);
  });

  it('shares a page that is not said to be public only among visitors with no cookies, until a post to it', async () => {
    routes.set('/hello', ({ headers }) => [
      200,
      { ...HTML, 'cache-control': 'max-age=60' },
      `Hello ${headers.cookie ?? 'all'}`,
    ]);
    const answers = [
      await text('/hello', { cookie: 'ann' }),
      await text('/hello'),
      await text('/hello', { cookie: 'bob' }),
      await text('/hello'),
    ];
    expect(answers).toEqual(['Hello ann', 'Hello all', 'Hello bob', 'Hello all']);
    expect(callsTo('/hello')).toHaveLength(3);
    await (await get('/hello', { method: 'POST' })).text();
    await text('/hello');
    expect(callsTo('/hello')).toHaveLength(5);
  });

  it('revalidates, and stands in for an origin that is down only as far as it allowed', async () => {
    const head = { ...HTML, etag: '"1"', 'cache-control': 'max-age=0, stale-if-error=600' };
    const statuses = [200, 304, 503, 404, 503];
    routes.set('/news', () => [statuses[0], statuses[0] < 400 ? head : HTML, String(statuses.shift())]);
    const answers = [];
    for (let i = 0; i < 5; i++) answers.push(await text('/news'));
    expect(answers).toEqual(['200', '200', '200', '404', '503']);
    expect(callsTo('/news')[1].headers['if-none-match']).toBe('"1"');
  });

  it.each([
    ['windows-1252', [0xe9], [0x80], '€'],
    ['shift_jis', [0x93, 0xfa], [0x96, 0x7b], '本'],
  ])('composes a page in %s, and keeps it so', async (charset, own, encoded, included) => {
    const type = `text/html; charset=${charset}`;
    routes.set(`/${charset}`, [
      200,
      { 'content-type': type },
      Buffer.concat([Buffer.from(own), Buffer.from('<esi:include src="/utf"/>')]),
    ]);
    routes.set('/utf', [200, HTML, `${included}😀`]);
    const response = await get(`/${charset}`);
    expect(response.headers.get('content-type')).toBe(type);
    expect([...new Uint8Array(await response.arrayBuffer())]).toEqual([
      ...own,
      ...encoded,
      ...Buffer.from('&#128512;'),
    ]);
  });

  it('answers 502 or 504, and shows nothing of a page that it cannot compose', async () => {
    routes.set('/broken', [200, PUBLIC, '<esi:remove>secret']);
    routes.set('/huge', [200, HTML, `<esi:remove>secret</esi:remove>${' '.repeat(3_000_000)}`]);
    routes.set('/cut', (_, response) => void response.destroy());
    routes.set('/hang', () => undefined);
    routes.set('/stall', (_, response) => void response.writeHead(200, PUBLIC).write('<p>secret'));
    for (const [path, status] of Object.entries({
      '/broken': 502,
      '/broken?': 502,
      '/huge': 502,
      '/cut': 502,
      '/hang': 504,
      '/stall': 504,
    })) {
      const response = await get(path);
      expect([path, response.status, (await response.text()).includes('secret')]).toEqual([path, status, false]);
    }
  });
});
