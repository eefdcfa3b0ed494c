import type { CacheHost } from './host.ts';
import {
  BELL_ECHO_MS,
  BULK_KEYS,
  DEPLOYMENT_MS,
  MAX_KNOWN_TAGS,
  RENEW_AHEAD_MS,
  SHARED_READ_TIMEOUT_MS,
} from './limits.ts';
import type { SharedReads } from './shared-reads.ts';
import type { Stamps } from './stamps.ts';
import { BELL, EVERYTHING } from './tags.ts';

/**
 * How long an entry may go before its stamps are read again. A cache that follows the change log gets few stamps, so
 * it reads the bell, and an entry's own stamps only after that has been stamped.
 */
export class StampChecks {
  readonly #stamps: Stamps;
  readonly #reads: SharedReads;
  readonly #host: CacheHost;
  readonly #recheckMs: number;
  readonly #startedAt: number;
  readonly #inUse = new Set<string>();
  #triedAt = Number.NEGATIVE_INFINITY;
  #reading: Promise<unknown> | undefined;

  constructor(stamps: Stamps, reads: SharedReads, host: CacheHost, recheckMs: number) {
    this.#stamps = stamps;
    this.#reads = reads;
    this.#host = host;
    this.#recheckMs = recheckMs;
    this.#startedAt = host.now();
  }

  use(tags: readonly string[]): void {
    if (this.#host.now() >= this.#startedAt + DEPLOYMENT_MS) return;
    for (const tag of tags) if (this.#inUse.size < MAX_KNOWN_TAGS / 10) this.#inUse.add(tag);
  }

  trustedUntil(verifiedAt: number, now: number): number {
    // The bell speaks for an entry's stamps only if those were read after it last rang.
    if (verifiedAt <= this.#stamps.latestAt(BELL) + BELL_ECHO_MS) return verifiedAt + this.#recheckMs;
    const ends = Math.max(verifiedAt, this.#stamps.readAt(BELL)) + this.#recheckMs;
    if (now < ends - RENEW_AHEAD_MS) return ends - RENEW_AHEAD_MS;
    if (now < ends) void this.readBell();
    return ends;
  }

  /** One bulk read for the whole instance. */
  readBell(): Promise<unknown> {
    const now = this.#host.now();
    if (this.#reading && now < this.#triedAt + SHARED_READ_TIMEOUT_MS) return this.#reading;
    if (now >= this.#startedAt + DEPLOYMENT_MS) this.#inUse.clear();
    const oldest = [...this.#inUse].sort(
      (a, b) => Math.max(0, this.#stamps.readAt(a)) - Math.max(0, this.#stamps.readAt(b)),
    );
    this.#triedAt = now;
    const read = this.#reads.forPage()([BELL, EVERYTHING, ...oldest.slice(0, BULK_KEYS - 2)]);
    const reading = Promise.allSettled([read]).then(() => {
      if (this.#reading === reading) this.#reading = undefined;
    });
    this.#reading = reading;
    this.#host.defer(reading);
    return reading;
  }
}
