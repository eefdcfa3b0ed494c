import { once } from 'node:events';
import { createServer } from 'node:https';
import { DynamoDBClient, GetItemCommand, PutItemCommand, TransactWriteItemsCommand } from '@aws-sdk/client-dynamodb';
import { afterAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../../infra/local/listen.ts';
import { dynamoHandler } from '../../../lib/server/node/dynamo-handler.ts';
import { failureOf } from '../../../lib/store/dynamo/failure.ts';
import { loopbackCertificate } from '../../support/certificate.ts';
import { startCloud } from '../../support/cloud.ts';

const cloud = await startCloud();
beforeEach(() => cloud.reset());
afterAll(() => cloud.close());

const TableName = cloud.tables.items;
const Key = { PK: { S: 'é😀' }, SK: { S: 'b' } };
const write = (client) =>
  client.send(new TransactWriteItemsCommand({ TransactItems: [{ Put: { TableName, Item: Key } }] }));

function clientOf(endpoint = cloud.endpoints.dynamodb, timeoutMs = 60_000) {
  const config = { ...cloud.clientConfig('dynamodb'), endpoint, cacheMiddleware: true };
  const client = new DynamoDBClient({ ...config, requestHandler: dynamoHandler(timeoutMs) });
  onTestFinished(() => client.destroy());
  return client;
}

async function serving(handle) {
  const server = await listen('a test', 0, handle);
  onTestFinished(() => server.close());
  return server.url;
}

describe('the request handler for DynamoDB on Node', () => {
  it('carries a row of many chunks there and back', async () => {
    const client = clientOf();
    const Item = { ...Key, long: { S: 'é'.repeat(150_000) } };
    await client.send(new PutItemCommand({ TableName, Item }));
    expect((await client.send(new GetItemCommand({ TableName, Key }))).Item).toEqual(Item);
  });

  it.each(['throttle', 'conflict', 'denied', 'outage', 'dropped', 'lost-reply', 'failed-reply'])(
    "tells the Store the same of %s as the SDK's own does",
    async (fault) => {
      cloud.inject(fault);
      expect(await write(clientOf()).catch(failureOf)).toEqual(await write(cloud.dynamo).catch(failureOf));
    },
  );

  it('leaves a write in doubt if the reply is cut short', async () => {
    const url = await serving((_, response) => response.write('{}', () => response.destroy()));
    expect(await write(clientOf(url)).catch(failureOf)).toMatchObject({ doubtful: true });
  });

  it('gives up on a reply that stalls half way', async () => {
    const url = await serving((_, response) => response.write('{'));
    await expect(write(clientOf(url, 50))).rejects.toThrow('within 50 ms');
  });

  it('speaks TLS to an https address, and checks the certificate', async () => {
    const server = createServer(loopbackCertificate(), (_, response) => response.end('{}'));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    await expect(write(clientOf(`https://127.0.0.1:${server.address().port}`))).rejects.toThrow('self-signed');
  });
});
