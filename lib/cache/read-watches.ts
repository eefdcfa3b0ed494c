import { within } from '../base/within.ts';
import type { Ref, StoredObject } from '../model/stored-object.ts';
import type { Read } from '../query/read-set.ts';
import { overlapTest } from '../query/read-set.ts';
import type { ChangeFeed } from '../store/feed/change-feed.ts';
import type { ClassFeed, Seen } from '../store/feed/class-feed.ts';
import { LOG_MARGIN_MS } from '../store/feed/limits.ts';
import type { Entry } from './entry.ts';
import type { CacheHost } from './host.ts';
import { CHECK_WAIT_MS, CLASS_LIST_MS, LOG_TRUST_MS, RENEW_AHEAD_MS, WRITER_WAIT_MS } from './limits.ts';
import { ReadIndex } from './read-index.ts';
import { readsOfTags } from './tags.ts';

/** How a cache follows an app's data. */
export interface DataLog {
  readonly feed: ChangeFeed;
  /** The classes whose writes can be followed. */
  classes(): Promise<Iterable<string>>;
  /** Whether a class is one of those, as far as is known with no I/O. */
  isFollowed(className: string): boolean;
  markOf(ref: Ref, object: StoredObject | undefined): string;
  /** For a class whose changes may show later than others, how much later. */
  trustMsOf(className: string): number | undefined;
}

/** Whether the data behind one entry is still as it was read. */
export interface Watch {
  isDead: boolean;
  readonly startedAt: number;
  /** When its render began here, by the feed's ticks. Zero if it is another instance's. */
  readonly renderTick: number;
  /** Whatever is learnt from a cursor after this tick is news to it. */
  readonly newsTick: number;
  readonly items: Item[];
  readonly classes: Set<Followed>;
  /** From tags that may yet turn out to name a class. */
  guesses: readonly Read[];
}

interface Item {
  readonly watch: Watch;
  readonly read: Read;
  overlaps?: ReturnType<typeof overlapTest>;
}

interface Followed {
  readonly feed: ClassFeed;
  readonly index: ReadIndex<Item>;
  readonly trustMs: number;
  /** The watches for which the log has not been read far enough back. */
  readonly uncovered: Set<Watch>;
}

/** Tests each change against the read sets of the entries in this instance. */
export class ReadWatches {
  /** Changes whenever an entry may have died. */
  version = 0;
  readonly #log: DataLog;
  readonly #host: CacheHost;
  readonly #followed = new Map<string, Followed>();
  readonly #classes = new Set<string>();
  #listedAt = Number.NEGATIVE_INFINITY;
  /** A writer has asked for a page, so a render from before this tick does not vouch for itself. */
  #writerTick = 0;

  constructor(log: DataLog, host: CacheHost) {
    this.#log = log;
    this.#host = host;
  }

  tick(): number {
    return this.#log.feed.next();
  }

  open({ content, startedAt }: Entry, renderTick = 0): Watch | undefined {
    const guesses = [...readsOfTags(content.reads ? (content.ownTags ?? []) : content.tags)];
    if (guesses.length === 0 && !content.reads?.length) return undefined;
    const newsTick = renderTick || this.tick();
    const watch: Watch = { isDead: false, startedAt, renderTick, newsTick, items: [], classes: new Set(), guesses };
    for (const read of content.reads ?? []) this.#attach(watch, read);
    this.#settleGuesses(watch);
    // What killed it may be out of date, and with no live entry nothing else would read the log.
    for (const { feed, trustMs } of watch.isDead ? watch.classes : [])
      if (this.#host.now() > feed.readAt + trustMs) void feed.read();
    return watch;
  }

  close(watch: Watch): void {
    for (const item of watch.items.splice(0)) this.#followed.get(item.read.className)?.index.delete(item);
    for (const { uncovered } of watch.classes) uncovered.delete(watch);
    watch.isDead = true;
  }

  /** Until when it may be served with no waiting. When that is near, a read begins in the background. */
  trustedUntil(watch: Watch, now: number): number {
    if (watch.guesses.length > 0) this.#settleGuesses(watch);
    const listedUntil = Math.max(
      this.#listedAt + CLASS_LIST_MS,
      watch.renderTick > this.#writerTick ? watch.startedAt + LOG_TRUST_MS : 0,
    );
    let until = watch.guesses.length > 0 ? listedUntil : Number.POSITIVE_INFINITY;
    for (const followed of watch.classes) {
      const { feed } = followed;
      const ends = this.#verifiedAt(watch, followed) + followed.trustMs;
      // While the log is down or slow, what is held is served, and one read at a time finds out when it is back.
      const isDown = feed.failedAt > feed.readAt || now - (feed.readingSince ?? now) >= CHECK_WAIT_MS;
      const isDue = now >= ends - RENEW_AHEAD_MS;
      if (isDue && (isDown ? now >= feed.failedAt + LOG_TRUST_MS : now < ends)) void feed.read();
      until = Math.min(until, !isDue ? ends - RENEW_AHEAD_MS : isDown ? now + RENEW_AHEAD_MS : ends);
    }
    return watch.isDead ? Number.NEGATIVE_INFINITY : until;
  }

  /** Reads what `watch` lacks, for a bounded time. */
  async verify(watch: Watch): Promise<void> {
    const now = this.#host.now();
    if (now < this.trustedUntil(watch, now) || watch.isDead) return;
    const read = async (followed: Followed): Promise<void> => {
      // The first read may have begun too early for this entry.
      for (
        let reads = 0;
        reads < 2 && this.#verifiedAt(watch, followed) + followed.trustMs <= now && !watch.isDead;
        reads++
      ) {
        if (reads > 0 && followed.feed.failedAt >= now) return;
        await followed.feed.read();
      }
      this.#verifiedAt(watch, followed);
    };
    const readAll = async (): Promise<void> => {
      if (watch.guesses.length > 0 && now >= this.#listedAt + CLASS_LIST_MS) {
        const listed = await within(CHECK_WAIT_MS, this.#log.classes()).catch(() => []);
        for (const className of listed) this.#classes.add(className);
        this.#listedAt = now;
        this.#settleGuesses(watch);
      }
      await Promise.all(Array.from(watch.classes, read));
    };
    await within(CHECK_WAIT_MS, readAll()).catch(() => {});
  }

  /** Learns of all that was written before now, for the classes that any entry depends on. */
  async catchUp(): Promise<void> {
    this.#writerTick = this.tick();
    this.version += 1;
    const reads = [...this.#followed.values()].map(({ feed, index }) => {
      if (index.all.size > 0) return feed.catchUp();
      feed.doubtTick = this.#writerTick;
      return undefined;
    });
    await within(WRITER_WAIT_MS, Promise.allSettled(reads)).catch(() => {});
  }

  /** This instance has written to a class. */
  wrote(className: string): void {
    this.#classes.add(className);
    this.version += 1;
  }

  #verifiedAt(watch: Watch, { feed, uncovered }: Followed): number {
    if (uncovered.has(watch)) {
      const place = placeOf(watch);
      if (feed.coveredFrom <= place) uncovered.delete(watch);
      else if (feed.tooFar >= place) this.#kill(watch);
      else feed.want(place);
    }
    const isRead = !uncovered.has(watch) && feed.readTick > feed.doubtTick;
    const isRecent = watch.renderTick > Math.max(feed.doubtTick, this.#writerTick);
    return Math.max(
      isRead ? feed.readAt : Number.NEGATIVE_INFINITY,
      isRecent ? watch.startedAt : Number.NEGATIVE_INFINITY,
    );
  }

  #settleGuesses(watch: Watch): void {
    const isClass = ({ className }: Read): boolean => this.#classes.has(className) || this.#log.isFollowed(className);
    const named = watch.guesses.filter(isClass);
    if (named.length === 0) return;
    watch.guesses = watch.guesses.filter((read) => !isClass(read));
    for (const read of named) this.#attach(watch, read);
  }

  #attach(watch: Watch, read: Read): void {
    const followed = this.#follow(read.className);
    const { feed, index, uncovered } = followed;
    if (!watch.classes.has(followed)) {
      watch.classes.add(followed);
      // A feed that was following before the render began has missed nothing since, whatever the clocks say.
      const wasFollowing = feed.startTick > 0 && Math.max(feed.startTick, feed.forgottenTick) < watch.renderTick;
      if (!wasFollowing && feed.coveredFrom > placeOf(watch) && !watch.isDead) uncovered.add(watch);
      if (uncovered.has(watch)) feed.want(placeOf(watch));
    }
    if (watch.isDead) return;
    const item = { watch, read };
    watch.items.push(item);
    index.add(item);
    const sightings = read.filter
      ? Array.from(feed.seen, ([, seen]) => seen)
      : read.held.map(([id]) => feed.seen.get(id));
    for (const seen of sightings) if (seen && !watch.isDead) this.#test(item, seen);
  }

  #follow(className: string): Followed {
    const known = this.#followed.get(className);
    if (known) return known;
    const feed = this.#log.feed.of(className);
    const index = new ReadIndex<Item>();
    feed.listener = {
      saw: (seen) => {
        for (const item of index.near(seen)) this.#test(item, seen);
      },
      lost: () => {
        for (const { watch } of [...index.all]) this.#kill(watch);
      },
    };
    this.#classes.add(className);
    const followed = {
      feed,
      index,
      trustMs: this.#log.trustMsOf(className) ?? LOG_TRUST_MS,
      uncovered: new Set<Watch>(),
    };
    this.#followed.set(className, followed);
    return followed;
  }

  #test(item: Item, seen: Seen): void {
    const { watch, read } = item;
    const isLater = seen.tick > watch.renderTick && seen.time >= placeOf(watch);
    if (!isLater && !(seen.isNews && seen.tick > watch.newsTick) && !(read.isRemembered && !seen.isUnknown)) return;
    item.overlaps ??= overlapTest(read);
    if (item.overlaps(seen, this.#log.markOf(seen.change, seen.object))) this.#kill(watch);
  }

  #kill(watch: Watch): void {
    this.close(watch);
    this.version += 1;
  }
}

/** The time in the log from which a change may have been missed by the render. */
function placeOf({ startedAt }: Watch): number {
  return startedAt - LOG_MARGIN_MS;
}
