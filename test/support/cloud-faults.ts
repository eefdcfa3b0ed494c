import { cancellation, jsonReply, refusal } from '../../infra/local/dynamo/errors.ts';
import { S3Error } from '../../infra/local/s3/xml.ts';
import type { Call, Reply } from '../../infra/local/service.ts';

/**
 * - `throttle`, `conflict`, `denied`: refused as the service would, with nothing applied.
 * - `unprocessed`: a DynamoDB batch does half its work (none, if it has one entry) and hands back the rest.
 * - `outage`: 503, nothing applied. `dropped`: the connection is cut, nothing applied.
 * - `lost-reply`: applied, then the connection is cut. `failed-reply`: applied, then 500.
 * - `corrupt`: a reply with one byte of its body changed.
 */
export type Fault =
  'throttle' | 'conflict' | 'denied' | 'unprocessed' | 'outage' | 'dropped' | 'lost-reply' | 'failed-reply' | 'corrupt';

type Answer = (call: Call) => Reply;

const ERRORS = {
  throttle: { dynamodb: [400, 'ProvisionedThroughputExceededException'], bucket: [503, 'SlowDown'] },
  conflict: { dynamodb: [400, 'TransactionConflictException'], bucket: [409, 'ConditionalRequestConflict'] },
  denied: { dynamodb: [400, 'AccessDeniedException'], bucket: [403, 'AccessDenied'] },
  outage: { dynamodb: [503, 'ServiceUnavailable'], bucket: [503, 'ServiceUnavailable'] },
  'failed-reply': { dynamodb: [500, 'InternalServerError'], bucket: [500, 'InternalError'] },
};
const CANCELLATION_CODES = { throttle: 'ThrottlingError', conflict: 'TransactionConflict' };

function errorReply(fault: Fault, { service, operation, input }: Call): Reply {
  const [status, code] = ERRORS[fault][service === 'dynamodb' ? service : 'bucket'];
  if (service !== 'dynamodb') return new S3Error(status, code, `Injected ${fault}`).reply;
  if (operation.startsWith('Transact') && fault in CANCELLATION_CODES) {
    const reasons = input.TransactItems.map((_, at) => ({ Code: at === 0 ? CANCELLATION_CODES[fault] : 'None' }));
    return jsonReply(400, cancellation(reasons).body);
  }
  return jsonReply(status, refusal(code, `Injected ${fault}`).body);
}

function halfProcessed(call: Call, answer: Answer): Reply {
  if (!call.operation.startsWith('Batch')) return answer(call);
  const isRead = call.operation === 'BatchGetItem';
  const done = {};
  const left = {};
  for (const [table, request] of Object.entries(call.input.RequestItems)) {
    const entries = isRead ? request.Keys : request;
    const wrap = (part) => (isRead ? { ...request, Keys: part } : part);
    const half = Math.floor(entries.length / 2);
    if (half > 0) done[table] = wrap(entries.slice(0, half));
    left[table] = wrap(entries.slice(half));
  }
  const partial = { ...call, input: { ...call.input, RequestItems: done } };
  const reply = Object.keys(done).length > 0 ? answer(partial) : jsonReply(200, isRead ? { Responses: {} } : {});
  if (reply.status !== 200) return reply;
  const output = JSON.parse(reply.body);
  if (!isRead) return jsonReply(200, { ...output, UnprocessedItems: left });
  for (const [table, { Keys }] of Object.entries(output.UnprocessedKeys ?? {})) left[table].Keys.push(...Keys);
  return jsonReply(200, { ...output, UnprocessedKeys: left });
}

function corrupted(reply: Reply): Reply {
  const body = Buffer.from(reply.body ?? '');
  body[body.length >> 1] ^= 1;
  return { ...reply, body };
}

/** What the client gets for `call` under `fault`. Undefined cuts the connection. */
export function answerWithFault(fault: Fault | undefined, call: Call, answer: Answer): Reply | undefined {
  if (!fault) return answer(call);
  if (fault === 'unprocessed') return halfProcessed(call, answer);
  if (fault === 'corrupt') return corrupted(answer(call));
  if (fault === 'lost-reply' || fault === 'failed-reply') answer(call);
  return fault in ERRORS ? errorReply(fault, call) : undefined;
}
