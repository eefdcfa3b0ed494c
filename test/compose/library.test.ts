import { afterAll, beforeAll, expect, test } from 'vitest';
import { clearAllCache, clearCacheItem, getCache, render } from '../../lib/compose/index.ts';
import { startOrigin } from '../support/fragment-servers.ts';

const quiet = { logger: { warn() {} }, limits: { fragmentMs: 60_000, pageMs: 60_000 } };
let origin;
let other;

beforeAll(async () => {
  other = await startOrigin({ '/': 'other' });
  origin = await startOrigin({
    '/': 'one',
    '/two': 'two',
    '/echo': ({ headers }, response) => response.end(`${headers.cookie} ${headers['x-plan']}`),
    '/nested': `<fragment href="${other.url}">refused</fragment>`,
  });
});
afterAll(() => Promise.all([origin.close(), other.close()]));

test('getCache, clearCacheItem and clearAllCache manage what render cached', async () => {
  const template = `<fragment href="${origin.url}" cache="10y"/><fragment href="${origin.url}/two" cache="1m"/>`;
  expect([await render(template, quiet), await render(template, quiet)]).toEqual(['onetwo', 'onetwo']);
  expect(origin.requests).toHaveLength(2);
  const { content, timestamp } = getCache()[`${origin.url}/`];
  expect([content, Math.round((Date.parse(timestamp) - Date.now()) / 86_400_000)]).toEqual(['one', 3650]);

  clearCacheItem(origin.url);
  expect(Object.keys(getCache())).toEqual([`${origin.url}/two`]);
  await render(template, quiet);
  expect(origin.requests).toHaveLength(3);
  clearAllCache();
  expect(getCache()).toEqual({});
});

test("the template's own origins get the headers, and what they answer to one caller is not given to the next", async () => {
  for (const name of ['ann', 'bo']) {
    const headers = { Cookie: name, 'X-Plan': 'pro' };
    expect(await render(`<fragment href="${origin.url}/echo" cache="1h"/>`, { ...quiet, headers })).toBe(`${name} pro`);
  }
});

test('an origin that only a fragment names needs an allow-list', async () => {
  const template = `<fragment href="${origin.url}/nested"/>`;
  expect(await render(template, quiet)).toBe('refused');
  expect(await render(template, { ...quiet, allowedOrigins: ['loopback'] })).toBe('other');
});

test('a template that is not text is refused', async () => {
  await expect(render(undefined)).rejects.toThrow('takes a string');
});
