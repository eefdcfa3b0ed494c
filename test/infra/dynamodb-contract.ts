import { randomUUID } from 'node:crypto';
import * as sdk from '@aws-sdk/client-dynamodb';
import { beforeEach, expect, it } from 'vitest';

const commands = { ...sdk };
const TableName = 'selvedge-items';

/** What the emulator adds to dynalite. Amazon's DynamoDB Local takes the same test. */
export function dynamoDbContract(client: () => sdk.DynamoDBClient) {
  let PK: { S: string };
  beforeEach(() => {
    PK = { S: randomUUID() };
  });

  const send = (operation, input) => client().send(new commands[`${operation}Command`](input));
  const key = (name) => ({ PK, SK: { S: name } });
  const put = (name, fields = {}, options = {}) => ({
    Put: { TableName, Item: { ...key(name), ...fields }, ...options },
  });
  const on = (name, options = {}) => ({ TableName, Key: key(name), ...options });
  const increment = (name) => ({
    Update: on(name, { UpdateExpression: 'ADD n :one', ExpressionAttributeValues: { ':one': { N: '1' } } }),
  });
  const transact = (TransactItems, options = {}) => send('TransactWriteItems', { TransactItems, ...options });
  const get = async (name) => (await send('GetItem', on(name, { ConsistentRead: true }))).Item;
  const query = (options = {}) =>
    send('Query', {
      TableName,
      KeyConditionExpression: 'PK = :p',
      ExpressionAttributeValues: { ':p': PK },
      ...options,
    });
  const names = async (options) => (await query(options)).Items.map(({ SK }) => SK.S);
  const puts = (count, fields) => Array.from({ length: count }, (_, at) => put(`row${at}`, fields));
  const invalid = { name: 'ValidationException' };

  it('applies puts, updates, deletes and checks together', async () => {
    await transact([put('gone'), put('checked')]);
    const check = { ConditionCheck: on('checked', { ConditionExpression: 'attribute_exists(PK)' }) };
    await transact([put('new'), increment('count'), { Delete: on('gone') }, check]);
    expect(await names()).toEqual(['checked', 'count', 'new']);
    expect((await get('count')).n).toEqual({ N: '1' });
  });

  it('cancels everything on a failed condition, with a reason for each action and the item if asked', async () => {
    await transact([put('a', { n: { N: '7' } }), put('b')]);
    const absent = { ConditionExpression: 'attribute_not_exists(PK)' };
    const error = await transact([
      put('c'),
      put('a', {}, { ...absent, ReturnValuesOnConditionCheckFailure: 'ALL_OLD' }),
      { ConditionCheck: on('b', absent) },
    ]).catch((error) => error);
    expect(error.name).toBe('TransactionCanceledException');
    expect(error.CancellationReasons.map(({ Code, Item }) => [Code, Item?.n.N])).toEqual([
      ['None', undefined],
      ['ConditionalCheckFailed', '7'],
      ['ConditionalCheckFailed', undefined],
    ]);
    expect(await names()).toEqual(['a', 'b']);
  });

  it('gives the item with a plain write’s failed condition', async () => {
    await transact([put('a', { n: { N: '7' } })]);
    const options = { ConditionExpression: 'attribute_not_exists(PK)', ReturnValuesOnConditionCheckFailure: 'ALL_OLD' };
    await expect(send('DeleteItem', on('a', options))).rejects.toMatchObject({
      name: 'ConditionalCheckFailedException',
      Item: { n: { N: '7' } },
    });
  });

  it('applies a token’s request once, and refuses the token with another request', async () => {
    const token = { ClientRequestToken: randomUUID() };
    await transact([increment('count')], token);
    await transact([increment('count')], token);
    await expect(transact([increment('other')], token)).rejects.toMatchObject({
      name: 'IdempotentParameterMismatchException',
    });
    expect((await get('count')).n).toEqual({ N: '1' });
  });

  it('takes 100 actions and no more, one to an item, in at most 4 MB', async () => {
    await expect(transact(puts(101))).rejects.toMatchObject(invalid);
    await expect(transact([])).rejects.toMatchObject(invalid);
    await expect(transact([put('a'), { Delete: on('a') }])).rejects.toMatchObject(invalid);
    await expect(transact(puts(11, { text: { S: 'x'.repeat(400_000) } }))).rejects.toMatchObject(invalid);
    expect(await names()).toEqual([]);
    await transact(puts(100));
    expect(await names()).toHaveLength(100);
  });

  it('counts the limits on items and keys in UTF-8 bytes', async () => {
    await send('PutItem', put('é'.repeat(512), { text: { S: 'é'.repeat(200_000) } }).Put);
    await expect(send('PutItem', put('é'.repeat(513)).Put)).rejects.toMatchObject(invalid);
    await expect(transact([put('a', { text: { S: 'é'.repeat(205_000) } })])).rejects.toMatchObject(invalid);
  });

  it('refuses an expression over 4 KB, and values nested past 32 levels', async () => {
    const ConditionExpression = Array(200).fill('attribute_not_exists(PK)').join(' AND ');
    await expect(send('PutItem', put('a', {}, { ConditionExpression }).Put)).rejects.toMatchObject(invalid);
    const nested = (levels) => (levels === 0 ? { S: 'leaf' } : { L: [nested(levels - 1)] });
    await send('PutItem', put('a', { value: nested(30) }).Put);
    await expect(send('PutItem', put('a', { value: nested(33) }).Put)).rejects.toMatchObject(invalid);
  });

  it('reads a snapshot while transactions and plain writes race', async () => {
    const read = async () => {
      const { Responses } = await send('TransactGetItems', { TransactItems: [{ Get: on('a') }, { Get: on('b') }] });
      expect(Responses[0].Item?.n).toEqual(Responses[1].Item?.n);
    };
    const round = () => [
      transact([increment('a'), increment('b'), increment('c')]),
      send('UpdateItem', increment('c').Update),
      read(),
    ];
    await Promise.all(Array.from({ length: 15 }, round).flat());
    expect([(await get('a')).n.N, (await get('c')).n.N]).toEqual(['15', '30']);
  });

  it('pages through a partition in the order of UTF-8 bytes, both ways', async () => {
    const ordered = ['a', 'a/b', 'ab', 'é', '\uffff', '😀'];
    await transact(ordered.toReversed().map((name) => put(name)));
    expect(await names()).toEqual(ordered);
    const { LastEvaluatedKey } = await query({ Limit: 2, ScanIndexForward: false });
    expect(await names({ ScanIndexForward: false, ExclusiveStartKey: LastEvaluatedKey })).toEqual([
      'é',
      'ab',
      'a/b',
      'a',
    ]);
    const between = { ':p': PK, ':from': { S: 'a/b' }, ':to': { S: 'é' } };
    const KeyConditionExpression = 'PK = :p AND SK BETWEEN :from AND :to';
    expect(await names({ KeyConditionExpression, ExpressionAttributeValues: between })).toEqual(['a/b', 'ab', 'é']);
  });

  it('resumes a range from a key that UTF-16 would put outside it', async () => {
    await transact(['a', '\uffff', '😀'].map((name) => put(name)));
    const range = {
      KeyConditionExpression: 'PK = :p AND SK <= :to',
      ExpressionAttributeValues: { ':p': PK, ':to': { S: '😀' } },
      ExclusiveStartKey: key('\uffff'),
    };
    expect([await names(range), await names({ ...range, ScanIndexForward: false })]).toEqual([['😀'], ['a']]);
  });

  it('ends a page at 1 MB', async () => {
    await transact(puts(6, { text: { S: 'x'.repeat(300_000) } }));
    const { Count, LastEvaluatedKey } = await query();
    expect([Count, LastEvaluatedKey.SK.S]).toEqual([4, 'row3']);
  });
}
