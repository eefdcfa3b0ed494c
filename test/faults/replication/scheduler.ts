import { setImmediate } from 'node:timers/promises';

/** Mulberry32: small, and the same on every machine. */
export function seeded(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { below, chance: (odds) => next() < odds, pick: (items) => items[below(items.length)] };
}

/** Holds every call to a service, and every timer, and lets them through one at a time in a seeded order. */
export class Scheduler {
  /** The one in use, for the mocked timers. */
  static current;
  #waiting = [];
  #timers = new Set();
  #random;

  constructor(random) {
    this.#random = random;
  }

  /** Resolves when the caller's turn has come. */
  turn() {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** Gives up on `work` only when nothing else can happen, or, if `isSlow`, now and then before. */
  within(work) {
    return new Promise((resolve, reject) => {
      const expire = () => reject(new Error('passed over'));
      this.#timers.add(expire);
      work.then(resolve, reject).finally(() => this.#timers.delete(expire));
    });
  }

  /** Runs until nothing is waiting. `between` is called before each step. */
  async run(between, isSlow) {
    Scheduler.current = this;
    for (await setImmediate(); this.#waiting.length + this.#timers.size > 0; await setImmediate()) {
      const [expire] = this.#timers;
      const isDue = expire && (this.#waiting.length === 0 || (isSlow && this.#random.chance(0.01)));
      await between(isDue);
      if (isDue) this.#timers.delete(expire) && expire();
      else this.#waiting.splice(this.#random.below(this.#waiting.length), 1)[0]();
    }
    Scheduler.current = undefined;
  }
}
