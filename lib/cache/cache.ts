import { sleep } from '../base/backoff.ts';
import type { Entry } from './entry.ts';
import type { CacheHost } from './host.ts';
import { MEMORY_BYTES, RECHECK_MS, STAMP_FLIGHT_MS } from './limits.ts';
import { MemoryTier } from './memory-tier.ts';
import { Outbox } from './outbox.ts';
import { ReadThrough } from './read-through.ts';
import type { DataLog } from './read-watches.ts';
import { ReadWatches } from './read-watches.ts';
import { SharedReads } from './shared-reads.ts';
import type { SharedTier } from './shared-tier.ts';
import { StampChecks } from './stamp-checks.ts';
import { Stamps } from './stamps.ts';
import { EVERYTHING, hrefTag } from './tags.ts';
import type { Tiers } from './tiers.ts';
import { type WalkSighting, walkShared } from './walk.ts';

export interface CacheOptions extends Partial<CacheHost> {
  readonly shared?: SharedTier | undefined;
  readonly memoryBytes?: number | undefined;
  /** How long a hit in memory is trusted before the shared tier is asked for new expiries. */
  readonly recheckMs?: number | undefined;
  /** An app gives its change log, and the cache then expires entries by that. */
  readonly log?: DataLog | undefined;
}

export interface Delivery {
  /** Tags that are expired in this isolate but not yet in the shared tier. */
  readonly undelivered: readonly string[];
}

/** What a purge clears: the entries with a tag, or those whose address begins with a prefix. */
export type PurgeRule = { readonly tag: string } | { readonly prefix: string };

interface PurgeOptions {
  readonly rules?: readonly PurgeRule[];
  readonly cursor?: string | undefined;
  /** Ends the slice early. */
  readonly signal?: AbortSignal | undefined;
}

export interface PurgeSummary extends Delivery {
  /** Entries of the shared tier that were looked at, and of those, the ones deleted. */
  readonly examined: number;
  readonly dropped: number;
  /** Pass it to the next call. The last slice has none. */
  readonly cursor?: string | undefined;
}

/** One slice of the cache's entries. Pass `cursor` to the next call; the last slice has none. */
export interface CacheListing {
  readonly entries: readonly ListedEntry[];
  readonly cursor?: string | undefined;
}

/** A cached fragment, without its content. The times are in ISO 8601. */
export interface ListedEntry {
  readonly href: string;
  readonly tags: readonly string[];
  readonly vary: readonly string[];
  readonly bytes: number;
  readonly storedAt: string;
  readonly expiresAt: string;
}

/** The fragment cache: memory, then an optional shared tier. Make one per isolate. */
export class FragmentCache {
  /** The composer's side of the cache. */
  readonly fragments: ReadThrough;
  readonly #tiers: Tiers;
  readonly #outbox: Outbox | undefined;

  constructor(options: CacheOptions = {}) {
    const { shared: tier, memoryBytes = MEMORY_BYTES, recheckMs = RECHECK_MS } = options;
    const host: CacheHost = {
      defer: options.defer ?? (() => {}),
      logger: options.logger ?? console,
      now: options.now ?? (() => Date.now()),
      sleep: options.sleep ?? sleep,
    };
    const stamps = new Stamps();
    const shared = tier && { tier, reads: new SharedReads(tier, stamps, host) };
    const watches = options.log && new ReadWatches(options.log, host);
    const checks = watches && shared && new StampChecks(stamps, shared.reads, host, recheckMs);
    this.#tiers = {
      host,
      stamps,
      memory: new MemoryTier(memoryBytes, stamps, watches),
      shared,
      watches,
      checks,
      recheckMs,
      withdraw: (href) => this.expire([hrefTag(href)]),
    };
    this.#outbox = tier && new Outbox(tier, stamps, host, new Outbox(tier, stamps, host));
    this.fragments = new ReadThrough(this.#tiers);
  }

  /**
   * Expires what depends on any of the tags, and never rejects. Call it after the write has been committed.
   * With the write's time `at`, and better its id too, a repeated call leaves alone what was rendered since.
   */
  async expire(tags: Iterable<string>, at?: number, changeId?: string): Promise<Delivery> {
    const { stamps, host, shared } = this.#tiers;
    const distinct = [...new Set(tags)];
    const isDue = (tag: string, which: 'local' | 'latest'): boolean =>
      at === undefined || !stamps.covers(tag, which, at, changeId);

    // Only an old write can have been delivered by someone else. If that cannot be read, stamping again is safe.
    const isOld = at !== undefined && at + STAMP_FLIGHT_MS < host.now();
    if (shared && isOld) await shared.reads.read(distinct).catch(() => {});
    const due = distinct.filter((tag) => isDue(tag, 'latest'));
    for (const tag of due) if (isDue(tag, 'local')) stamps.expireHere(tag, host.now(), changeId);
    return { undelivered: (await this.#outbox?.send(due)) ?? [] };
  }

  /** Clears one address in all its variants, one tag, or with no argument everything. */
  clear(what?: { readonly href: string } | { readonly tag: string }): Promise<Delivery> {
    if (!what) return this.expire([EVERYTHING]);
    return this.expire(['tag' in what ? what.tag : hrefTag(normalHref(what.href))]);
  }

  /** Clears the addresses that begin with `prefix`. It has to walk the shared tier, so it works in slices. */
  clearPrefix(prefix: string, cursor?: string): Promise<PurgeSummary> {
    return this.purge({ rules: [{ prefix }], cursor });
  }

  /** The live entries in this isolate. */
  held(): Entry[] {
    return this.#tiers.memory.sweep(this.#tiers.host.now());
  }

  /** One slice of the live entries. The first includes this isolate's memory. */
  async list(from?: string): Promise<CacheListing> {
    const live = new Map<string, ListedEntry>();
    const cursor = await walkShared(
      this.#tiers,
      from,
      (page) => {
        for (const { entry, isDead } of page) if (!isDead) live.set(entry.id, describe(entry));
      },
      { readsLog: true },
    );
    for (const entry of this.held()) {
      if (from === undefined) live.set(entry.id, describe(entry));
      else live.delete(entry.id);
    }
    return { entries: [...live.values()].sort((a, b) => a.href.localeCompare(b.href)), cursor };
  }

  /** One slice of the scheduled job: delivers pending expiries, applies rules and deletes dead entries. */
  async purge(options: PurgeOptions = {}): Promise<PurgeSummary> {
    const { rules = [], cursor: from, signal } = options;
    const isRuledOut = (href: string): boolean =>
      rules.some((rule) => 'prefix' in rule && href.startsWith(rule.prefix));
    const expired = new Set<string>();
    const unstamped = new Set<string>();
    const expireOnce = async (hrefs: readonly string[], tags: readonly string[] = []): Promise<void> => {
      const fresh = [...tags, ...hrefs.filter(isRuledOut).map(hrefTag)].filter((tag) => !expired.has(tag));
      for (const tag of fresh) expired.add(tag);
      for (const tag of (await this.expire(fresh)).undelivered) unstamped.add(tag);
    };

    if (from === undefined) {
      const hrefs = [...this.held().map((entry) => entry.href), ...this.fragments.rendering()];
      await expireOnce(
        hrefs,
        rules.flatMap((rule) => ('tag' in rule ? [rule.tag] : [])),
      );
    }
    let examined = 0;
    let dropped = 0;
    const drop = async (page: readonly WalkSighting[]): Promise<void> => {
      // Other isolates may hold these in memory. One whose stamp was refused stays, so that the next purge finds it.
      await expireOnce(page.map(({ entry }) => entry.href));
      const doomed = page.filter(
        ({ entry: { href }, isDead }) => (isDead || isRuledOut(href)) && !unstamped.has(hrefTag(href)),
      );
      const deletions = await Promise.allSettled(doomed.map(({ key }) => this.#tiers.shared?.tier.delete(key)));
      examined += page.length;
      dropped += deletions.filter(({ status }) => status === 'fulfilled').length;
    };
    const cursor = await walkShared(this.#tiers, from, drop, { signal });
    return {
      examined,
      dropped,
      undelivered: (await this.#outbox?.flush()) ?? [],
      cursor,
    };
  }
}

/** An address as entries have it, so that `http://HOST:80` clears `http://host/`. */
export function normalHref(href: string): string {
  return /^https?:/i.test(href) && URL.canParse(href) ? new URL(href).href.replace(/#.*/s, '') : href;
}

function describe({ href, content, startedAt, freshUntil }: Entry): ListedEntry {
  return {
    href,
    tags: content.tags,
    vary: content.vary,
    bytes: content.body.length,
    storedAt: new Date(startedAt).toISOString(),
    expiresAt: new Date(freshUntil).toISOString(),
  };
}
