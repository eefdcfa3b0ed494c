import { BoundedMap } from '../base/bounded-map.ts';
import { type Entry, usableUntil } from './entry.ts';
import { ENTRY_OVERHEAD_BYTES } from './limits.ts';
import type { ReadWatches, Watch } from './read-watches.ts';
import type { Stamps } from './stamps.ts';

/** The value that a request header has, or would have, on the way to a fragment's origin. */
export type HeaderOf = (name: string) => string | undefined;

/** Names an entry in memory without keeping it alive. */
export interface EntryRef {
  readonly key: string;
  readonly id: string;
}

export interface Held {
  readonly entry: Entry;
  readonly ref: EntryRef;
  /** No expiry that the shared tier showed before this time applies to the entry. */
  verifiedAt: number;
  /** The version of `Stamps` that last admitted it, which spares a hit from looking at its tags. */
  admittedAt: number;
  /** Absent if it read no data, or the cache follows no change log. */
  readonly watch: Watch | undefined;
}

export function variantOf(vary: readonly string[], headerOf: HeaderOf): string {
  return vary.length === 0 ? '' : JSON.stringify(vary.map((name) => [name, headerOf(name)]));
}

/** A read set is held as objects, and again in an index. */
const READ_BYTES_PER_CHARACTER = 10;

/** The entries in this isolate. */
export class MemoryTier {
  readonly #held: BoundedMap<Held>;
  readonly #stamps: Stamps;
  readonly #watches: ReadWatches | undefined;

  constructor(maxBytes: number, stamps: Stamps, watches?: ReadWatches) {
    this.#held = new BoundedMap(maxBytes, ({ watch }) => watch && watches?.close(watch));
    this.#watches = watches;
    this.#stamps = stamps;
  }

  /** The first variant of a fragment lies at its plain key, and says which headers tell the others apart. */
  keyFor(key: string, headerOf: HeaderOf): string {
    const first = this.#held.get(key)?.entry;
    if (!first?.variant) return key;
    const variant = variantOf(first.content.vary, headerOf);
    return variant === first.variant ? key : `${key}\n${variant}`;
  }

  /** This visitor's variant, unless a known expiry applies to it. It may be stale. */
  find(key: string, headerOf: HeaderOf): Held | undefined {
    const held = this.#held.get(this.keyFor(key, headerOf));
    if (!held || !this.admits(held)) return undefined;
    return held.entry.variant === variantOf(held.entry.content.vary, headerOf) ? held : undefined;
  }

  /** The entry, unless it has left memory or a known expiry applies to it. */
  at({ key, id }: EntryRef): Held | undefined {
    const held = this.#held.get(key);
    return held?.entry.id === id && this.admits(held) ? held : undefined;
  }

  admits(held: Held): boolean {
    if (held.watch?.isDead) return false;
    if (held.admittedAt === this.#stamps.version) return true;
    if (!this.#stamps.admit(held.entry)) return false;
    held.admittedAt = this.#stamps.version;
    return true;
  }

  /** Holds an entry, unless a good one from a later render is there. `renderTick` is given if it was rendered here. */
  keep(key: string, entry: Entry, verifiedAt: number, renderTick?: number): void {
    const held = this.#held.get(key);
    if (held && (held.entry.id === entry.id || (this.admits(held) && held.entry.startedAt > entry.startedAt))) return;
    const watch = this.#watches?.open(entry, renderTick);
    if (watch?.isDead && held && this.admits(held)) return;
    const { body, tags, url, link, title, head, reads } = entry.content;
    const characters = [key, entry.href, entry.variant, url, link, title, head, ...tags, ...entry.seen].join('').length;
    const bytes =
      body.length +
      2 * characters +
      READ_BYTES_PER_CHARACTER * (JSON.stringify(reads)?.length ?? 0) +
      ENTRY_OVERHEAD_BYTES;
    this.#held.set(key, { entry, ref: { key, id: entry.id }, verifiedAt, admittedAt: -1, watch }, bytes);
  }

  /** Whether a write has already overtaken an entry that was just kept. */
  hasExpired(key: string, entry: Entry): boolean {
    const held = this.#held.get(key);
    return held?.entry === entry && !this.admits(held);
  }

  /** Drops the dead, and returns the rest. */
  sweep(now: number): Entry[] {
    const live: Entry[] = [];
    for (const [key, held] of this.#held) {
      if (now < usableUntil(held.entry) && this.admits(held)) live.push(held.entry);
      else this.#held.delete(key);
    }
    return live;
  }
}
