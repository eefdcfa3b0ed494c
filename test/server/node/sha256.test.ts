import { DynamoDBClient, GetItemCommand } from '@aws-sdk/client-dynamodb';
import * as fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Sha256 } from '../../../lib/server/node/sha256.ts';

/** The emulators check no signature, so the SDK's own hash is the referee. */
async function signatureOf(secretAccessKey, text, more) {
  let signed;
  const client = new DynamoDBClient({
    region: 'eu-west-1',
    endpoint: 'http://127.0.0.1:1',
    credentials: { accessKeyId: 'id', secretAccessKey },
    requestHandler: {
      async handle({ headers }) {
        signed = headers.authorization;
        return { response: { statusCode: 200, headers: {}, body: Buffer.from('{}') } };
      },
    },
    ...more,
  });
  client.middlewareStack.addRelativeTo(
    (next) => (call) => {
      delete call.request.headers['amz-sdk-invocation-id'];
      return next(call);
    },
    { relation: 'before', toMiddleware: 'httpSigningMiddleware' },
  );
  await client.send(new GetItemCommand({ TableName: 'items', Key: { PK: { S: text } } }));
  return signed;
}

it("gives the signatures that the SDK's own hash gives", async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const secrets = fc.string({ minLength: 1, maxLength: 100, size: 'max' });
  await fc.assert(
    fc.asyncProperty(secrets, fc.string({ unit: 'grapheme' }), async (secret, text) => {
      const ours = await signatureOf(secret, text, { sha256: Sha256 });
      expect(ours).toMatch(/Signature=[0-9a-f]{64}$/);
      expect(ours).toBe(await signatureOf(secret, text));
    }),
    { numRuns: 20 },
  );
});

// The SDK keeps derived keys from one client to the next, so a wrong one could pass the test above.
it('gives the digests of Web Crypto, for a key of any length and data in pieces', async () => {
  const bytes = fc.uint8Array({ minLength: 1, maxLength: 200, size: 'max' });
  await fc.assert(
    fc.asyncProperty(bytes, bytes, async (secret, data) => {
      const key = await crypto.subtle.importKey('raw', secret, { name: 'HMAC', hash: 'SHA-256' }, false, ['sign']);
      const wanted = [await crypto.subtle.digest('SHA-256', data), await crypto.subtle.sign('HMAC', key, data)];
      for (const [i, hash] of [new Sha256(), new Sha256(secret)].entries()) {
        hash.update('forgotten');
        hash.reset();
        hash.update(data.subarray(0, 3));
        hash.update(data.subarray(3));
        expect(await hash.digest()).toEqual(Buffer.from(wanted[i]));
      }
    }),
  );
});
