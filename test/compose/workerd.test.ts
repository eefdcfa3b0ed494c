import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { kvTier } from '../../lib/cache/index.ts';
import { DEFAULT_LIMITS } from '../../lib/compose/limits.ts';
import { sharedTierContract } from '../contracts/shared-tier.ts';
import { transportContract } from '../contracts/transport.ts';
import { gate, page, reading } from '../support/composing.ts';
import { startOrigin, startProxy } from '../support/fragment-servers.ts';
import { startWorker } from '../support/workerd.ts';

let worker;
let origin;
let proxy;
let spareKv;

const hungCart = gate();

async function cart(request) {
  const { pathname } = new URL(request.url);
  if (pathname === '/never') await hungCart.pass();
  return page(`cart at ${pathname}`);
}

beforeAll(async () => {
  origin = await startOrigin({ '/x': 'x' });
  proxy = await startProxy([origin]);
  worker = await startWorker({
    entry: new URL('worker.ts', import.meta.url),
    kv: ['SELVEDGE_CACHE', 'SPARE'],
    miniflare: { serviceBindings: { CART: cart } },
  });
  spareKv = await worker.kv('SPARE');
});
afterAll(() => Promise.all([worker.close(), origin.close(), proxy.close()]));

// A compressing proxy would hold the first bytes back.
const post = (path, body, more = {}) =>
  worker.fetch(path, { method: 'POST', body, headers: { 'accept-encoding': 'identity' }, ...more });
const render = async (template) => (await post('/', template)).text();

function slowRoute(path) {
  const slow = gate();
  origin.routes[path] = (_, response) => slow.pass().then(() => response.end('slow'));
  return { ...slow, fetches: () => origin.requests.filter(({ url }) => url === path).length };
}

describe('the fetch transport in workerd', () => transportContract(render));
describe('the KV tier', () => sharedTierContract(() => kvTier(spareKv)));

test('the shell leaves before a slow fragment arrives', async () => {
  const slow = slowRoute('/slow');
  const until = reading(await post('/stream', `shell,<fragment href="${origin.url}/slow"/>,end`));
  expect(await until('shell')).toBe('shell,');
  slow.open();
  expect(await until()).toBe('shell,slow,end');
});

test('a burst of misses makes one fetch, even if the visitor who began it leaves', async () => {
  const slow = slowRoute('/burst');
  const template = `shell,<fragment href="${origin.url}/burst" cache="1h">failed</fragment>`;
  const leaving = new AbortController();
  await post('/stream', template, { signal: leaving.signal });
  await slow.arrived;
  const waiters = await Promise.all(Array.from({ length: 20 }, () => post('/stream', template)));
  leaving.abort();
  await render('a round trip, for the Worker to notice');
  slow.open();
  expect(await Promise.all(waiters.map((response) => response.text()))).toEqual(Array(20).fill('shell,slow'));
  expect(slow.fetches()).toBe(1);
});

test('a refresh that left with an uncached fragment outlasts the response', async () => {
  const stale = `<fragment href="${origin.url}/refreshed" cache="0ms" stale-while-revalidate="1h"/>`;
  origin.routes['/refreshed'] = 'old';
  await render(stale);
  await post('/restart');
  const slow = slowRoute('/refreshed');
  expect(await render(`${stale}<fragment href="${origin.url}/x"/>`)).toBe('oldx');
  await slow.arrived;
  origin.routes['/refreshed'] = (_, response) => response.writeHead(500).end();
  slow.open();
  await post('/restart');
  expect(await render(stale)).toBe('slow');
});

test('a fetch, a service binding and a proxy socket that leave together all time out', async () => {
  origin.routes['/never'] = () => {};
  const late = (href, more = '') => `<fragment href="${href}/never" timeout="100" ${more}>late,</fragment>`;
  const template = late(origin.url) + late('https://cart.example') + late(origin.url, `proxy="${proxy.url}"`);
  expect(await render(template)).toBe('late,late,late,');
  hungCart.open();
});

test('a new isolate is served from KV, and then from memory', async () => {
  const template = `<fragment href="${origin.url}/x?kv" cache="1h"/>`;
  const state = async () => /desc="(.*)"/.exec((await post('/', template)).headers.get('server-timing'))[1];
  expect(await state()).toBe('miss');
  await post('/restart');
  expect([await state(), await state()]).toEqual(['shared-hit', 'hit']);
});

test('a service binding answers for its origin', async () => {
  expect(await render('<fragment href="https://cart.example/mini"/>')).toBe('cart at /mini');
});

test('legacy charsets are decoded', async () => {
  origin.routes['/sjis'] = (_, response) =>
    response.end(Buffer.from('<html><meta charset=shift_jis>\x93\xfa\x96\x7b', 'latin1'));
  expect(await render(`<fragment href="${origin.url}/sjis"/>`)).toBe('日本');
});

describe('a proxy', () => {
  const through = (href) => render(`<fragment href="${href}" proxy="${proxy.url.replace('//', '//me:pw@')}" primary/>`);

  test.each([
    ['whole', (_, response) => response.end('é')],
    ['chunked', (_, response) => response.write(Buffer.from([0xc3]), () => response.end(Buffer.from([0xa9])))],
    ['gzipped', (_, response) => response.setHeader('content-encoding', 'gzip').end(gzipSync('é'))],
  ])('carries an http fragment that comes %s', async (name, handler) => {
    origin.routes[`/${name}`] = handler;
    expect(await through(`${origin.url}/${name}`)).toBe('é');
    expect(proxy.seen.at(-1)).toBe(`GET ${origin.url}/${name} Basic ${btoa('me:pw')}`);
  });

  test.each([
    ['plain', (response, text) => response.end(text)],
    ['gzipped', (response, text) => response.setHeader('content-encoding', 'gzip').end(gzipSync(text))],
  ])('carries a %s fragment up to the size limit', async (_, send) => {
    const { fragmentBytes } = DEFAULT_LIMITS;
    origin.routes['/sized'] = ({ url }, response) => send(response, 'x'.repeat(Number(url.split('?')[1])));
    expect((await through(`${origin.url}/sized?${fragmentBytes}`)).length).toBe(fragmentBytes);
    expect(await through(`${origin.url}/sized?${fragmentBytes + 1}`)).toContain('limits.fragmentBytes');
  });

  test('does not pass off half an answer as a whole one', async () => {
    origin.routes['/cut'] = (_, response) => response.write('half', () => response.socket.end());
    expect(await through(`${origin.url}/cut`)).toContain('was not rendered');
  });

  test('is refused for https, with the way out', async () => {
    expect(await through(origin.url.replace('http', 'https'))).toContain(
      'cannot reach an https origin through a proxy',
    );
  });
});
