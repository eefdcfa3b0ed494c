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
