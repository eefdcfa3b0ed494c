import { DEFAULT_LIMITS, QUICK_PAGE_MS } from '../limits.ts';

/**
 * How long a page's first bytes wait for the rest. One body costs less than a stream and has complete headers, so a
 * template whose last page was quick gets the time to be so again. Any other is streamed almost at once.
 */
export class Holds {
  readonly #quick = new WeakSet<object>();
  readonly #fixedMs: number | undefined;

  constructor(fixedMs: number | undefined) {
    this.#fixedMs = fixedMs;
  }

  of(template: object): number {
    return this.#fixedMs ?? (this.#quick.has(template) ? QUICK_PAGE_MS : DEFAULT_LIMITS.holdMs);
  }

  /** Notes how long after its first bytes were ready a page was whole. */
  learn(template: object, tookMs: number): void {
    if (tookMs < QUICK_PAGE_MS) this.#quick.add(template);
    else this.#quick.delete(template);
  }
}
