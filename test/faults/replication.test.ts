import { createHash } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { UnavailableError, UnknownOutcomeError } from '../../lib/base/errors.ts';
import { unseal } from '../../lib/store/buckets/format/envelope.ts';
import { toVersionFile } from '../../lib/store/buckets/format/version-file.ts';
import { runSchedule } from './replication/schedule.ts';

// Timers, the thread pool and random names are all that could make a seed run differently twice.
vi.mock('../../lib/base/backoff.ts', async () => {
  const { Scheduler } = await import('./replication/scheduler.ts');
  const sleep = () => Scheduler.current?.turn() ?? new Promise((resolve) => setImmediate(resolve));
  return { sleep, backOff: sleep };
});
vi.mock('../../lib/base/within.ts', async () => {
  const { Scheduler } = await import('./replication/scheduler.ts');
  return { within: (_, work) => Scheduler.current?.within(work) ?? work };
});
// So that a schedule's few missed writes take both ways of catching up.
vi.mock('../../lib/store/buckets/limits.ts', async (original) => ({ ...(await original()), FEW_NOTES: 2 }));
vi.mock('../../lib/base/bytes.ts', async (original) => ({
  ...(await original()),
  sha256Hex: async (content) => createHash('sha256').update(content).digest('hex'),
}));
vi.mock('../../lib/base/id.ts', () => {
  let count = 0;
  return { randomId: (length) => String(++count).padStart(length, '0') };
});

const SCHEDULES = Number(process.env.REPLICATION_SCHEDULES ?? 1000);
const FIRST_SEED = Number(process.env.REPLICATION_FIRST_SEED ?? 0);

describe('replication under faults', () => {
  it(`keeps the five invariants over ${SCHEDULES} schedules`, { timeout: 600 * SCHEDULES }, async () => {
    const seen = new Set();
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SCHEDULES; seed++) {
      const result = await runSchedule(seed);
      expect.soft(result.broken).toEqual([]);
      for (const event of result.seen) seen.add(event);
    }
    const steps = ['read', 'put intents', 'put indexes', 'commit', 'put commits', 'put objects', 'list objects'];
    const cleaning = ['delete objects', 'delete indexes', 'delete intents', 'delete commits'];
    expect([...seen]).toEqual(
      expect.arrayContaining([
        ...['acknowledged', 'refused', 'unknown', 'crashed'],
        ...['outage', 'dropped', 'lost reply', 'lands late', 'garbled reply', 'damage at rest'],
        ...['hang', 'wait ran out'],
        ...['primary down', 'primary never heard', 'primary lost reply'],
        ...[...steps, ...cleaning].map((step) => `crash after ${step}`),
      ]),
    );
  });

  it('runs a seed the same way twice', async () => {
    for (const seed of [1, 2, 3]) expect((await runSchedule(seed)).trace).toBe((await runSchedule(seed)).trace);
  });
});

describe('the check, with the protocol broken on purpose', () => {
  const onPut = (put) => ({ bucket: (bucket) => ({ ...bucket, put: (key, bytes) => put(bucket, key, bytes) }) });
  const onCommit = (commit) => ({
    primary: (primary) => ({ ...primary, commit: (writes) => commit(primary, writes) }),
  });
  const skipping = (pattern) => onPut(async (bucket, key, bytes) => pattern.test(key) || bucket.put(key, bytes));

  const unconditionalSwaps = onCommit((primary, writes) =>
    primary.commit(writes.map((write) => ({ ...write, ifVersion: undefined }))),
  );
  const unknownCalledRefused = onCommit((primary, writes) =>
    primary.commit(writes).catch((error) => {
      throw error instanceof UnknownOutcomeError ? new UnavailableError('refused') : error;
    }),
  );
  const publishingEarly = onPut(async (bucket, key, bytes) => {
    await bucket.put(key, bytes);
    for (const { object } of key.includes('intents/') ? (await unseal(bytes)).content : []) {
      const file = await toVersionFile('', object);
      await bucket.put(file.key, file.bytes);
    }
  });
  const purgingWithoutStub = onCommit((primary, writes) =>
    primary.commit(
      writes.map((write) => (write.object?.mtime === 0 ? { ...write, kind: 'purge', object: undefined } : write)),
    ),
  );
  const copyingNoRemovals = {
    ...purgingWithoutStub,
    ...onPut(async (bucket, key, bytes) => key.includes('.purged.') || bucket.put(key, bytes)),
  };

  it.each([
    [1, 'swaps without a condition', 'buckets', unconditionalSwaps],
    [2, 'acknowledges before the copies are made', 'dynamo', skipping(/^objects\//)],
    [3, 'reports a lost reply as a refusal', 'dynamo', unknownCalledRefused],
    [3, 'writes version files before the primary has agreed', 'buckets', publishingEarly],
    [4, 'purges without leaving a stub', 'dynamo', copyingNoRemovals],
    [5, 'purges without leaving a stub', 'dynamo', copyingNoRemovals],
    ['atomic', 'writes no commit notes', 'dynamo', skipping(/commits\//)],
    ['index', 'writes no hints', 'buckets', skipping(/^indexes\/.*\/.*\/.*\//)],
    ['up', 'waits for one bucket only', 'dynamo', { layout: { minWrites: 1 } }],
    ['available', 'waits for every bucket', 'dynamo', { layout: { minWrites: 0 } }],
  ])('finds invariant %s broken by a Store that %s', async (invariant, _, home, sabotage) => {
    let isFound = false;
    for (let seed = 0; seed < 500 && !isFound; seed++) {
      const { broken } = await runSchedule(seed, { home, sabotage, passesOver: 'layout' in sabotage });
      isFound = broken.some((each) => each.invariant === invariant);
    }
    expect(isFound).toBe(true);
  });
});
