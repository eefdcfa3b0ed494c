import { afterAll, expect, it } from 'vitest';
import { createWorker } from '../../lib/server/workers/worker.ts';
import { startCloud } from '../support/cloud.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

const app = { views: { hello: () => 'hello' }, pages: { '/': '<fragment view="hello"></fragment>' } };
const deployed = {
  SELVEDGE_MASTER_KEY: 'the-master-key-of-a-deployment',
  AWS_ACCESS_KEY_ID: 'deployed',
  AWS_SECRET_ACCESS_KEY: 'deployed',
  SELVEDGE_B2_KEY_ID: 'deployed',
  SELVEDGE_B2_APPLICATION_KEY: 'deployed',
};

it.each([
  ['true', 'identity'],
  ['false', null],
  [undefined, null],
])('with SELVEDGE_LOCAL=%s gives a page the content encoding %s', async (SELVEDGE_LOCAL, encoding) => {
  const env = { ...cloud.env, ...deployed, SELVEDGE_LOCAL };
  const response = await createWorker(app).fetch(new Request('http://127.0.0.1/'), env, { waitUntil() {} });
  expect([await response.text(), response.headers.get('content-encoding')]).toEqual(['hello', encoding]);
});

it('asks Cloudflare to finish a write, triggers and all, whose client has gone', async () => {
  const saved = [];
  const parse = { triggers: { Post: { afterSave: ({ object }) => void saved.push(object.n) } } };
  const headers = { 'X-Parse-Application-Id': cloud.env.SELVEDGE_APP_ID };
  const request = new Request('http://127.0.0.1/parse/classes/Post', { method: 'POST', headers, body: '{"n":1}' });
  const kept = [];
  createWorker({ parse }).fetch(request, cloud.env, { waitUntil: (work) => kept.push(work) });
  // Only what was handed over before the first call to the cloud.
  await Promise.all([...kept]);
  expect(saved).toEqual([1]);
  await Promise.all(kept);
});
