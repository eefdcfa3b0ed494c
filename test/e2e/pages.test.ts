import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { RUNTIMES, startStack } from '../support/stack.ts';

let release = () => {};
const seen = [];
const origin = await listen('fragments', 0, async (request, response) => {
  seen.push(request);
  const { pathname } = new URL(request.url, origin.url);
  response.setHeader('content-type', 'text/html');
  if (pathname === '/slow') await new Promise((resolve) => (release = resolve));
  if (pathname === '/tagged') response.setHeader('cache-tag', 'news');
  if (pathname === '/moved') response.writeHead(302, { location: '/there', 'set-cookie': ['a=1', 'b=2'] });
  if (pathname === '/down') response.statusCode = 503;
  response.end(pathname.startsWith('/site/') ? `${pathname}:<fragment href="${origin.url}/a"/>` : `[${pathname}]`);
});
afterAll(() => origin.close());

describe.each(RUNTIMES)('pages on %s', (runtime) => {
  let stack;
  beforeAll(async () => {
    stack = await startStack({ runtime, app: 'test/e2e/apps/library.ts', env: { ORIGIN: origin.url } });
    return () => stack.close();
  });
  const admin = (method, path, body, headers) =>
    stack.fetch(`/_admin/${path}`, {
      method,
      body,
      headers: { ...stack.masterHeaders, ...headers },
      redirect: 'manual',
    });
  const tag = (path, attributes = '') => `<fragment href="${origin.url}${path}" ${attributes}>fallback</fragment>`;
  const render = (template, headers) => admin('POST', 'render', template, headers);
  const fetchesBy = async (work) => {
    const before = seen.length;
    await (await work()).text();
    return seen.slice(before).map(({ url }) => url);
  };

  it('keeps the admin routes behind the master key', async () => {
    for (const key of ['', 'local-master-ke', 'local-master-keyy']) {
      const response = await admin('GET', 'cache', undefined, { 'X-Parse-Master-Key': key });
      expect([response.status, (await response.json()).error]).toEqual([403, expect.stringContaining('master key')]);
    }
  });

  it('composes a template, without handing the master key to its fragments', async () => {
    const response = await render(`é${tag('/a')}${tag('/down')}`);
    expect(await response.text()).toBe('é[/a]fallback');
    expect(JSON.stringify(seen.map(({ headers }) => headers))).not.toContain('local-master-key');
  });

  it('reads a template in another charset, with a BOM, or compressed', async () => {
    const latin = await render(Buffer.from('café', 'latin1'), {
      'content-type': 'application/octet-stream; charset=latin1',
    });
    const utf16 = await render(Buffer.from('\ufeffcafé', 'utf16le'));
    const zipped = await render(gzipSync('café'), { 'content-encoding': 'gzip' });
    expect(await Promise.all([latin, utf16, zipped].map((response) => response.text()))).toEqual([
      'café',
      'café',
      'café',
    ]);
  });

  it("passes on the primary's redirect with each cookie, and fails with it", async () => {
    const moved = await render(tag('/moved', 'primary'));
    expect([moved.status, moved.headers.getSetCookie()]).toEqual([302, ['a=1', 'b=2']]);
    const down = await render(tag('/down', 'primary'));
    expect([down.status, await down.text()]).toEqual([500, expect.stringMatching(/\/down.*503/)]);
  });

  if (runtime !== 'lambda') {
    it('sends the shell while a fragment is still awaited', async () => {
      const chunks = (await render(`shell${tag('/slow', 'timeout="9000"')}`)).body.pipeThrough(new TextDecoderStream());
      const reading = chunks[Symbol.asyncIterator]();
      expect((await reading.next()).value).toBe('shell');
      await expect.poll(() => seen.at(-1).url).toBe('/slow');
      release();
      expect((await Array.fromAsync(reading)).join('')).toBe('[/slow]');
    });
  }

  it('fetches through the proxy that a tag names', async () => {
    const template = `<fragment href="http://127.0.0.1:${origin.port}/far" proxy="${origin.url}"/>`;
    // A proxy is asked for the whole address, and an origin only for the path.
    expect(await fetchesBy(() => render(template))).toEqual([`${origin.url}/far`]);
  });

  it("takes a page's template from an upstream site", async () => {
    expect(await (await stack.fetch('/site/news/today')).text()).toBe('/site/news/today:[/a]');
  });

  it('lists the cache, and clears it by address, by tag and wholly', async () => {
    const all = () => fetchesBy(() => render(['/b', '/tagged', '/c'].map((path) => tag(path, 'cache="1h"')).join('')));
    expect(await all()).toHaveLength(3);
    expect(await all()).toEqual([]);
    const { entries } = await (await admin('GET', 'cache')).json();
    expect(entries).toContainEqual(expect.objectContaining({ href: `${origin.url}/tagged`, tags: ['news'] }));

    for (const query of ['?href=', '?tags=news', '?tag=news&href=x']) {
      expect((await admin('DELETE', `cache${query}`)).status).toBe(400);
    }
    await admin('DELETE', `cache?href=${encodeURIComponent(`${origin.url}/b`)}`);
    expect(await all()).toEqual(['/b']);
    await admin('DELETE', 'cache?tag=news');
    expect(await all()).toEqual(['/tagged']);
    await admin('DELETE', 'cache');
    expect(await all()).toHaveLength(3);
  });

  it('serves assets that can be revalidated, and routes of its own', async () => {
    const first = await stack.fetch('/site.css');
    expect([first.headers.get('content-type'), await first.text()]).toEqual([
      'text/css; charset=utf-8',
      'body { color: teal }',
    ]);
    expect((await stack.fetch('/site.css', { headers: { 'if-none-match': first.headers.get('etag') } })).status).toBe(
      304,
    );
    expect(await (await stack.fetch('/count')).json()).toBe(0);
  });

  it('logs a failure with its request id and without the secret in it', async () => {
    const response = await stack.fetch('/broken');
    expect([response.status, await response.text()]).toEqual([500, expect.not.stringContaining('The key is')]);
    await expect.poll(() => stack.logs.find((line) => line.includes('/broken'))).toBeDefined();
    expect(JSON.parse(stack.logs.find((line) => line.includes('/broken')))).toMatchObject({
      level: 'error',
      requestId: expect.stringMatching(/^[\w-]{16,}$/),
      error: expect.stringContaining('The key is [secret].'),
    });
  });
});

describe.each(['workers', 'lambda'])('a deployment on %s', (runtime) => {
  it('refuses to serve with the local keys, and lists every problem at once', async () => {
    const env = { SELVEDGE_LOCAL: undefined, SELVEDGE_DATA_TABLE: undefined };
    const stack = await startStack({ runtime, source: 'export default { page: {} }', env });
    const response = await stack.fetch('/parse/health');
    const { error } = await response.json();
    await stack.close();
    expect(response.status).toBe(500);
    expect(error).toMatch(/SELVEDGE_MASTER_KEY is the local.*SELVEDGE_DATA_TABLE is not set.*page is not an option/s);
  });

  it('lets no client create a class, and takes no fragment from loopback', async () => {
    const secrets = [
      'SELVEDGE_MASTER_KEY',
      'AWS_ACCESS_KEY_ID',
      'AWS_SECRET_ACCESS_KEY',
      'SELVEDGE_B2_KEY_ID',
      'SELVEDGE_B2_APPLICATION_KEY',
    ];
    const env = {
      SELVEDGE_LOCAL: undefined,
      ...Object.fromEntries(secrets.map((name) => [name, `a-made-up-value-for-${name}`])),
    };
    const stack = await startStack({ runtime, app: 'empty', env });
    const post = (path, body, headers) => stack.fetch(path, { method: 'POST', body, headers });
    const created = await (await post('/parse/classes/New', '{}', { 'X-Parse-Application-Id': 'selvedge' })).json();
    const page = await (
      await post('/_admin/render', `<fragment href="${origin.url}/a" primary/>`, stack.masterHeaders)
    ).text();
    await stack.close();
    expect(created.code).toBe(119);
    expect(page).toContain('allowedOrigins');
  });
});
