// The local cloud, and a meter. `/start` begins to count what the clouds charge for, and `/stop` gives the counts.
import { startLocalCloud } from '../../infra/local/cloud.ts';
import type { Call, Reply } from '../../infra/local/service.ts';
import { serveHttp } from './announce.ts';

const NOTHING = { DynamoDB: 0, 'read units': 0, 'write units': 0, 'reply KB': 0, PUT: 0, LIST: 0, GET: 0, DELETE: 0 };
const BUCKET_VERBS = ['PUT', 'LIST', 'DELETE'] as const;

/** Requests to DynamoDB and what they took, and requests to the two buckets together. */
export type Usage = typeof NOTHING;

let usage: Usage | undefined;

async function intercept(call: Call, answer: (call: Call) => Reply): Promise<Reply> {
  if (!usage) return answer(call);
  if (call.service !== 'dynamodb') {
    usage[BUCKET_VERBS.find((verb) => call.operation.toUpperCase().startsWith(verb)) ?? 'GET'] += 1;
    return answer(call);
  }
  const reply = answer({ ...call, input: { ...call.input, ReturnConsumedCapacity: 'TOTAL' } });
  usage.DynamoDB += 1;
  usage['reply KB'] += Buffer.byteLength(reply.body ?? '') / 1000;
  for (const { CapacityUnits } of [JSON.parse(String(reply.body)).ConsumedCapacity ?? []].flat()) {
    usage[/Get|Query/.test(call.operation) ? 'read units' : 'write units'] += CapacityUnits;
  }
  return reply;
}

const { env } = await startLocalCloud({ intercept });

await serveHttp(({ url }, response) => {
  response.end(JSON.stringify(url === '/env' ? env : (usage ?? {})));
  if (url === '/start') usage = { ...NOTHING };
  if (url === '/stop') usage = undefined;
});
