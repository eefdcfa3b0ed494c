import { type Change, type Journal, openJournal } from './journal.ts';
import { type KeyRange, SortedKeys } from './sorted-keys.ts';

/**
 * An ordered map of JSON values, held in memory and optionally journalled to a file. It is synchronous, so a request
 * that runs inside `atomically` is isolated from all others without a lock. Values must not be changed in place.
 */
export class Ledger {
  readonly #values: Map<string, unknown>;
  readonly #keys = new SortedKeys();
  readonly #journal: Journal | undefined;
  /** What each key touched by the current commit held before it. */
  readonly #undo = new Map<string, unknown>();

  constructor(file?: string) {
    const opened = file === undefined ? undefined : openJournal(file);
    this.#journal = opened?.journal;
    this.#values = opened?.state ?? new Map();
    for (const key of [...this.#values.keys()].sort()) this.#keys.add(key);
  }

  get<T>(key: string): T | undefined {
    return this.#values.get(key) as T | undefined;
  }

  /** Sets a key, or deletes it if `value` is undefined. Only for use inside `atomically`. */
  set(key: string, value: unknown): void {
    if (!this.#undo.has(key)) this.#undo.set(key, this.#values.get(key));
    this.#write(key, value);
  }

  /** The entries under `prefix`, by key. The range and the keys given back leave the prefix out. */
  *entries<T>(prefix: string, { gt, gte, lt, lte, reverse }: KeyRange = {}): Generator<[string, T]> {
    const within = (bound?: string): string | undefined => (bound === undefined ? undefined : prefix + bound);
    const range = { gt: within(gt), gte: within(gte ?? ''), lt: within(lt ?? '\uffff'), lte: within(lte), reverse };
    for (const key of this.#keys.range(range)) yield [key.slice(prefix.length), this.#values.get(key) as T];
  }

  /** Keeps everything that `work` sets or, if it throws, nothing. */
  atomically<T>(work: () => T): T {
    try {
      const result = work();
      if (this.#undo.size > 0) this.#journal?.append([...this.#undo.keys()].map((key) => this.#change(key)));
      return result;
    } catch (error) {
      for (const [key, value] of this.#undo) this.#write(key, value);
      throw error;
    } finally {
      this.#undo.clear();
    }
  }

  clear(prefix: string): void {
    for (const [key] of [...this.entries(prefix)]) this.set(prefix + key, undefined);
  }

  close(): void {
    this.#journal?.close();
  }

  #change(key: string): Change {
    return this.#values.has(key) ? [key, this.#values.get(key)] : [key];
  }

  #write(key: string, value: unknown): void {
    if (value === undefined) {
      if (this.#values.delete(key)) this.#keys.delete(key);
      return;
    }
    if (!this.#values.has(key)) this.#keys.add(key);
    this.#values.set(key, value);
  }
}
