import {
  BatchGetItemCommand,
  BatchWriteItemCommand,
  ScanCommand,
  TransactWriteItemsCommand,
} from '@aws-sdk/client-dynamodb';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { startCloud } from '../support/cloud.ts';
import { dynamoDbContract } from './dynamodb-contract.ts';
import { scratchFolder } from './scratch.ts';

let now = Date.UTC(2030, 0);
const cloud = await startCloud({ now: () => now });
afterAll(() => cloud.close());
beforeEach(() => cloud.reset());

const TableName = cloud.tables.items;
const key = (name) => ({ PK: { S: name }, SK: { S: name } });
const rows = async ({ dynamo } = cloud) => (await dynamo.send(new ScanCommand({ TableName }))).Items;
const transact = (TransactItems, options = {}, { dynamo } = cloud) =>
  dynamo.send(new TransactWriteItemsCommand({ TransactItems, ...options }));
const put = (name, fields) => ({ Put: { TableName, Item: { ...key(name), ...fields } } });
const increment = {
  Update: {
    TableName,
    Key: key('n'),
    UpdateExpression: 'ADD n :one',
    ExpressionAttributeValues: { ':one': { N: '1' } },
  },
};

describe('the local DynamoDB', () => {
  dynamoDbContract(() => cloud.dynamo);

  it('charges a transaction twice for each started kilobyte of each item', async () => {
    const actions = [put('small'), put('large', { text: { S: 'é'.repeat(1100) } })];
    const { ConsumedCapacity } = await transact(actions, { ReturnConsumedCapacity: 'TOTAL' });
    expect(ConsumedCapacity).toEqual([{ TableName, CapacityUnits: 8, WriteCapacityUnits: 8 }]);
  });

  // DynamoDB Local answers with a ValidationException here, unlike the service's API reference.
  it('cancels an update that does not fit the stored item', async () => {
    await transact([put('n', { n: { S: 'text' } })]);
    await expect(transact([put('other'), increment])).rejects.toMatchObject({
      CancellationReasons: [{ Code: 'None' }, { Code: 'ValidationError' }],
    });
    expect(await rows()).toHaveLength(1);
  });

  it('forgets a token after ten minutes', async () => {
    await transact([increment], { ClientRequestToken: 'token' });
    now += 10 * 60_000;
    await transact([increment], { ClientRequestToken: 'token' });
    expect(await rows()).toMatchObject([{ n: { N: '2' } }]);
  });

  it('keeps expired rows readable until they are swept', async () => {
    const expiring = (seconds) => ({ ExpiresAt: { N: String(now / 1000 + seconds) } });
    await transact([put('past', expiring(-1)), put('future', expiring(1)), put('never')]);
    expect(await rows()).toHaveLength(3);
    cloud.expire();
    expect((await rows()).map(({ PK }) => PK.S).sort()).toEqual(['future', 'never']);
  });

  it('keeps rows and tokens over a restart', async () => {
    const folder = scratchFolder();
    for (const ClientRequestToken of ['first', 'first', 'second']) {
      const restarted = await startCloud({ folder });
      await transact([increment], { ClientRequestToken }, restarted);
      expect(await rows(restarted)).toMatchObject([{ n: { N: ClientRequestToken === 'first' ? '1' : '2' } }]);
      await restarted.close();
    }
  });
});

describe('an injected fault', () => {
  it.each([
    ['throttle', { CancellationReasons: [{ Code: 'ThrottlingError' }] }, 0],
    ['conflict', { CancellationReasons: [{ Code: 'TransactionConflict' }] }, 0],
    ['denied', { name: 'AccessDeniedException' }, 0],
    ['outage', { $metadata: { httpStatusCode: 503 } }, 0],
    ['dropped', { code: 'ECONNRESET' }, 0],
    ['lost-reply', { code: 'ECONNRESET' }, 1],
    ['failed-reply', { name: 'InternalServerError' }, 1],
  ])('%s fails the call as the SDK would see it fail', async (fault, error, written) => {
    cloud.inject(fault, { service: 'dynamodb', times: 1 });
    await expect(transact([put('a')])).rejects.toMatchObject(error);
    expect(await rows()).toHaveLength(written);
  });

  it('hands back half of a batch, and the log shows what was sent', async () => {
    cloud.inject('unprocessed');
    const RequestItems = { [TableName]: ['a', 'b'].map((name) => ({ PutRequest: { Item: key(name) } })) };
    await cloud.dynamo.send(new BatchWriteItemCommand({ RequestItems }));
    await cloud.dynamo.send(new BatchGetItemCommand({ RequestItems: { [TableName]: { Keys: [key('a'), key('b')] } } }));
    expect(cloud.requests).toMatchObject([
      { input: { RequestItems }, output: { UnprocessedItems: { [TableName]: [{ PutRequest: { Item: key('b') } }] } } },
      { output: { Responses: { [TableName]: [key('a')] }, UnprocessedKeys: { [TableName]: { Keys: [key('b')] } } } },
    ]);
  });
});
