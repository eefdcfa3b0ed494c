import { Emitter } from '../../base/emitter.ts';
import { ConfigError } from '../../base/errors.ts';
import type { Layout } from '../../model/layout.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { isTransient } from '../../store/remote/http.ts';
import type { ChangePage, ReadOptions, Store, Write } from '../../store/store.ts';
import { FIRST_SYNC_RETRY_MS, LONGEST_SYNC_RETRY_MS } from '../limits.ts';
import { exclusive } from '../local/exclusive.ts';
import { pull } from './pull.ts';
import { type ConflictPolicy, push } from './push.ts';
import { type Conflict, type QueueEntry, Replica } from './replica.ts';

/** What an OfflineStore keeps on the device, for whom, and how it settles conflicts. */
export interface OfflineOptions {
  /** Opens the local Store of a name, as `indexedDbStore` does. Each user gets one of their own. */
  readonly local: (name: string) => Store;
  readonly remote: Store;
  /** The id of the user whom `remote` acts for. */
  readonly user: string;
  /** The classes to keep on the device, each with the `where` of the objects wanted: `{ Note: {} }`. */
  readonly classes: Readonly<Record<string, object>>;
  /** Tells apart several offline Stores of one origin. */
  readonly name?: string;
  /** By default the server's side wins the contested paths. Either way, the Conflict is kept until dismissed. */
  readonly onConflict?: ConflictPolicy;
}

export interface OfflineEvents {
  /** What is on the device may have changed. */
  change: [];
  conflict: [conflict: Conflict];
  /** The queue was sent, and every class pulled. */
  sync: [];
  /** A sync in the background failed. The queue is intact. */
  error: [error: unknown];
}

/**
 * Reads and writes a local Store at once, and keeps it in step with a remote one when that can be reached.
 *
 * @example
 * const offline = new OfflineStore({ local: indexedDbStore, remote, user: 'ann', classes: { Article: {} } });
 * await new Database(offline).repository(Article).create({ title: 'Written on the train' });
 * await offline.sync();
 */
export class OfflineStore extends Emitter<OfflineEvents> implements Store {
  readonly #options: OfflineOptions;
  readonly #name: string;
  readonly #local: Store;
  readonly #replica: Replica;
  /** Present while syncing in the background. */
  #stops: ((() => void) | undefined)[] | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #waiting: Promise<void> | undefined;

  constructor(options: OfflineOptions) {
    super();
    const { name = 'selvedge', user } = options;
    if (!user) throw new ConfigError('An OfflineStore needs the id of its user.');
    this.#options = options;
    this.#name = `${name}.${user}`;
    this.#local = options.local(this.#name);
    this.#replica = new Replica(this.#local, this.#name, user);
  }

  /** Syncs now, after each edit, when the server has news and when the network returns. */
  start(): this {
    this.stop();
    const { remote, classes } = this.#options;
    const wake = (): void => this.#wake();
    globalThis.addEventListener?.('online', wake);
    this.#stops = [
      () => globalThis.removeEventListener?.('online', wake),
      ...Object.keys(classes).map((name) =>
        remote.watch?.(name, (error) => (error ? this.emit('error', error) : wake())),
      ),
    ];
    wake();
    return this;
  }

  stop(): void {
    for (const stop of this.#stops ?? []) stop?.();
    this.#stops = undefined;
    clearTimeout(this.#timer);
  }

  /** Sends the queue in order, then pulls. One tab does so at a time, and calls that are waiting share a turn. */
  sync(): Promise<void> {
    const { remote, classes, onConflict = ({ theirs }) => theirs } = this.#options;
    this.#waiting ??= exclusive(`${this.#name} sync`, async () => {
      this.#waiting = undefined;
      for (;;) {
        const [entry] = await this.#replica.records<QueueEntry>('_Outbox');
        if (!entry) break;
        const conflicts = await push(this.#replica, remote, entry, onConflict);
        this.emit('change');
        for (const conflict of conflicts) this.emit('conflict', conflict);
      }
      const pulls = Object.entries(classes).map(([className, where]) => pull(this.#replica, remote, className, where));
      // One class that is refused must not hold up the others.
      await Promise.allSettled(pulls);
      this.emit('change');
      await Promise.all(pulls);
      this.emit('sync');
    });
    return this.#waiting;
  }

  /** How many commits are still to be sent. */
  pending(): Promise<number> {
    return this.count({ className: '_Outbox' });
  }

  conflicts(): Promise<Conflict[]> {
    return this.#replica.records('_Conflict');
  }

  async dismiss({ key }: Conflict): Promise<void> {
    await this.#replica.dismiss(key);
    this.emit('change');
  }

  /** Stops, and erases this user's data from the device, with any edits that are still to be sent. */
  async clear(): Promise<void> {
    this.stop();
    await exclusive(`${this.#name} sync`, () => this.#replica.clear());
  }

  async commit(writes: readonly Write[]): Promise<StoredObject[]> {
    const objects = await this.#replica.edit(writes);
    this.emit('change');
    this.#wake();
    return objects;
  }

  async get(refs: readonly Ref[], options?: ReadOptions): Promise<(StoredObject | undefined)[]> {
    return (await this.#replica.store()).get(refs, options);
  }

  async find(query: Query): Promise<Page> {
    return (await this.#replica.store()).find(query);
  }

  async count(query: Query): Promise<number> {
    return (await this.#replica.store()).count(query);
  }

  async changes(className: string, from: string | number): Promise<ChangePage> {
    return (await this.#replica.store()).changes(className, from);
  }

  async classes(): Promise<string[]> {
    return Object.keys(this.#options.classes);
  }

  /** Unique indexes are left to the server. Here, an edit that is still queued could block a pull for ever. */
  define(_className: string, _layout: Layout): void {}

  watch(className: string, listener: () => void): () => void {
    const stops = [this.on('change', listener), this.#local.watch?.(className, listener)];
    return () => {
      for (const stop of stops) stop?.();
    };
  }

  #wake(delay = FIRST_SYNC_RETRY_MS): void {
    if (!this.#stops) return;
    clearTimeout(this.#timer);
    this.sync().catch((error) => {
      clearTimeout(this.#timer);
      if (this.#stops && isTransient(error)) {
        this.#timer = setTimeout(() => this.#wake(Math.min(2 * delay, LONGEST_SYNC_RETRY_MS)), delay);
      }
      this.emit('error', error);
    });
  }
}
