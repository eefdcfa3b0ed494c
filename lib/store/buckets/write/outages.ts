import { MAX_PAUSE_MS, PAUSE_FACTOR } from '../limits.ts';

/** The buckets that have failed this instance's writes, and when each is to be tried again. */
export class Outages {
  readonly #pauses = new Map<string, { readonly length: number; readonly until: number }>();

  has(name: string): boolean {
    return this.#pauses.has(name);
  }

  /** The longer a failure took, the rarer the next try: a bucket that hangs costs more to ask than one that refuses. */
  begin(name: string, now: number, wastedMs: number): void {
    const length = Math.min(MAX_PAUSE_MS, PAUSE_FACTOR * wastedMs);
    this.#pauses.set(name, { length, until: now + length });
  }

  end(name: string): void {
    this.#pauses.delete(name);
  }

  /** Whether the caller is the one to try a bucket again. The others then wait for another pause. */
  takeTrial(name: string, now: number): boolean {
    const pause = this.#pauses.get(name);
    if (!pause || now < pause.until) return false;
    this.#pauses.set(name, { ...pause, until: now + pause.length });
    return true;
  }
}
