import type { Interceptor } from '../../infra/local/service.ts';
import { sleep } from '../../lib/base/backoff.ts';
import { answerWithFault, type Fault } from '../../test/support/cloud-faults.ts';
import { pick, type Random, seeded } from './random.ts';

const FAULTS = ['DynamoDB throttles', 'S3 is away', 'B2 is away', 'KV fails', 'origins hang'] as const;
export type FaultName = (typeof FAULTS)[number];

/** Each fault comes once in each round. */
const LONGEST_ROUND_MS = 50_000;
const SHARE_OF_ROUND = 0.2;

/** The share of DynamoDB's requests that suffer while it throttles, and how. */
const THROTTLED_SHARE = 0.4;
const DYNAMO_FAULTS: Fault[] = ['throttle', 'throttle', 'throttle', 'unprocessed', 'conflict', 'lost-reply'];
const BUCKET_FAULTS: Fault[] = ['outage', 'outage', 'dropped', 'failed-reply'];

/** What is broken at the moment, and how many requests each fault has struck. */
export class Faults {
  readonly struck = new Map<FaultName, number>(FAULTS.map((name) => [name, 0]));
  readonly random: Random;
  /** While it is set, the counters' change log reads as empty, and the fronted site's news never grows old. */
  isSabotaged = false;
  /** When a request to DynamoDB was last struck. */
  dynamoStruckAt = 0;
  readonly #schedule: Random;
  readonly #active = new Set<FaultName>();

  constructor(seed: number) {
    this.#schedule = seeded(seed);
    this.random = seeded(~seed);
  }

  strikes(name: FaultName, share = 1): boolean {
    if (!this.#active.has(name) || this.random() >= share) return false;
    this.struck.set(name, this.struck.get(name) + 1);
    return true;
  }

  readonly intercept: Interceptor = async (call, answer) => {
    const isDynamo = call.service === 'dynamodb';
    if (this.isSabotaged && call.operation === 'Query' && call.body.includes('changes/Counter/')) {
      return { ...answer(call), body: JSON.stringify({ Items: [], Count: 0 }) };
    }
    const isStruck = isDynamo
      ? this.strikes('DynamoDB throttles', THROTTLED_SHARE)
      : this.strikes(call.service === 's3' ? 'S3 is away' : 'B2 is away');
    if (isStruck && isDynamo) this.dynamoStruckAt = Date.now();
    const fault = isStruck ? pick(this.random, isDynamo ? DYNAMO_FAULTS : BUCKET_FAULTS) : undefined;
    return answerWithFault(fault, call, answer);
  };

  /** The faults start at times of their own, so they overlap by chance. All have ended when this returns. */
  async run(durationMs: number): Promise<void> {
    const rounds = Math.ceil(durationMs / LONGEST_ROUND_MS);
    const roundMs = durationMs / rounds;
    const spell = async (name: FaultName, round: number): Promise<void> => {
      await sleep((round + this.#schedule() * (1 - SHARE_OF_ROUND)) * roundMs);
      this.#active.add(name);
      await sleep(SHARE_OF_ROUND * roundMs);
      this.#active.delete(name);
    };
    await Promise.all(FAULTS.flatMap((name) => Array.from({ length: rounds }, (_, round) => spell(name, round))));
  }
}
