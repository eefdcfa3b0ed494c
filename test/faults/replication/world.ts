import { UnavailableError, UnknownOutcomeError } from '../../../lib/base/errors.ts';
import { linearPatterns } from '../../../lib/query/linear-pattern.ts';
import { listKeys } from '../../../lib/store/buckets/bucket.ts';
import { memoryBucket, replicatedStore } from '../../../lib/store/buckets/index.ts';
import { MemoryStore } from '../../../lib/store/memory/memory-store.ts';
import { Scheduler, seeded } from './scheduler.ts';

export const CLASS = 'Thing';

const never = () => new Promise(() => {});

/** A primary, some buckets, and the faults between them and the instances that use them. */
export class World {
  time = 1_000_000;
  /** Every version that the primary committed, in order. */
  commits = [];
  /** The keys that were damaged at rest. */
  damaged = [];
  /** The kinds of call after which an instance died, and the other faults that happened. */
  seen = new Set();
  #down = new Set();
  #hung = new Set();

  constructor(seed, { home, passesOver, sabotage = {} } = {}) {
    this.random = seeded(seed);
    this.scheduler = new Scheduler(this.random);
    this.sabotage = sabotage;
    const names = this.random.pick([
      ['a', 'b'],
      ['a', 'b', 'c'],
    ]);
    this.buckets = names.map((name) => memoryBucket(name));
    this.layout = {
      home: home ?? this.random.pick(['dynamo', 'buckets']),
      minWrites: this.random.below(names.length),
      maxVersions: this.random.pick([2, 5]),
      indexes: [{ paths: [['colour']] }],
    };
    this.layout.keepHistory = this.random.pick([undefined, '7d']);
    this.pruning = this.random.pick(['onWrite', 'scheduled']);
    this.passesOver = passesOver ?? this.random.chance(0.5);
    if (this.passesOver) Object.assign(this.layout, { minWrites: undefined, bucketDown: 'passOver' });
    this.minWrites = this.passesOver ? 1 : this.layout.minWrites || names.length;
    this.faultRate = this.random.pick([0, 0.02, 0.08]);
    /** Where there is one, it goes down and hangs, and nothing else fails. */
    this.sick = this.passesOver && this.faultRate === 0 ? this.random.pick(this.buckets) : undefined;
    this.primary = new MemoryStore(linearPatterns, () => this.time);
  }

  /** A Store with nothing between it and the services. */
  calm(primary = this.primary, buckets = this.buckets) {
    const store = replicatedStore({ primary, buckets, now: () => this.time });
    store.define(CLASS, { ...this.layout, minWrites: 0 });
    return store;
  }

  /** A Store whose every call waits its turn and may fail. It dies for good at call number `lifespan`. */
  instance(lifespan) {
    let calls = 0;
    const gate = async (what, apply) => {
      const number = ++calls;
      if (number > lifespan) return never();
      await this.scheduler.turn();
      const applied = apply();
      await applied.catch(() => {});
      if (number === lifespan) this.seen.add(`crash after ${what}`);
      await this.scheduler.turn();
      return calls >= lifespan ? never() : applied;
    };
    const primary = this.#faultyPrimary(gate);
    const buckets = this.buckets.map((bucket) => this.#faultyBucket(bucket, gate));
    const { primary: breakPrimary = (same) => same, bucket: breakBucket = (same) => same } = this.sabotage;
    const store = replicatedStore({
      primary: breakPrimary(primary),
      buckets: buckets.map(breakBucket),
      pruning: this.pruning,
      now: () => this.time,
    });
    store.define(CLASS, { ...this.layout, ...this.sabotage.layout });
    // Its timers outlive it, and would have it answer.
    const commit = store.commit.bind(store);
    store.commit = (writes) => commit(writes).finally(() => calls >= lifespan && never());
    return store;
  }

  /** What happens between two steps. The clock mostly stands still, so rivals often write identical versions. */
  async weather(hasWaited) {
    const { random, faultRate, sick } = this;
    if (hasWaited) this.seen.add('wait ran out');
    if (hasWaited) this.time += 1000;
    if (sick && random.chance(0.03)) random.pick([this.#down, this.#hung]).add(sick);
    if (this.passesOver && random.chance(faultRate / 16)) this.#hung.add(random.pick(this.buckets));
    if (random.chance(0.02)) this.#hung.clear();
    if (this.passesOver && random.chance(0.005)) this.time += 10_000;
    if (random.chance(0.05)) this.time++;
    if (random.chance(faultRate / 8)) this.#down.add(random.pick(this.buckets));
    if (random.chance(0.02)) this.#down.clear();
    if (random.chance(faultRate / 4)) await this.#damageOne();
  }

  /** Only in the first bucket, and only what the second holds too: no protocol survives the loss of every copy. */
  async #damageOne() {
    const [victim, other] = this.buckets;
    const key = this.random.pick(await listKeys(victim, 'objects/'));
    if (!key || !(await other.get(key))) return;
    await victim.put(key, this.#flipped(await victim.get(key)));
    this.damaged.push(key);
    this.seen.add('damage at rest');
  }

  #flipped(bytes) {
    return bytes.with(this.random.below(bytes.length), 0x23);
  }

  #fault(...kinds) {
    const fault = this.random.chance(this.faultRate) ? this.random.pick(kinds) : undefined;
    if (fault) this.seen.add(fault);
    return fault;
  }

  #faultyPrimary(gate) {
    const { primary } = this;
    const read =
      (method) =>
      (...args) =>
        gate('read', async () => {
          if (this.#fault('primary down')) throw new UnavailableError('down');
          return primary[method](...args);
        });
    const commit = (writes) =>
      gate('commit', async () => {
        const fault = this.#fault('primary down', 'primary never heard', 'primary lost reply');
        if (fault === 'primary down') throw new UnavailableError('down');
        if (fault === 'primary never heard') throw new UnknownOutcomeError('no reply');
        const objects = await primary.commit(writes);
        this.commits.push(...objects.filter(({ className }) => className === CLASS));
        if (fault) throw new UnknownOutcomeError('no reply');
        return objects;
      });
    const reads = Object.fromEntries(['get', 'find', 'count', 'changes', 'classes'].map((name) => [name, read(name)]));
    return { ...reads, commit, define: (...args) => primary.define(...args) };
  }

  #faultyBucket(bucket, gate) {
    const hang = (method, key, rest) => {
      this.seen.add('hang');
      if (method !== 'get' && this.random.chance(0.3)) this.scheduler.turn().then(() => bucket[method](key, ...rest));
      return never();
    };
    const call =
      (method) =>
      (key, ...rest) =>
        this.#hung.has(bucket)
          ? hang(method, key, rest)
          : gate(`${method} ${key.replace(/^pending\//, '').split('/')[0]}`, async () => {
              if (this.#down.has(bucket)) {
                this.seen.add('outage');
                throw new Error('outage');
              }
              const fault = this.#fault('dropped', 'lost reply', method === 'get' ? 'garbled reply' : 'lands late');
              if (fault === 'lands late') this.scheduler.turn().then(() => bucket[method](key, ...rest));
              if (fault === 'dropped' || fault === 'lands late') throw new Error(fault);
              const result = await bucket[method](key, ...rest);
              if (fault === 'lost reply') throw new Error(fault);
              return fault && result ? this.#flipped(result) : result;
            });
    return {
      name: bucket.name,
      ...Object.fromEntries(['get', 'put', 'delete', 'list'].map((name) => [name, call(name)])),
    };
  }
}
