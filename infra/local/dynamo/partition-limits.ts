// What a real DynamoDB has and an emulator lacks: a limit on each partition key, and a network in between.
import { sleep } from '../../../lib/base/backoff.ts';
import type { Call, Reply } from '../service.ts';
import { cancellation, jsonReply, refusal } from './errors.ts';
import { type Item, itemBytes, READ_UNIT_BYTES, WRITE_UNIT_BYTES } from './limits.ts';

const UNITS_PER_SECOND = { write: 1000, read: 3000 };
const ROUND_TRIP_MS = 20;

type Use = keyof typeof UNITS_PER_SECOND;
type Answer = (call: Call) => Reply;

interface RowRequest {
  readonly TableName?: string;
  readonly Key?: Item;
  readonly Item?: Item;
  readonly ExpressionAttributeValues?: Item;
}

/** Delays a call to any service by the way there and back. */
export async function overNetwork<T>(arrive: () => T | Promise<T>): Promise<T> {
  await sleep(ROUND_TRIP_MS / 2);
  const reply = await arrive();
  await sleep(ROUND_TRIP_MS / 2);
  return reply;
}

/** Refuses calls as DynamoDB does once a partition key has used its units. There is no burst capacity beyond a second's. */
export function withPartitionLimits(answer: Answer): Answer {
  /** When each key will have paid off what it has used. */
  const busyUntil = new Map<string, number>();
  const owedMs = (use: Use, key: string): number => Math.max(0, (busyUntil.get(use + key) ?? 0) - performance.now());
  const costMs = (use: Use, units: number): number => (1000 * units) / UNITS_PER_SECOND[use];
  const admits = (use: Use, key: string, units: number): boolean =>
    owedMs(use, key) + Math.min(1000, costMs(use, units)) <= 1000;
  const charge = (use: Use, key: string, units: number): void => {
    busyUntil.set(use + key, performance.now() + owedMs(use, key) + costMs(use, units));
    if (busyUntil.size % 10_000 > 0) return;
    for (const [idle, until] of busyUntil) if (until < performance.now()) busyUntil.delete(idle);
  };

  function write(call: Call, requests: readonly RowRequest[], times: number): Reply {
    const units = new Map<string, number>();
    for (const request of requests) {
      const bytes = itemBytes(request.Item ?? { ...request.Key, ...request.ExpressionAttributeValues });
      units.set(keyOf(request), (units.get(keyOf(request)) ?? 0) + times * Math.ceil(bytes / WRITE_UNIT_BYTES));
    }
    const fit = requests.map((request) => admits('write', keyOf(request), units.get(keyOf(request)) ?? 0));
    if (fit.includes(false)) {
      const reasons = fit.map((fits) => ({ Code: fits ? 'None' : 'ThrottlingError' }));
      return times > 1 ? jsonReply(400, cancellation(reasons).body) : throttled();
    }
    for (const [key, cost] of units) charge('write', key, cost);
    return answer(call);
  }

  /** What a read costs is known only afterwards. */
  function read(call: Call, requests: readonly RowRequest[]): Reply {
    const keys = requests.map(keyOf);
    if (!keys.every((key) => admits('read', key, 1))) return throttled();
    const reply = answer(call);
    const { ConsumedCapacity = [] } = JSON.parse(String(reply.body));
    const units = [ConsumedCapacity].flat()[0]?.CapacityUnits ?? (reply.body?.length ?? 0) / READ_UNIT_BYTES;
    for (const key of keys) charge('read', key, Math.ceil(units / keys.length));
    return reply;
  }

  return (call) => {
    const { operation, input } = call;
    if (/^(Put|Update|Delete)Item$/.test(operation)) return write(call, [input], 1);
    if (operation === 'GetItem' || operation === 'Query') return read(call, [input]);
    if (operation === 'TransactWriteItems') {
      return write(call, (input.TransactItems as Record<string, RowRequest>[]).flatMap(Object.values), 2);
    }
    if (operation !== 'BatchGetItem') return answer(call);
    const tables = Object.entries(input.RequestItems as Record<string, { Keys: Item[] }>);
    return read(
      call,
      tables.flatMap(([TableName, { Keys }]) => Keys.map((Key) => ({ TableName, Key }))),
    );
  };
}

/** In every row, key and query of ours, the partition key comes first. */
function keyOf({ TableName, Item, Key, ExpressionAttributeValues }: RowRequest): string {
  return `/${TableName}/${Object.values(Item ?? Key ?? ExpressionAttributeValues ?? {})[0]?.S}`;
}

function throttled(): Reply {
  return jsonReply(400, refusal('ThrottlingException', 'Throughput exceeds the capacity of a partition').body);
}
