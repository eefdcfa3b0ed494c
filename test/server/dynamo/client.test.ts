import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import * as fc from 'fast-check';
import { afterAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../../infra/local/listen.ts';
import { dynamoClient } from '../../../lib/server/dynamo/client.ts';
import { postByFetch } from '../../../lib/server/dynamo/post.ts';
import { signer } from '../../../lib/server/dynamo/signer.ts';
import { nodePost } from '../../../lib/server/node/post.ts';
import { apiOf } from '../../../lib/store/dynamo/api.ts';
import { failureOf } from '../../../lib/store/dynamo/failure.ts';
import { startCloud } from '../../support/cloud.ts';

const cloud = await startCloud();
beforeEach(() => cloud.reset());
afterAll(() => cloud.close());

const credentials = { accessKeyId: 'AKID', secretAccessKey: 'se/cr+et' };
const TableName = cloud.tables.items;
const Key = { PK: { S: 'é😀' }, SK: { S: 'b' } };

describe('the signer', () => {
  it.each([undefined, 'to/ken=='])('signs as the AWS SDK does, from day to day, with the token %s', async (token) => {
    const service = { region: 'eu-west-3', credentials: { ...credentials, sessionToken: token } };
    const reference = await new DynamoDBClient(service).config.signer();
    const url = new URL('https://dynamodb.example:8443');
    const sign = signer(url, service.region, service.credentials);
    const dates = fc.date({ min: new Date(0), max: new Date('2100'), noInvalidDate: true });
    await fc.assert(
      fc.asyncProperty(fc.string({ unit: 'grapheme' }), dates, async (text, signingDate) => {
        const body = JSON.stringify({ text });
        const headers = { host: url.host, 'content-type': 'application/x-amz-json-1.0', 'x-amz-target': 'A.Query' };
        const signed = await reference.sign({ method: 'POST', path: '/', headers, body }, { signingDate });
        expect({ host: url.host, ...sign('A.Query', body, signingDate) }).toEqual(signed.headers);
      }),
    );
  });
});

it.each(['us-east-1', 'us-gov-west-1', 'cn-north-1', 'eusc-de-east-1'])(
  'finds %s where the AWS SDK does',
  async (region) => {
    // Neither request is sent.
    const handle = ({ hostname }) => Promise.reject(new Error(`https://${hostname}/`));
    const sdk = new DynamoDBClient({ region, credentials, maxAttempts: 1, requestHandler: { handle } });
    const { message } = await sdk.send(new GetItemCommand({ TableName, Key })).catch((error) => error);
    const ours = dynamoClient({ region, credentials }, ({ url }) => Promise.reject(url.href));
    await expect(ours('GetItem', { TableName, Key })).rejects.toBe(message);
  },
);

describe.each([
  ['Node', nodePost()],
  ['fetch', postByFetch(globalThis)],
])('the client, over %s', (_name, post) => {
  const clientOf = (endpoint) => dynamoClient({ region: 'us-east-1', credentials, endpoint }, post);
  const dynamo = clientOf(cloud.endpoints.dynamodb);
  const write = (Put) => ({ TransactItems: [{ Put: { TableName, Item: Key, ...Put } }] });
  const outcome = (api, input) => api('TransactWriteItems', input).then(() => 'applied', failureOf);

  async function serving(handle) {
    const server = await listen('a test', 0, handle);
    onTestFinished(() => server.close());
    return server.url;
  }

  it('gives back the row that it was given', async () => {
    const Item = { ...Key, n: { N: '1.5' }, none: { NULL: true }, list: { L: [] }, long: { S: 'é'.repeat(100_000) } };
    await dynamo('PutItem', { TableName, Item });
    expect(await dynamo('GetItem', { TableName, Key })).toEqual({ Item });
  });

  it.each(['throttle', 'conflict', 'denied', 'outage', 'dropped', 'lost-reply', 'failed-reply'])(
    'tells the Store the same of %s as the AWS SDK does',
    async (fault) => {
      cloud.inject(fault);
      const expected = await outcome(apiOf(cloud.dynamo), write());
      expect(expected).not.toBe('applied');
      expect(await outcome(dynamo, write())).toEqual(expected);
    },
  );

  it('names the condition that failed, and a missing table', async () => {
    const refused = await outcome(dynamo, write({ ConditionExpression: 'attribute_exists(PK)' }));
    expect(refused).toMatchObject({ failed: [0], doubtful: false, transient: false });
    await expect(dynamo('GetItem', { TableName: 'absent', Key })).rejects.toHaveProperty(
      'name',
      'ResourceNotFoundException',
    );
  });

  it.each([
    ['is not JSON', (response) => response.end('<html>')],
    ['is cut short', (response) => response.writeHead(200).write('{}', () => response.destroy())],
    ['is a redirect', (response) => response.writeHead(307, { location: cloud.endpoints.dynamodb }).end('{}')],
  ])('leaves a write in doubt if the reply %s', async (_how, reply) => {
    const url = await serving((_, response) => reply(response));
    expect(await outcome(clientOf(url), write())).toMatchObject({ doubtful: true });
  });

  it('gives up on a reply that stalls', async () => {
    const url = new URL(await serving((_, response) => response.write('{')));
    await expect(post({ url, headers: {}, body: '{}', timeoutMs: 50 })).rejects.toThrow('within 50 ms');
  });
});
