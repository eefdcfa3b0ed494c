import { utf8 } from '../base/bytes.ts';
import { messageOf, UnavailableError } from '../base/errors.ts';
import type { Defer } from '../base/host.ts';
import { randomId } from '../base/id.ts';
import { within } from '../base/within.ts';
import { allTags, type Content, type Entry, encodeEntry, isLasting, type Lifetime, usableUntil } from './entry.ts';
import { LOST_FLIGHT_MS, MAX_ENTRY_AGE_MS, MAX_TAGS, SHARED_WRITE_TIMEOUT_MS } from './limits.ts';
import { Lookup } from './lookup.ts';
import type { EntryRef } from './memory-tier.ts';
import { type HeaderOf, type Held, variantOf } from './memory-tier.ts';
import type { SharedRead } from './shared-reads.ts';
import { entryKey, type SharedTier } from './shared-tier.ts';
import type { Tiers } from './tiers.ts';

/** A fragment that a page wants, and how to make it. */
export interface Wanted {
  /** Covers everything that the content depends on, except the headers that it says it varies by. */
  readonly key: string;
  readonly href: string;
  readonly headerOf: HeaderOf;
  /** How long to wait for another request's render of the same thing. */
  readonly waitMs: number;
  /** It does not wait for another request's render. */
  readonly isAlone?: boolean;
  /** Settles in bounded time. With no lifetime, the content is for this visitor alone. `stale` is the old copy. */
  render(stale: Content | undefined): Promise<{ readonly content: Content; readonly lifetime?: Lifetime | undefined }>;
  /** Whether a failure is the origin's, and the same for every visitor. */
  isOutage(error: unknown): boolean;
  /** Whether a failure says that the content is gone. */
  isWithdrawal?(error: unknown): boolean;
}

export type CacheState = 'hit' | 'shared-hit' | 'stale' | 'stale-if-error' | 'joined' | 'miss';

export interface Served {
  readonly content: Content;
  readonly state: CacheState;
  /** Zero if it was not stored. */
  readonly freshUntil: number;
}

/** What memory serves at once. */
export interface Peeked extends Served {
  readonly held: EntryRef;
}

/** One request's dealings with the cache. */
export interface CacheVisit {
  readonly defer: Defer;
  readonly read: SharedRead | undefined;
}

/** What a render tells those who waited for it: plain values only, since it crosses requests. */
interface Landing {
  readonly entry?: Entry | undefined;
  readonly outage?: string | undefined;
}

interface Flight {
  readonly href: string;
  readonly landing: Promise<Landing>;
  /** Its owner may have been cancelled, and then it never lands. */
  readonly abandonAt: number;
}

/** A waiter can find the wrong variant, then a render that raced a write. After that it renders for itself. */
const MAX_WAITS = 2;

/** Serves fragments from memory, from the shared tier or by rendering them, once for all who ask meanwhile. */
export class ReadThrough {
  readonly #tiers: Tiers;
  readonly #flights = new Map<string, Flight>();
  readonly #lookup: Lookup;

  constructor(tiers: Tiers) {
    this.#tiers = tiers;
    this.#lookup = new Lookup(tiers);
  }

  /** Changes whenever this isolate learns of an expiry. */
  get expiries(): number {
    return this.#tiers.stamps.version + (this.#tiers.watches?.version ?? 0);
  }

  /** What can be served with no waiting. */
  peek(key: string, headerOf: HeaderOf, now: number): Peeked | undefined {
    const held = this.#tiers.memory.find(key, headerOf);
    if (!held || now >= this.#readyUntil(held, now)) return undefined;
    return { content: held.entry.content, state: 'hit', freshUntil: held.entry.freshUntil, held: held.ref };
  }

  /** Until when an entry can be served with no waiting, barring an expiry. */
  heldUntil(ref: EntryRef, now: number): number {
    const held = this.#tiers.memory.at(ref);
    return held ? this.#readyUntil(held, now) : Number.NEGATIVE_INFINITY;
  }

  /** Learns of every write that was made before now, through any instance. */
  catchUp(): Promise<void> | undefined {
    return this.#tiers.watches?.catchUp();
  }

  /** This instance has written to a class, and its change feed has been told. */
  wrote(className: string): void {
    this.#tiers.watches?.wrote(className);
  }

  visit(defer: Defer = this.#tiers.host.defer): CacheVisit {
    return { defer, read: this.#tiers.shared?.reads.forPage() };
  }

  /** The addresses that are being rendered now. */
  rendering(): string[] {
    return Array.from(this.#flights.values(), (flight) => flight.href);
  }

  async get(wanted: Wanted, visit: CacheVisit): Promise<Served> {
    const { memory, host } = this.#tiers;
    const before = memory.find(wanted.key, wanted.headerOf);
    const checked =
      (visit.read || before?.watch) && (await this.#lookup.find(wanted, visit.read).catch(() => undefined));
    const held = memory.find(wanted.key, wanted.headerOf);
    const now = host.now();
    if (held && (held === checked || now < this.#lookup.verifiedUntil(held, now))) {
      if (now < held.entry.freshUntil) return serve(held.entry, held === before ? 'hit' : 'shared-hit');
      if (now < held.entry.revalidateUntil) {
        this.#refresh(wanted, visit);
        return serve(held.entry, 'stale');
      }
    }
    try {
      return await (wanted.isAlone && !held ? this.renew(wanted, visit) : this.#joinOrRender(wanted, visit));
    } catch (error) {
      const canStandIn = held && host.now() < held.entry.errorUntil && memory.admits(held);
      if (!canStandIn || !wanted.isOutage(error)) throw error;
      host.logger.warn(`Fragment ${wanted.href} is served stale: ${messageOf(error)}.`);
      return serve(held.entry, 'stale-if-error');
    }
  }

  /** Renders with no look at the shared tier and no wait for others, and stores the result if it may. */
  async renew(wanted: Wanted, visit: CacheVisit): Promise<Served> {
    return (await this.#render(wanted, visit)).served;
  }

  #readyUntil(held: Held, now: number): number {
    return Math.min(held.entry.freshUntil, this.#lookup.verifiedUntil(held, now));
  }

  #flightFor({ key, headerOf }: Wanted): Flight | undefined {
    const flight = this.#flights.get(this.#tiers.memory.keyFor(key, headerOf));
    return flight && this.#tiers.host.now() < flight.abandonAt ? flight : undefined;
  }

  #refresh(wanted: Wanted, visit: CacheVisit): void {
    if (this.#flightFor(wanted)) return;
    this.#lead(wanted, visit).catch((error: unknown) => {
      this.#tiers.host.logger.warn(`Fragment ${wanted.href} was not refreshed: ${messageOf(error)}.`);
    });
  }

  async #joinOrRender(wanted: Wanted, visit: CacheVisit): Promise<Served> {
    const { stamps, host } = this.#tiers;
    const giveUpAt = host.now() + wanted.waitMs;
    for (let waits = 0; waits < MAX_WAITS; waits++) {
      const flight = this.#flightFor(wanted);
      if (!flight) return this.#lead(wanted, visit);
      const { entry, outage } = await within(giveUpAt - host.now(), flight.landing);
      if (outage !== undefined) throw new UnavailableError(outage);
      if (!entry) break;
      const isOurs = entry.variant === variantOf(entry.content.vary, wanted.headerOf);
      if (isOurs && stamps.admit(entry) && (await this.#isCurrent(entry, wanted))) return serve(entry, 'joined');
    }
    return this.renew(wanted, visit);
  }

  /** Whether no write has overtaken another request's render. */
  async #isCurrent(entry: Entry, { key, headerOf }: Wanted): Promise<boolean> {
    const { memory, watches } = this.#tiers;
    if (!watches || !(entry.content.reads || entry.content.tags.length > 0)) return true;
    const held = memory.find(key, headerOf);
    if (held?.watch) await watches.verify(held.watch);
    return held?.entry === entry && memory.admits(held);
  }

  /** Renders on behalf of all who ask for the same thing meanwhile. */
  async #lead(wanted: Wanted, visit: CacheVisit): Promise<Served> {
    const key = this.#tiers.memory.keyFor(wanted.key, wanted.headerOf);
    const rendering = this.#render(wanted, visit);
    const land = (landing: Landing): Landing => {
      if (this.#flights.get(key) === flight) this.#flights.delete(key);
      return landing;
    };
    const flight: Flight = {
      href: wanted.href,
      abandonAt: this.#tiers.host.now() + wanted.waitMs,
      landing: rendering.then(
        ({ entry }) => land({ entry }),
        (error: unknown) => land({ outage: wanted.isOutage(error) ? messageOf(error) : undefined }),
      ),
    };
    this.#dropLostFlights();
    this.#flights.set(key, flight);
    // Others depend on it now, so it must go on if this visitor leaves.
    visit.defer(flight.landing);
    return (await rendering).served;
  }

  #dropLostFlights(): void {
    for (const [key, { abandonAt }] of this.#flights) {
      if (this.#tiers.host.now() < abandonAt + LOST_FLIGHT_MS) return;
      this.#flights.delete(key);
    }
  }

  async #render(wanted: Wanted, visit: CacheVisit): Promise<{ served: Served; entry?: Entry }> {
    const { memory, stamps, host, shared } = this.#tiers;
    const startedAt = host.now();
    const version = stamps.version;
    const tick = this.#tiers.watches?.tick();
    const stale = memory.find(wanted.key, wanted.headerOf)?.entry.content;
    const { content, lifetime } = await (stale ? this.#replace(stale, wanted, visit) : wanted.render(undefined));
    const unstored: Served = { content, state: 'miss', freshUntil: 0 };
    if (!lifetime) return { served: unstored };
    if (content.tags.length > MAX_TAGS) {
      host.logger.warn(`Fragment ${wanted.href} was not cached: it has more than ${MAX_TAGS} tags.`);
      return { served: unstored };
    }
    const freshUntil = host.now() + lifetime.freshMs;
    const entry: Entry = {
      id: randomId(),
      href: wanted.href,
      content,
      variant: variantOf(content.vary, wanted.headerOf),
      startedAt,
      seen: stamps.seenBy(version, allTags(wanted.href, content)),
      freshUntil,
      revalidateUntil: freshUntil + lifetime.staleWhileRevalidateMs,
      errorUntil: freshUntil + lifetime.staleIfErrorMs,
    };
    if (!stamps.admit(entry)) return { served: unstored, entry };
    const key = memory.keyFor(wanted.key, wanted.headerOf);
    memory.keep(key, entry, startedAt, tick);
    if (memory.hasExpired(key, entry)) return { served: unstored, entry };
    this.#tiers.checks?.use(allTags(entry.href, content));
    if (shared && isLasting(lifetime)) visit.defer(this.#share(shared.tier, key, entry));
    return { served: serve(entry, 'miss'), entry };
  }

  /** An old copy must not outlive an answer that the content is gone, or is no longer to be shared. */
  async #replace(stale: Content, wanted: Wanted, visit: CacheVisit): ReturnType<Wanted['render']> {
    const withdraw = (): void => visit.defer(this.#tiers.withdraw(wanted.href));
    const rendered = await wanted.render(stale).catch((error: unknown) => {
      if (wanted.isWithdrawal?.(error)) withdraw();
      throw error;
    });
    if (!rendered.lifetime) withdraw();
    return rendered;
  }

  async #share(tier: SharedTier, key: string, entry: Entry): Promise<void> {
    try {
      const sharedKey = await entryKey(key);
      const text = encodeEntry(entry);
      if (utf8(text).length > tier.maxValueBytes) return;
      const lifetimeMs = Math.min(usableUntil(entry) - entry.startedAt, MAX_ENTRY_AGE_MS);
      await within(SHARED_WRITE_TIMEOUT_MS, tier.put(sharedKey, text, lifetimeMs));
    } catch (error) {
      this.#tiers.host.logger.warn(`Fragment ${entry.href} is cached in this instance only: ${messageOf(error)}`);
    }
  }
}

function serve({ content, freshUntil }: Entry, state: CacheState): Served {
  return { content, state, freshUntil };
}
