import { isObject, type JsonObject } from '../../model/json.ts';
import type { DynamoApi } from '../../store/dynamo/api.ts';
import { REQUEST_TIMEOUT_MS } from '../../store/dynamo/limits.ts';
import type { Service } from '../settings.ts';
import type { Post } from './post.ts';
import { signer } from './signer.ts';

/** By a region's first word, where it is not `amazonaws.com`. */
const DOMAINS = new Map([
  ['cn', 'amazonaws.com.cn'],
  ['eusc', 'amazonaws.eu'],
]);

/**
 * DynamoDB's protocol is signed JSON, and with no binary values the rows on the wire are the rows that the Store reads.
 * The AWS SDK, which converts them and retries, would take most of a query's CPU and much of a cold start.
 */
export function dynamoClient({ region, credentials, endpoint }: Service, post: Post): DynamoApi {
  const domain = DOMAINS.get(region.replace(/-.*/, '')) ?? 'amazonaws.com';
  const url = new URL(endpoint ?? `https://dynamodb.${region}.${domain}`);
  const sign = signer(url, region, credentials);
  return async (operation, input) => {
    const body = JSON.stringify(input);
    const headers = sign(`DynamoDB_20120810.${operation}`, body, new Date());
    const { status, text } = await post({ url, headers, body, timeoutMs: REQUEST_TIMEOUT_MS });
    const reply = objectIn(text);
    if (status === 200 && reply) return reply;
    throw failure(status, reply);
  };
}

function objectIn(text: string): JsonObject | undefined {
  try {
    const value = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** The name and status tell the Store whether a write was refused, or may have been applied. */
function failure(status: number, { __type, message, Message, CancellationReasons }: JsonObject = {}): Error {
  const name = typeof __type === 'string' ? __type.slice(__type.indexOf('#') + 1) : 'Error';
  const error = new Error(String(message ?? Message ?? `it answered ${status}, with no message that could be read`));
  return Object.assign(error, { name, CancellationReasons, $metadata: { httpStatusCode: status } });
}
