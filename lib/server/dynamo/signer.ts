// biome-ignore lint/correctness/noNodejsModules: both Workers and Lambda have these, and WebCrypto's take a thread hop each.
import { createHmac, hash } from 'node:crypto';
import type { Credentials } from '../settings.ts';

const ALGORITHM = 'AWS4-HMAC-SHA256';

/** Gives the headers of a signed POST, all but `host`. `target` is the operation, as DynamoDB names it. */
export type Signer = (target: string, body: string, now: Date) => Record<string, string>;

/** Signature Version 4, for the one shape of request that DynamoDB takes: a POST of JSON, with no query string. */
export function signer({ host, pathname }: URL, region: string, credentials: Credentials): Signer {
  const { accessKeyId, secretAccessKey, sessionToken } = credentials;
  let daily: { readonly scope: string; readonly key: Buffer | string } | undefined;

  function keyFor(scope: string): Buffer | string {
    if (daily?.scope !== scope) {
      const derive = (key: Buffer | string, step: string): Buffer => createHmac('sha256', key).update(step).digest();
      daily = { scope, key: scope.split('/').reduce<Buffer | string>(derive, `AWS4${secretAccessKey}`) };
    }
    return daily.key;
  }

  return (target, body, now) => {
    const time = now.toISOString().replace(/[-:]|\.\d+/g, '');
    const scope = `${time.slice(0, 8)}/${region}/dynamodb/aws4_request`;
    const bodyHash = hash('sha256', body);
    // In the order of their names, as they are signed.
    const signed = {
      'content-type': 'application/x-amz-json-1.0',
      host,
      'x-amz-content-sha256': bodyHash,
      'x-amz-date': time,
      ...(sessionToken && { 'x-amz-security-token': sessionToken }),
      'x-amz-target': target,
    };
    const names = Object.keys(signed).join(';');
    const lines = Object.entries(signed).map(([name, value]) => `${name}:${value}\n`);
    const request = `POST\n${pathname}\n\n${lines.join('')}\n${names}\n${bodyHash}`;
    const text = `${ALGORITHM}\n${time}\n${scope}\n${hash('sha256', request)}`;
    const signature = createHmac('sha256', keyFor(scope)).update(text).digest('hex');
    const { host: _, ...headers } = signed;
    const authorization = `${ALGORITHM} Credential=${accessKeyId}/${scope}, SignedHeaders=${names}, Signature=${signature}`;
    return { ...headers, authorization };
  };
}
