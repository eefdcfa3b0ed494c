import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { withPartitionLimits } from '../../infra/local/dynamo/partition-limits.ts';
import { REQUEST_ATTEMPTS } from '../../lib/store/dynamo/limits.ts';
import { startCloud } from '../support/cloud.ts';
import { instanceOn } from '../support/instance.ts';

vi.mock('../../lib/base/backoff.ts', async (original) => ({ ...(await original()), backOff: async () => {} }));

const cloud = await startCloud();
afterAll(() => cloud.close());

it('throttling is waited out while the request has time, and is then refused with the way out', async () => {
  const [patient, late] = [instanceOn(cloud), instanceOn(cloud, {}, 0)];
  await patient.call('POST', 'classes/Post', {});
  const throttle = () => cloud.inject('throttle', { operation: 'TransactWriteItems', times: 3 * REQUEST_ATTEMPTS });
  throttle();
  expect((await patient.call('POST', 'classes/Post', {})).status).toBe(201);
  const stop = throttle();
  expect((await late.call('POST', 'classes/Post', {})).status).toBe(503);
  stop();
  expect((await late.call('GET', 'classes/Post')).body.results).toHaveLength(2);
  await Promise.all([patient.settle(), late.settle()]);
});

it('the local cloud can hold each partition key to 1,000 write and 3,000 read units a second', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => vi.useRealTimers());
  const answer = withPartitionLimits(() => ({ status: 200, body: '{"ConsumedCapacity":{"CapacityUnits":300}}' }));
  const Item = (key) => ({ PK: { S: key } });
  const write = (key) => ({
    operation: 'TransactWriteItems',
    input: { TransactItems: Array(50).fill({ Put: { Item: Item(key) } }) },
  });
  const admitted = (call) =>
    Array.from({ length: 20 }, () => answer(call)).filter(({ status }) => status === 200).length;
  expect([write('a'), write('b'), { operation: 'GetItem', input: { Key: Item('a') } }].map(admitted)).toEqual([
    10, 10, 10,
  ]);
  vi.advanceTimersByTime(500);
  expect(admitted(write('a'))).toBe(5);
});
