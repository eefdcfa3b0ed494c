import { ConfigError, messageOf, SelvedgeError, SyncError, UnknownOutcomeError } from '../../base/errors.ts';
import type { Layout } from '../../model/layout.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { MemoryStore } from '../memory/memory-store.ts';
import type { ChangePage, CommitOptions, ReadOptions, Slice, SliceReport, Store, Write } from '../store.ts';
import { CacheLayer, cacheLayer } from './cache-layer.ts';
import { catchUp, copyOf, follow, type LayerStep } from './follow.ts';
import { rollBack } from './roll-back.ts';

/** One level of a `layeredStore`. */
export type Layer = Store | CacheLayer;

type Found = (StoredObject | undefined)[];
type Read = (refs: readonly Ref[]) => Promise<Found>;

/**
 * Stacks `layers`, top first. Caches come first. The next is the authority, which decides races and answers queries,
 * and the rest follow it. A memory Store above a lasting one is taken for a cache.
 */
export function layeredStore(layers: readonly Layer[]): Store {
  const lasting = layers.findIndex((layer) => !(layer instanceof CacheLayer || layer instanceof MemoryStore));
  const marked = layers.map((layer, i) => (i < lasting && layer instanceof MemoryStore ? cacheLayer(layer) : layer));
  const caches = marked.filter((layer) => layer instanceof CacheLayer);
  const [authority, ...followers] = marked.filter((layer): layer is Store => !(layer instanceof CacheLayer));
  if (!authority || marked[caches.length] !== authority) {
    throw new ConfigError('Layers are any number of caches, then at least one Store that is not a cache.');
  }
  return layers.length === 1 ? authority : new LayeredStore(caches, authority, followers);
}

class LayeredStore implements Store {
  readonly watch: Store['watch'];
  readonly #caches: readonly CacheLayer[];
  readonly #authority: Store;
  readonly #followers: readonly Store[];

  constructor(caches: readonly CacheLayer[], authority: Store, followers: readonly Store[]) {
    this.watch = authority.watch?.bind(authority);
    this.#caches = caches;
    this.#authority = authority;
    this.#followers = followers;
  }

  async get(refs: readonly Ref[], { keys, removed }: ReadOptions = {}): Promise<Found> {
    const found = await fillGaps(refs, [
      ...this.#caches.map(
        (cache): Read =>
          (missing) =>
            cache.get(missing),
      ),
      (missing) => (keys ? this.#readStores(missing, keys) : this.#readAndCache(missing)),
    ]);
    return found.map((object) => (object && (removed || !object.removed) ? project(object, keys) : undefined));
  }

  async commit(writes: readonly Write[], options?: CommitOptions): Promise<StoredObject[]> {
    const visits = this.#caches.map((cache) => ({ cache, visits: cache.begin(writes) }));
    try {
      const steps = await this.#decide(writes, options);
      const objects = steps.map(({ after }) => after);
      const outcomes = await Promise.allSettled([
        ...this.#followers.map((follower) => follow(follower, this.#authority, steps)),
        ...visits.map(({ cache, visits }) => cache.keep(visits, objects)),
      ]);
      const failure = outcomes.find((outcome) => outcome.status === 'rejected');
      if (!failure) return objects;
      await this.#undo(steps, outcomes, failure.reason);
      throw failure.reason;
    } catch (error) {
      for (const cache of this.#caches) cache.begin(writes);
      return await this.#fail(error);
    } finally {
      for (const { cache, visits: own } of visits) cache.endWrite(own);
    }
  }

  find(query: Query): Promise<Page> {
    return this.#authority.find(query);
  }

  count(query: Query): Promise<number> {
    return this.#authority.count(query);
  }

  changes(className: string, from: string | number): Promise<ChangePage> {
    return this.#authority.changes(className, from);
  }

  classes(): Promise<string[]> {
    return this.#authority.classes();
  }

  define(className: string, layout: Layout): void {
    this.#authority.define(className, layout);
    // Copies can arrive out of order, so a follower may for a moment hold one unique value twice.
    const indexes = layout.indexes?.map(({ paths }) => ({ paths }));
    for (const follower of this.#followers) follower.define(className, { ...layout, indexes });
  }

  async maintain({ requests, signal }: Slice): Promise<SliceReport> {
    const stores = [this.#authority, ...this.#followers].filter((store) => store.maintain);
    const share = { requests: Math.floor(requests / stores.length), signal };
    const reports = await Promise.all(stores.map((store) => store.maintain?.(share)));
    const counts: Record<string, number> = {};
    for (const [name, count] of reports.flatMap((report) => Object.entries(report?.counts ?? {}))) {
      counts[name] = (counts[name] ?? 0) + count;
    }
    return { done: reports.every((report) => report?.done), counts };
  }

  async history(ref: Ref): Promise<StoredObject[]> {
    const [latest] = await this.#readStores([ref]);
    if (!latest) return [];
    const kept = await Promise.all([this.#authority, ...this.#followers].map((store) => store.history?.(ref) ?? []));
    const versions = new Map([...kept.flat(), latest].map((object) => [object.version, object]));
    return [...versions.values()].sort((a, b) => b.version - a.version);
  }

  #readStores(refs: readonly Ref[], keys?: ReadOptions['keys']): Promise<Found> {
    const stores = [this.#authority, ...this.#followers];
    return fillGaps(
      refs,
      stores.map((store) => readerOf(store, keys)),
    );
  }

  async #readAndCache(refs: readonly Ref[]): Promise<Found> {
    const visits = this.#caches.map((cache) => ({ cache, visits: cache.begin(refs) }));
    const found = await this.#readStores(refs).catch((error: unknown) => this.#fail(error));
    await Promise.allSettled(visits.map(({ cache, visits }) => cache.keep(visits, found)));
    return found;
  }

  async #fail(error: unknown): Promise<never> {
    await Promise.all(this.#caches.map((cache) => cache.trim()));
    throw error;
  }

  /** Commits in the authority, noting the version that each write replaced. */
  async #decide(writes: readonly Write[], options: CommitOptions | undefined): Promise<LayerStep[]> {
    const before = await this.#promote(writes);
    // Once the tombstone is gone, nothing would hide a follower's stale copy.
    const purges = writes.filter(({ kind }, i) => kind === 'purge' && before[i]?.removed);
    await Promise.all(this.#followers.map((follower) => catchUp(follower, this.#authority, purges)));

    const watched = writes.map((write, i): Write => {
      if (write.kind === 'copy') return { ...write, ifVersion: write.ifVersion ?? before[i]?.version ?? 0 };
      if (write.kind === 'create' || write.kind === 'purge') return write;
      const guard = (replaced: StoredObject): void => {
        before[i] = replaced;
        write.guard?.(replaced);
      };
      return { ...write, guard, keys: undefined };
    });
    const objects = await this.#authority.commit(watched, options);
    return writes.map((write, i) => ({ write, before: before[i], after: objects[i] as StoredObject }));
  }

  /** What the authority holds, after taking over whatever only a follower had. */
  async #promote(refs: readonly Ref[]): Promise<Found> {
    const own = await this.#authority.get(refs, { removed: true });
    const all = await fillGaps(refs, [async () => own, ...this.#followers.map((store) => readerOf(store))]);
    for (const [i, object] of all.entries()) {
      if (!object || own[i]) continue;
      await this.#authority.commit([copyOf(object, 0)]).catch((error: unknown) => {
        if (!(error instanceof SyncError)) throw error;
      });
    }
    return all;
  }

  /** Returns only if the write is gone from every Store that may have taken it. */
  async #undo(
    steps: readonly LayerStep[],
    outcomes: readonly PromiseSettledResult<void>[],
    cause: unknown,
  ): Promise<void> {
    const refs = steps.map(({ write }) => write);
    const [undone] = await Promise.allSettled([rollBack(this.#authority, steps)]);
    const mended = await Promise.allSettled(this.#followers.map((store) => catchUp(store, this.#authority, refs)));
    const lingers = mended.some(({ status }, i) => status === 'rejected' && !wasRefused(outcomes[i]));
    if (undone.status === 'fulfilled' && !lingers) return;
    const message = `A layer failed (${messageOf(cause)}), and the write could not be undone in all the others`;
    throw new UnknownOutcomeError(`${message}: read before trying again.`, { cause });
  }
}

function wasRefused(outcome: PromiseSettledResult<void> | undefined): boolean {
  const reason = outcome?.status === 'rejected' && outcome.reason;
  return reason instanceof SelvedgeError && !(reason instanceof UnknownOutcomeError);
}

/** A tombstone is a value too: it hides whatever the layers below still hold. */
function readerOf(store: Store, keys?: ReadOptions['keys']): Read {
  return (refs) => store.get(refs, { keys, removed: true });
}

/** Asks each source in turn for the objects that those before it lacked. */
async function fillGaps(refs: readonly Ref[], sources: readonly Read[]): Promise<Found> {
  let found: Found = refs.map(() => undefined);
  for (const read of sources) {
    const missing = refs.filter((_ref, i) => !found[i]);
    if (missing.length === 0) break;
    const answers = (await read(missing)).values();
    found = found.map((object) => object ?? answers.next().value);
  }
  return found;
}
