import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { dynamoTier, kvRestTier } from '../../lib/cache/index.ts';
import { TIER_TIMEOUT_MS, WALK_PAGE_ENTRIES } from '../../lib/cache/limits.ts';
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

  test('reads on while each reply brings something, as with large entries in one partition', async () => {
    const keys = await Promise.all(Array.from({ length: WALK_PAGE_ENTRIES }, (_, index) => entryKey(`${index}`)));
    const giving = (count) => ({
      async send({ input }) {
        const { Keys } = input.RequestItems.cache;
        const rows = Keys.slice(0, count).map((key) => ({ ...key, Text: { S: 'text' } }));
        return { Responses: { cache: rows }, UnprocessedKeys: { cache: { Keys: Keys.slice(count) } } };
      },
    });
    expect((await dynamoTier(giving(2), 'cache').get(keys)).size).toBe(WALK_PAGE_ENTRIES);
    await expect(dynamoTier(giving(0), 'cache').get(keys)).rejects.toThrow('throttling');
  });

  test('gives up a write that hangs, since on Lambda the response waits for it', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const put = dynamoTier({ send: () => new Promise(() => {}) }, 'cache').put('stamp:0', 'text', 1);
    vi.advanceTimersByTime(TIER_TIMEOUT_MS);
    await expect(put).rejects.toThrow('did not answer');
  }, 5000);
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
      if (limit < 10) return response.writeHead(400).end('The limit is below 10');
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
