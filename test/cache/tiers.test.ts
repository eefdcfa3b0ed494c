import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { dynamoTier, kvRestTier } from '../../lib/cache/index.ts';
import { entryKey } from '../../lib/cache/shared-tier.ts';
import { sharedTierContract } from '../contracts/shared-tier.ts';
import { startCloud } from '../support/cloud.ts';

describe('the DynamoDB tier', () => {
  let cloud;
  beforeAll(async () => {
    cloud = await startCloud();
  });
  afterAll(() => cloud.close());
  const tier = () => dynamoTier(cloud.dynamo, cloud.tables.cache);

  sharedTierContract(tier);

  test('does not take an unprocessed key for a missing one', async () => {
    const keys = [await entryKey('a'), await entryKey('b')];
    for (const key of keys) await tier().put(key, 'text', 60_000);
    cloud.inject('unprocessed', { operation: 'BatchGetItem', times: 1 });
    expect((await tier().get(keys)).size).toBe(2);
  });
});

/** The four routes of Cloudflare's API that the tier calls, as its reference describes them. */
function kvApi() {
  const values = new Map();
  return listen('the KV API', 0, async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://api.example');
    const route = `${request.method} ${pathname.replace('/accounts/account/storage/kv/namespaces/space/', '')}`;
    const key = decodeURIComponent(pathname.split('/').at(-1));
    const body = await text(request);
    const answer = (result, more = {}) => response.end(JSON.stringify({ success: true, errors: [], result, ...more }));
    if (request.headers.authorization !== 'Bearer token') return response.writeHead(403).end('Authentication error');
    if (route === 'POST bulk/get') {
      return answer({
        values: Object.fromEntries(JSON.parse(body).keys.map((name) => [name, values.get(name) ?? null])),
      });
    }
    if (route === 'GET keys') {
      const { prefix, limit, cursor = '' } = Object.fromEntries(searchParams);
      const names = [...values.keys()].filter((name) => name.startsWith(prefix) && name > cursor).sort();
      const page = names.slice(0, limit).map((name) => ({ name }));
      return answer(page, { result_info: { cursor: names.length > limit ? page.at(-1).name : '' } });
    }
    if (route.startsWith('PUT values/') && searchParams.get('expiration_ttl') >= 60) values.set(key, body);
    else if (route.startsWith('DELETE values/')) values.delete(key);
    else return response.writeHead(400).end();
    return answer(null);
  });
}

describe('the KV REST tier', () => {
  let api;
  beforeAll(async () => {
    api = await kvApi();
  });
  afterAll(() => api.close());
  const tier = (apiToken = 'token') =>
    kvRestTier({ accountId: 'account', namespaceId: 'space', apiToken, endpoint: api.url });

  sharedTierContract(tier);

  test('reports a refusal with its status', async () => {
    await expect(tier('wrong').put('key', 'text', 1)).rejects.toThrow('answered a PUT with 403: Authentication error');
  });
});
