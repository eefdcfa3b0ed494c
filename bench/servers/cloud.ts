// The local cloud, and a meter. `/start` begins to count requests and capacity units, and `/stop` gives the counts.
import { startLocalCloud } from '../../infra/local/cloud.ts';
import type { Call, Reply } from '../../infra/local/service.ts';
import { serveHttp } from './announce.ts';

export type Usage = Record<'dynamoRequests' | 'readUnits' | 'writeUnits' | 'bucketPuts' | 'bucketOthers', number>;

let usage: Usage | undefined;

async function intercept(call: Call, answer: (call: Call) => Reply): Promise<Reply> {
  if (!usage) return answer(call);
  if (call.service !== 'dynamodb') {
    usage[call.operation === 'PutObject' ? 'bucketPuts' : 'bucketOthers'] += 1;
    return answer(call);
  }
  const reply = answer({ ...call, input: { ...call.input, ReturnConsumedCapacity: 'TOTAL' } });
  usage.dynamoRequests += 1;
  for (const { CapacityUnits } of [JSON.parse(String(reply.body)).ConsumedCapacity ?? []].flat()) {
    usage[/Get|Query/.test(call.operation) ? 'readUnits' : 'writeUnits'] += CapacityUnits;
  }
  return reply;
}

const { env } = await startLocalCloud({ intercept });

await serveHttp(({ url }, response) => {
  response.end(JSON.stringify(url === '/env' ? env : (usage ?? {})));
  if (url === '/start') usage = { dynamoRequests: 0, readUnits: 0, writeUnits: 0, bucketPuts: 0, bucketOthers: 0 };
  if (url === '/stop') usage = undefined;
});
