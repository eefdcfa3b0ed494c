import { ConfigError, UnknownOutcomeError } from '../../base/errors.ts';
import type { Layout } from '../../model/layout.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { PatternEngine } from '../../query/pattern.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { MemoryStore } from '../memory/memory-store.ts';
import type { ChangePage, HistoryPoint, ReadOptions, Slice, SliceReport, Store, Write } from '../store.ts';
import type { Bucket } from './bucket.ts';
import type { BucketContext } from './context.ts';
import { ReplicatedStore, type ReplicationOptions, toContext } from './replicated-store.ts';
import { classesInBuckets, reopen } from './upkeep/reopen.ts';
import { isOvertaken, putWriterMark } from './write/writer-mark.ts';

export type Connections = readonly Bucket[] | (() => Promise<readonly Bucket[]> | readonly Bucket[]);

export interface ConnectionOptions extends Omit<ReplicationOptions, 'primary' | 'buckets'> {
  /**
   * The Store that decides races, which every process that writes to these buckets must share. Without one, the
   * referee is this process's memory, filled from the buckets as each class is first used, and only the process that
   * last began to write to a class may go on.
   */
  readonly referee?: Store;
}

interface Connected {
  readonly store: ReplicatedStore;
  readonly context: BucketContext;
}

const ONE_WRITER = 'Make a new factory to take it back, or give every writer the same referee.';

/** A Store at home in buckets that it connects to on first use. */
export class ConnectedStore implements Store {
  readonly #connections: Connections;
  readonly #options: ConnectionOptions;
  readonly #patterns: PatternEngine;
  readonly #layouts = new Map<string, Layout>();
  readonly #opened = new Map<string, Promise<void>>();
  /** By base path and class. */
  readonly #marks = new Map<string, Promise<string>>();
  #connected: Connected | undefined;

  constructor(connections: Connections, options: ConnectionOptions, patterns: PatternEngine) {
    this.#connections = connections;
    this.#options = options;
    this.#patterns = patterns;
    if (typeof connections !== 'function') this.#connected = this.#build(connections);
  }

  define(className: string, layout: Layout): void {
    this.#connected?.store.define(className, layout);
    this.#layouts.set(className, layout);
    // It may now have another base path.
    this.#opened.delete(className);
  }

  async get(refs: readonly Ref[], options?: ReadOptions): Promise<(StoredObject | undefined)[]> {
    return (await this.#open(refs)).get(refs, options);
  }

  async find(query: Query): Promise<Page> {
    return (await this.#open([query])).find(query);
  }

  async count(query: Query): Promise<number> {
    return (await this.#open([query])).count(query);
  }

  async commit(writes: readonly Write[]): Promise<StoredObject[]> {
    const { store, context } = await this.#connect();
    if (this.#options.referee) return store.commit(writes);
    const lost = await this.#overtakenClass(context, writes);
    if (lost !== undefined) throw new ConfigError(`Another process or tab now writes to ${lost}. ${ONE_WRITER}`);
    const objects = await (await this.#open(writes)).commit(writes);
    const raced = await this.#overtakenClass(context, writes);
    if (raced === undefined) return objects;
    throw new UnknownOutcomeError(
      `Another process or tab began to write to ${raced} during this write, and may not have seen it. ${ONE_WRITER}`,
    );
  }

  async changes(className: string, from: string | number): Promise<ChangePage> {
    return (await this.#open([{ className }])).changes(className, from);
  }

  async history(ref: Ref): Promise<StoredObject[]> {
    return (await this.#open([ref])).history(ref);
  }

  async versionAt(ref: Ref, point: HistoryPoint): Promise<StoredObject | undefined> {
    return (await this.#open([ref])).versionAt(ref, point);
  }

  async classes(): Promise<string[]> {
    const { store, context } = await this.#connect();
    const unopened = this.#options.referee ? [] : await classesInBuckets(context);
    return [...new Set([...(await store.classes()), ...unopened])];
  }

  async maintain(slice: Slice): Promise<SliceReport> {
    const defined = [...this.#layouts.keys()].map((className) => ({ className }));
    return (await this.#open(defined)).maintain(slice);
  }

  /** Takes over each class at its first write. Gives one that someone else has since taken. */
  async #overtakenClass(context: BucketContext, writes: readonly Write[]): Promise<string | undefined> {
    for (const className of new Set(writes.map((write) => write.className))) {
      const place = JSON.stringify([context.placements.of(className).root, className]);
      // What was read before the mark may lack the last writer's work, so the class is opened afresh.
      const mark =
        this.#marks.get(place) ?? putWriterMark(context, className).finally(() => this.#opened.delete(className));
      this.#marks.set(place, mark);
      if (await isOvertaken(context, className, await mark)) return className;
    }
    return undefined;
  }

  async #open(uses: readonly { readonly className: string }[]): Promise<ReplicatedStore> {
    const { store, context } = await this.#connect();
    if (this.#options.referee) return store;
    for (const className of new Set(uses.map((use) => use.className))) {
      const opening =
        this.#opened.get(className) ??
        reopen(context, className).catch((error) => {
          this.#opened.delete(className);
          throw error;
        });
      this.#opened.set(className, opening);
      await opening;
    }
    return store;
  }

  /** Callers do not share the wait, since on Workers one request must not depend on another's promise. */
  async #connect(): Promise<Connected> {
    if (this.#connected) return this.#connected;
    const buckets = typeof this.#connections === 'function' ? await this.#connections() : this.#connections;
    this.#connected ??= this.#build(buckets);
    return this.#connected;
  }

  #build(buckets: readonly Bucket[]): Connected {
    if (buckets.length === 0) throw new ConfigError('A repository factory needs at least one bucket.');
    const { referee: primary = new MemoryStore(this.#patterns, this.#options.now), layout } = this.#options;
    const options: ReplicationOptions = { ...this.#options, primary, buckets, layout: { home: 'buckets', ...layout } };
    const context = toContext(options, this.#patterns);
    const store = new ReplicatedStore(primary, context);
    for (const [className, defined] of this.#layouts) store.define(className, defined);
    return { store, context };
  }
}
