// A MemoryStore that is rebuilt from a journal of its commits. Each tab has its own, and catches up before every use.
//
// Format 1: the key `NAME` holds the Head as JSON. The keys `NAME.EPOCH.0`, `.1`… hold, when joined, one line of JSON
// for each commit. Pieces are written before the head that counts them, so a commit that was cut short is not there.
import { ConfigError, LimitError } from '../../base/errors.ts';
import { randomId } from '../../base/id.ts';
import type { Layout } from '../../model/layout.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { nativePatterns } from '../../query/pattern.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { MemoryStore } from '../../store/memory/memory-store.ts';
import type { ChangePage, ReadOptions, Store, Write } from '../../store/store.ts';
import { JOURNAL_SLACK } from '../limits.ts';

/** What `localStorage` and AsyncStorage have in common. */
export interface KeyValue {
  getItem(key: string): string | null | undefined | Promise<string | null | undefined>;
  setItem(key: string, value: string): unknown;
  removeItem(key: string): unknown;
}

/** Gives `work` the storage, with nobody else using it. */
export type Transact = <T>(work: (storage: KeyValue) => Promise<T>) => Promise<T>;

/** A Store that keeps its objects on this device. */
export interface LocalStore extends Store {
  /** Erases everything that the Store has kept. */
  clear(): Promise<void>;
}

interface Head {
  readonly format: number;
  /** Names one journal, from its snapshot on. */
  readonly epoch: string;
  /** When the snapshot was taken. */
  readonly since: number;
  readonly pieces: number;
  /** Characters that may still be added before the next snapshot. */
  readonly room: number;
}

const FORMAT = 1;
const EMPTY: Head = { format: FORMAT, epoch: '', since: 0, pieces: 0, room: 0 };

export class JournalStore implements LocalStore {
  readonly #name: string;
  readonly #transact: Transact;
  readonly #pieces: RegExp;
  readonly #layouts = new Map<string, Layout>();
  /** What has been read of the journal. Absent after a failure, when memory may be ahead of it. */
  #memory: MemoryStore | undefined;
  #head = EMPTY;
  #time = 0;

  constructor(name: string, transact: Transact, pieceLength: number) {
    this.#name = name;
    this.#transact = transact;
    this.#pieces = new RegExp(`.{1,${pieceLength}}`, 'gsu');
  }

  define(className: string, layout: Layout): void {
    this.#layouts.set(className, layout);
    this.#memory?.define(className, layout);
  }

  get(refs: readonly Ref[], options?: ReadOptions): Promise<(StoredObject | undefined)[]> {
    return this.#use((memory) => memory.get(refs, options));
  }

  find(query: Query): Promise<Page> {
    return this.#use((memory) => memory.find(query));
  }

  count(query: Query): Promise<number> {
    return this.#use((memory) => memory.count(query));
  }

  classes(): Promise<string[]> {
    return this.#use((memory) => memory.classes());
  }

  async commit(writes: readonly Write[]): Promise<StoredObject[]> {
    let applied = false;
    try {
      const objects = await this.#use(async (memory, storage) => {
        this.#time = Date.now();
        const objects = await memory.commit(writes);
        applied = true;
        await this.#record(
          storage,
          memory,
          objects.map((object, i) => asWrite(object, writes[i]?.kind === 'purge')),
        );
        return objects;
      });
      this.#announce(writes.map(({ className }) => className));
      return objects;
    } catch (cause) {
      if (applied) this.#memory = undefined;
      if ((cause as Error)?.name !== 'QuotaExceededError') throw cause;
      throw new LimitError(`There is no room left for ${this.#name}, so nothing was written.`, { cause });
    }
  }

  changes(className: string, from: string | number): Promise<ChangePage> {
    return this.#use(async (memory) => {
      const { epoch, since } = this.#head;
      const [fromEpoch, position = 0] = `${from}`.split(' ');
      const truncated = typeof from === 'number' ? from <= since : fromEpoch !== epoch;
      const page = await memory.changes(className, truncated ? 0 : position || from);
      return { ...page, cursor: `${epoch} ${page.cursor}`, truncated: truncated || page.truncated };
    });
  }

  watch(className: string, listener: () => void): () => void {
    const channel = this.#channel();
    channel?.addEventListener('message', ({ data }) => (!data || data.includes(className)) && listener());
    return () => channel?.close();
  }

  async clear(): Promise<void> {
    await this.#use(async (_memory, storage) => {
      await storage.removeItem(this.#name);
      await this.#erase(storage, this.#head);
    });
    this.#announce();
  }

  #use<T>(work: (memory: MemoryStore, storage: KeyValue) => Promise<T>): Promise<T> {
    return this.#transact(async (storage) => {
      const head: Head = JSON.parse((await storage.getItem(this.#name)) ?? 'null') ?? EMPTY;
      if (head.format !== FORMAT) throw new ConfigError(`${this.#name} is in format ${head.format}: update the app.`);
      const kept = head.epoch === this.#head.epoch ? this.#memory : undefined;
      const memory = kept ?? new MemoryStore(nativePatterns, () => this.#time);
      this.#memory = undefined;
      let text = '';
      for (let i = kept ? this.#head.pieces : 0; i < head.pieces; i++)
        text += await storage.getItem(this.#key(head, i));
      for (const line of text.split('\n').slice(0, -1)) {
        const [time, writes] = JSON.parse(line);
        this.#time = time;
        await memory.commit(writes);
      }
      // Afterwards, so that an index declared since cannot refuse what is already stored.
      if (!kept) for (const entry of this.#layouts) memory.define(...entry);
      this.#memory = memory;
      this.#head = head;
      return work(memory, storage);
    });
  }

  async #record(storage: KeyValue, memory: MemoryStore, writes: readonly Write[]): Promise<void> {
    const old = this.#head;
    let head = old;
    let line = `${JSON.stringify([this.#time, writes])}\n`;
    if (line.length > old.room) {
      const pages = await Promise.all(
        (await memory.classes()).map((className) => memory.find({ className, removed: true })),
      );
      line = `${JSON.stringify([this.#time, pages.flatMap(({ objects }) => objects.map((object) => asWrite(object)))])}\n`;
      head = { ...EMPTY, epoch: randomId(), since: this.#time, room: 2 * line.length + JOURNAL_SLACK };
    }
    let { pieces } = head;
    try {
      for (const piece of line.match(this.#pieces) ?? []) await storage.setItem(this.#key(head, pieces++), piece);
    } catch (error) {
      await this.#erase(storage, { ...head, pieces }, head.pieces);
      throw error;
    }
    const next = { ...head, pieces, room: head.room - line.length };
    await storage.setItem(this.#name, JSON.stringify(next));
    // After a snapshot the old head stays, so that memory is rebuilt from it and every tab has the same change log.
    if (head === old) this.#head = next;
    else await this.#erase(storage, old).catch(() => {});
  }

  async #erase(storage: KeyValue, head: Head, from = 0): Promise<void> {
    for (let i = from; i < head.pieces; i++) await storage.removeItem(this.#key(head, i));
  }

  #key({ epoch }: Head, piece: number): string {
    return `${this.#name}.${epoch}.${piece}`;
  }

  #announce(classNames?: readonly string[]): void {
    const channel = this.#channel();
    channel?.postMessage(classNames);
    channel?.close();
  }

  /** React Native has none, and no other tabs. */
  #channel(): BroadcastChannel | undefined {
    return globalThis.BroadcastChannel && new BroadcastChannel(`selvedge ${this.#name}`);
  }
}

/** The write that stores `object` exactly as it is, or with `purged` erases its tombstone. */
export function asWrite(object: StoredObject, purged?: boolean): Write {
  const { className, id } = object;
  return purged ? { kind: 'purge', className, id } : { kind: 'copy', className, id, object };
}
