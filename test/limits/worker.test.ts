import { afterAll, expect, it } from 'vitest';
import { MAX_ADMIN_BODY_BYTES, MAX_KV_OPERATIONS, MAX_SUBREQUESTS } from '../../lib/server/limits.ts';
import { startCloud } from '../support/cloud.ts';
import { startWorker } from '../support/workerd.ts';
import { text } from './sizes.ts';

// Thousands of real requests would take too long, so the Worker's `fetch` and KV answer for themselves, all but DynamoDB.
const source = `
  import { raw } from 'selvedge';
  import { createWorker } from 'selvedge/workers';

  let operations = 0;
  const kv = { get: async () => new Map(), put: async () => void operations++ };
  const network = globalThis.fetch;
  globalThis.fetch = async (input, init) => {
    if (String(input).startsWith('https://old.example')) return Response.json({ results: [] });
    return String(input).startsWith('https://a.example') ? new Response('', { headers: { 'content-type': 'text/html' } }) : network(input, init);
  };

  const worker = createWorker({
    fragments: { allowedOrigins: ['https://a.example'], limits: { fragmentBytes: 1e7, fragments: 10_000, fragmentMs: 1e5, pageMs: 1e5 } },
    views: { some: ({ params }) => raw(Array.from({ length: params.count }, (_, i) => '<fragment href="https://a.example/' + i + '"/>').join('')) },
    pages: { '/spend/:count': '<fragment view="some" params="count"></fragment>' },
    parse: { relay: { url: 'https://old.example/parse', classes: ['Film'] } },
    routes(app, { database, cache }) {
      async function spend(count) {
        for (let left = Number(count); left > 0; left -= 3000) {
          await (await app.request('/spend/' + Math.min(left, 3000))).text();
        }
      }
      app.get('/relay/:spent', async (c) => {
        await spend(c.req.param('spent'));
        const relay = async () => (await app.request('/parse/classes/Film', { headers: c.req.raw.headers })).status;
        return c.json([await relay(), await relay()]);
      });
      app.get('/write/:spent', async (c) => {
        await spend(c.req.param('spent'));
        const write = { kind: 'create', className: '_Thing', id: c.req.param('spent'), data: {} };
        return c.text(await database.commit([write]).then(() => 'written', (error) => error.name + ': ' + error.message));
      });
      app.get('/expire/:count', async (c) => {
        operations = 0;
        for (let i = 0; i < c.req.param('count'); i++) await cache.expire(['t' + i]);
        return c.json(operations);
      });
    },
    storage: { replicas: [] },
  });
  export default { fetch: (request, env, context) => worker.fetch(request, { ...env, SELVEDGE_CACHE: kv }, context) };
`;

const cloud = await startCloud();
const worker = await startWorker({ source, vars: cloud.env, kv: [] });
afterAll(() => Promise.all([worker.close(), cloud.close()]));
const read = async (path) => (await worker.fetch(path)).text();

it('makes the last subrequest of its budget, and refuses a write past it unsent', async () => {
  expect(await read('/write/0')).toBe('written');
  expect(await read(`/write/${MAX_SUBREQUESTS - 1}`)).toBe('written');
  const sent = await cloud.record(async () =>
    expect(await read(`/write/${MAX_SUBREQUESTS}`)).toMatch(
      `LimitError: One request may make at most ${MAX_SUBREQUESTS}`,
    ),
  );
  expect(sent).toEqual([]);
});

it("counts the relay's calls among the subrequests", async () => {
  const headers = { 'X-Parse-Application-Id': cloud.env.SELVEDGE_APP_ID };
  expect(await (await worker.fetch(`/relay/${MAX_SUBREQUESTS - 1}`, { headers })).json()).toEqual([200, 413]);
});

it('makes as many KV operations as KV allows in each request, and no more', async () => {
  expect(await read(`/expire/${MAX_KV_OPERATIONS}`)).toBe(`${MAX_KV_OPERATIONS}`);
  expect(await read(`/expire/${MAX_KV_OPERATIONS + 1}`)).toBe(`${MAX_KV_OPERATIONS}`);
});

it("takes an admin route's body up to the limit, and refuses a byte more", async () => {
  const headers = { 'X-Parse-Master-Key': cloud.env.SELVEDGE_MASTER_KEY };
  const post = (length) => worker.fetch('/_admin/render', { method: 'POST', headers, body: text(length) });
  const whole = await post(MAX_ADMIN_BODY_BYTES);
  expect((await whole.text()).length).toBe(MAX_ADMIN_BODY_BYTES);
  expect((await post(MAX_ADMIN_BODY_BYTES + 1)).status).toBe(413);
});
