import { type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import type { Store } from '../store.ts';
import { DEFAULT_MAX_AGE_MS, DEFAULT_MAX_OBJECTS } from './limits.ts';

/** Somewhere to keep objects for a while. It may lose, delay or reorder writes: what it returns is checked. */
export interface Cache {
  get(refs: readonly Ref[]): Promise<(StoredObject | undefined)[]>;
  set(objects: readonly StoredObject[]): Promise<void>;
  delete(refs: readonly Ref[]): Promise<void>;
}

/** How long a cache layer trusts an object, and how many it keeps. */
export interface CacheOptions {
  /** The longest that another process's write can go unseen. */
  readonly maxAgeMs?: number;
  readonly maxObjects?: number;
  readonly now?: () => number;
}

/** One visit to the authority for one object. Only the latest visit counts, so a slow one cannot undo a newer. */
export interface LayerVisit {
  readonly ref: Ref;
  readonly time: number;
  /** The stamp of what the authority had. */
  saw?: string;
}

/** Marks a layer as a cache: it answers reads by id while they are fresh, and decides nothing. */
export function cacheLayer(cache: Cache | Store, options?: CacheOptions): CacheLayer {
  return new CacheLayer('commit' in cache ? storeAsCache(cache) : cache, options);
}

export class CacheLayer {
  readonly #cache: Cache;
  readonly #options: Required<CacheOptions>;
  /** Oldest first. */
  readonly #visits = new Map<string, LayerVisit>();

  constructor(cache: Cache, options: CacheOptions = {}) {
    const { maxAgeMs = DEFAULT_MAX_AGE_MS, maxObjects = DEFAULT_MAX_OBJECTS, now = Date.now } = options;
    this.#cache = cache;
    this.#options = { maxAgeMs, maxObjects, now };
  }

  /** Gives only the very versions that the authority was lately seen to have. */
  async get(refs: readonly Ref[]): Promise<(StoredObject | undefined)[]> {
    if (!refs.some((ref) => this.#freshStamp(ref))) return [];
    // A cache that fails costs time, never the read.
    const objects = await this.#cache.get(refs).catch(() => []);
    return refs.map((ref, i) => {
      const object = objects[i];
      return object && stampOf(object) === this.#freshStamp(ref) ? object : undefined;
    });
  }

  /** Stops trusting the cache about `refs`. Call it before going to the authority. */
  begin(refs: readonly Ref[]): LayerVisit[] {
    return refs.map(({ className, id }) => {
      const visit = { ref: { className, id }, time: this.#options.now() };
      this.#visits.delete(refKey(visit.ref));
      this.#visits.set(refKey(visit.ref), visit);
      return visit;
    });
  }

  /** Keeps what the authority had at `visits`. Tombstones are not worth the room. */
  async keep(visits: readonly LayerVisit[], objects: readonly (StoredObject | undefined)[]): Promise<void> {
    const live = new Map(objects.flatMap((object) => (object && !object.removed ? [[refKey(object), object]] : [])));
    const gone = new Map(visits.map(({ ref }) => [refKey(ref), ref]));
    for (const key of live.keys()) gone.delete(key);
    for (const [key, { ref }] of this.#visits) {
      if (this.#visits.size <= this.#options.maxObjects) break;
      this.#visits.delete(key);
      live.delete(key);
      gone.set(key, ref);
    }
    if (gone.size > 0) await this.#cache.delete([...gone.values()]);
    if (live.size > 0) await this.#cache.set([...live.values()]);
    for (const visit of visits) {
      const object = live.get(refKey(visit.ref));
      visit.saw = object && stampOf(object);
    }
  }

  /** Makes room after visits that failed, which never come to `keep`. */
  async trim(): Promise<void> {
    await this.keep([], []).catch(() => {});
  }

  /** Ends a write. A visit that began during it may have seen the version before, so it must not count. */
  endWrite(visits: readonly LayerVisit[]): void {
    this.begin(visits.filter((visit) => this.#visits.get(refKey(visit.ref)) !== visit).map(({ ref }) => ref));
  }

  #freshStamp(ref: Ref): string | undefined {
    const visit = this.#visits.get(refKey(ref));
    return visit && this.#options.now() - visit.time < this.#options.maxAgeMs ? visit.saw : undefined;
  }
}

/** Versions start again after a purge, so the times help to tell them apart. */
export function stampOf({ version, ctime, mtime }: StoredObject): string {
  return `${version} ${ctime} ${mtime}`;
}

function storeAsCache(store: Store): Cache {
  const set = async (objects: readonly StoredObject[]): Promise<void> => {
    await store.commit(objects.map((object) => ({ kind: 'copy', className: object.className, id: object.id, object })));
  };
  return {
    get: (refs) => store.get(refs),
    set,
    async delete(refs) {
      const held = (await store.get(refs)).filter((object) => object !== undefined);
      if (held.length === 0) return;
      await set(held.map((object) => ({ ...object, removed: true, data: {} })));
      // This fails only if the object was cached again meanwhile, which does no harm.
      await Promise.allSettled(held.map(({ className, id }) => store.commit([{ kind: 'purge', className, id }])));
    },
  };
}
