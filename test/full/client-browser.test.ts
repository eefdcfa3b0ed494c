// The parts of the SDK that need a real browser: frames, workers, cookies and its storage.
import { build } from 'esbuild';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { examples, runnable } from '../client/examples.ts';
import { launchBrowser } from '../support/browser.ts';

const LOAD = '<script src="/sdk.js"></script>';
let browser;
let context;
let page;
let home;
let elsewhere;

beforeAll(async () => {
  const contents = `import * as client from 'selvedge/client'; import * as rpc from 'selvedge/rpc';
    Object.assign(globalThis, { client, rpc });`;
  const { outputFiles } = await build({ stdin: { contents, resolveDir: process.cwd() }, bundle: true, write: false });
  const files = {
    '/sdk.js': outputFiles[0].text,
    '/worker.js': `importScripts('/sdk.js');
      rpc.set('worker', { viaPage: async (n) => (await rpc.request('page')).double(n) });`,
  };
  const serve = ({ url, headers }, response) => {
    const cors = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': '*' };
    response.writeHead(200, { ...cors, 'Content-Type': files[url] ? 'text/javascript' : 'text/html' });
    response.end(url === '/api/' ? JSON.stringify({ token: headers['x-csrftoken'] ?? null }) : (files[url] ?? LOAD));
  };
  [home, elsewhere, browser] = await Promise.all([
    listen('a page', 0, serve),
    listen('a frame', 0, serve),
    launchBrowser(),
  ]);
});
beforeEach(async () => {
  context = await browser.newContext();
  page = await openTab();
});
afterEach(() => context.close());
afterAll(() => Promise.all([browser?.close(), home?.close(), elsewhere?.close()]));

async function openTab() {
  const tab = await context.newPage();
  await tab.goto(home.url);
  return tab;
}

async function embed(attributes) {
  const element = await page.evaluateHandle(async (attributes) => {
    const frame = Object.assign(document.createElement('iframe'), attributes);
    await new Promise((resolve) => document.body.appendChild(frame).addEventListener('load', resolve));
    return frame;
  }, attributes);
  return element.contentFrame();
}

const offer = (options) =>
  page.evaluate(
    ({ frameIds = [], ...rest } = {}) =>
      rpc.set(
        'page',
        { double: (n) => 2 * n, apply: (callback) => callback(3) },
        { ...rest, frames: frameIds.map((id) => document.getElementById(id)) },
      ),
    options,
  );
const ask = (frame, options) =>
  frame.evaluate(
    (options) =>
      rpc.request('page', options).then(
        (api) => api.apply((n) => api.double(n)),
        ({ name }) => name,
      ),
    options,
  );

describe('rpc', () => {
  it('admits a frame of its own origin by default, and another only if listed', async () => {
    const [own, other] = [await embed({ src: '/' }), await embed({ src: elsewhere.url })];
    await offer();
    expect([await ask(own), await ask(other, { origin: home.url })]).toEqual([6, 'AccessError']);
    await offer({ origins: [elsewhere.url] });
    expect([await ask(own), await ask(other, { origin: home.url })]).toEqual(['AccessError', 6]);
  });

  it('sends nothing to a parent of an origin that the frame did not name', async () => {
    const other = await embed({ src: elsewhere.url });
    await offer({ origins: [elsewhere.url] });
    expect(await ask(other, { timeout: 300 })).toBe('UnavailableError');
  });

  it('admits a sandboxed frame by its element, and never by its opaque origin', async () => {
    const sandboxed = (id) => embed({ id, sandbox: 'allow-scripts', srcdoc: LOAD });
    const [listed, unlisted] = [await sandboxed('listed'), await sandboxed('unlisted')];
    await offer({ frameIds: ['listed'], origins: ['null'] });
    expect([await ask(listed), await ask(unlisted)]).toEqual([6, 'AccessError']);

    await listed.evaluate(() => rpc.set('widget', { origin: () => self.origin }));
    const call = async () =>
      (await rpc.request('widget', { target: document.getElementById('listed'), origin: '*' })).origin();
    expect(await page.evaluate(call)).toBe('null');
  });

  it("gives the result that the SDK's page says", async () => {
    const widget = await embed({ id: 'widget', sandbox: 'allow-scripts', srcdoc: '<p>' });
    const [offering, calling] = await Promise.all(examples('js').map(runnable));
    await page.evaluate(`import('${offering}')`);
    expect(await widget.evaluate(`import('${calling}').then(({ results }) => results)`)).toEqual([[7, 7]]);
  });

  it('answers on a port that nobody has started', async () => {
    const result = await page.evaluate(async () => {
      const { port1, port2 } = new MessageChannel();
      rpc.set('page', { double: (n) => 2 * n }, { workers: [port1] });
      return (await rpc.request('page', { target: port2 })).double(21);
    });
    expect(result).toBe(42);
  });

  it('calls a worker, which calls its page', async () => {
    const result = await page.evaluate(async () => {
      const worker = new Worker('/worker.js');
      rpc.set('page', { double: (n) => 2 * n }, { workers: [worker] });
      return (await rpc.request('worker', { target: worker })).viaPage(21);
    });
    expect(result).toBe(42);
  });
});

describe('browser Stores', () => {
  const open = (tab, store) =>
    tab.evaluate((store) => {
      globalThis.counters = new client.Database(client[store]()).repository('Counter');
    }, store);

  it.each(['indexedDbStore', 'localStorageStore', 'sessionStorageStore'])('%s survives a reload', async (store) => {
    await open(page, store);
    await page.evaluate(() => counters.create({ id: 'a', since: new Date(5) }));
    await page.reload();
    await open(page, store);
    expect(await page.evaluate(() => counters.findAll())).toMatchObject([{ id: 'a', since: new Date(5) }]);
  });

  it('loses no write of two tabs that share IndexedDB', async () => {
    const tabs = [page, await openTab()];
    for (const tab of tabs) await open(tab, 'indexedDbStore');
    await page.evaluate(() => counters.create({ id: 'a', padding: 'x'.repeat(3000) }));
    const count = () => Promise.all(Array.from({ length: 30 }, () => counters.patch('a', { increment: { n: 1 } })));
    await Promise.all(tabs.map((tab) => tab.evaluate(count)));
    for (const tab of tabs) expect(await tab.evaluate(() => counters.findPath('a', 'n'))).toBe(60);
  });

  it('refuses what localStorage has no room for, and keeps the rest', async () => {
    await open(page, 'localStorageStore');
    const outcome = await page.evaluate(async () => {
      await counters.create({ id: 'a' });
      const { name } = await counters.create({ id: 'b', text: 'x'.repeat(12e6) }).catch((error) => error);
      return [name, await counters.count(), localStorage.length];
    });
    expect(outcome).toEqual(['LimitError', 1, 2]);
  });
});

it('sends the CSRF token to its own origin only', async () => {
  const tokens = await page.evaluate(async (other) => {
    await cookieStore.set('csrftoken', 'secret');
    return Promise.all(['/api/', `${other}/api/`].map(async (url) => (await new client.Consumer(url).post()).token));
  }, elsewhere.url);
  expect(tokens).toEqual(['secret', null]);
});
