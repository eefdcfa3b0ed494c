import { createHash, createHmac } from 'node:crypto';
import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import * as fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { dynamoClient, storeClient } from '../../lib/server/dynamo-client.ts';
import { SigningHash } from '../../lib/server/signing-hash.ts';
import { s3Bucket } from '../../lib/store/buckets/index.ts';

it("hashes and signs as Node's own do", () =>
  fc.assert(
    fc.asyncProperty(
      fc.option(fc.uint8Array({ maxLength: 130, size: 'max' }), { nil: undefined }),
      fc.array(fc.string({ unit: 'grapheme' })),
      async (key, parts) => {
        const [ours, theirs] = [new SigningHash(key), key ? createHmac('sha256', key) : createHash('sha256')];
        for (const part of parts) for (const hash of [ours, theirs]) hash.update(part);
        expect(Buffer.from(await ours.digest())).toEqual(theirs.digest());
      },
    ),
  ));

/** The emulators check no signature, so it is compared with that of a client as it comes. Nothing is sent. */
async function signedBy(call) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2030, 0, 1) });
  onTestFinished(() => vi.useRealTimers());
  const seen = [];
  const handle = async ({ hostname, path, headers, body }) => {
    seen.push({ hostname, path, signature: headers.authorization, body: Buffer.from(body).toString() });
    return { response: { statusCode: 200, headers: {}, body: Buffer.from('{}') } };
  };
  const credentials = { accessKeyId: 'id', secretAccessKey: 'secret', sessionToken: 'token' };
  await call({ region: 'eu-west-1', credentials, requestHandler: { handle } });
  return seen;
}

/** Takes out the headers that differ from call to call, or that we do not send. */
function withoutTelemetry(client) {
  const strip = (next) => (args) => {
    for (const name of ['amz-sdk-invocation-id', 'amz-sdk-request', 'x-amz-user-agent'])
      delete args.request.headers[name];
    return next(args);
  };
  client.middlewareStack.addRelativeTo(strip, { relation: 'before', toMiddleware: 'httpSigningMiddleware' });
  return client;
}

it('the tuned DynamoDB client sends what an untuned one does', async () => {
  const twice = (clientOf) => async (config) => {
    const client = clientOf(config);
    for (const S of ['é😀', 'b']) await client.send(new GetItemCommand({ TableName: 'items', Key: { PK: { S } } }));
  };
  const plain = await signedBy(twice((config) => withoutTelemetry(new DynamoDBClient(config))));
  expect(await signedBy(twice((config) => storeClient(dynamoClient(config))))).toEqual(plain);
  expect(plain[1].hostname).toBe('dynamodb.eu-west-1.amazonaws.com');
});

it('and so does the tuned S3 client', async () => {
  const Body = Buffer.from('body');
  const keys = ['a/b c', 'é'];
  const plain = await signedBy(async (config) => {
    const client = new S3Client({ ...config, requestChecksumCalculation: 'WHEN_REQUIRED' });
    client.middlewareStack.remove('getUserAgentMiddleware');
    for (const Key of keys) await client.send(new PutObjectCommand({ Bucket: 'copies', Key, Body }));
  });
  const ours = await signedBy(async (config) => {
    const bucket = s3Bucket({ name: 's3', bucket: 'copies', client: { ...config, sha256: SigningHash } });
    for (const key of keys) await bucket.put(key, Body);
  });
  // Each call signs a random id of its own.
  const unsigned = (calls) => calls.map((call) => ({ ...call, signature: call.signature.split('Signature=')[0] }));
  expect(unsigned(ours)).toEqual(unsigned(plain));
  expect(plain[1].hostname).toBe('copies.s3.eu-west-1.amazonaws.com');
});

it('the tuned DynamoDB client sends a command whole when it is tried again', async () => {
  const command = new GetItemCommand({ TableName: 'items', Key: { PK: { S: 'a' } } });
  const [first, second] = await signedBy(async (config) => {
    const client = storeClient(dynamoClient(config));
    for (const _attempt of [1, 2]) await client.send(command);
  });
  expect([second.body, JSON.parse(first.body).TableName]).toEqual([first.body, 'items']);
});
