import { backOff } from '../../store/backoff.ts';
import { isTransient } from '../../store/relay/http.ts';
import { FIRST_RETRY_MS, LONGEST_RETRY_MS, POLL_MS } from '../../store/relay/limits.ts';
import type { Database } from '../database.ts';
import { type Observable, observable } from './observable.ts';

interface Reader {
  wake(error?: unknown): void;
  end(): void;
}

/**
 * Reads that run again whenever their class may have changed. Asking the Store again, rather than patching the last
 * answer, keeps limits, order and access exact. Readers of a class share one watch, as browsers allow few connections.
 */
export class LiveReads {
  readonly #database: Database;
  readonly #classes = new Map<string, { readonly readers: Set<Reader>; stop(): void }>();

  constructor(database: Database) {
    this.#database = database;
  }

  /** Emits `present` of the first answer of `read`, and of each later one that differs. */
  observe<Answer, T>(className: string, read: () => Promise<Answer>, present: (answer: Answer) => T): Observable<T> {
    return observable((observer) => {
      let last: string | undefined;
      let isStale = false;
      let isReading = false;
      const isOpen = (): boolean => watched.readers.has(reader);
      const close = (): void => {
        if (!watched.readers.delete(reader) || watched.readers.size > 0) return;
        watched.stop();
        this.#classes.delete(className);
      };
      const wake = async (refusal?: unknown): Promise<void> => {
        if (refusal && isOpen()) {
          close();
          observer.error(refusal);
        }
        isStale = true;
        if (isReading) return;
        isReading = true;
        for (let failures = 0; isStale && isOpen(); ) {
          isStale = false;
          try {
            const answer = await read();
            const text = JSON.stringify([answer]);
            if (text !== last && isOpen()) observer.next(present(answer));
            last = text;
          } catch (error) {
            wake(isTransient(error) ? undefined : error);
            if (isOpen()) await backOff(failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS);
          }
        }
        isReading = false;
      };
      const reader: Reader = {
        wake,
        end() {
          close();
          observer.complete();
        },
      };
      const watched = this.#classes.get(className) ?? this.#watch(className);
      this.#classes.set(className, watched);
      watched.readers.add(reader);
      wake();
      return close;
    });
  }

  endAll(): void {
    for (const { readers } of this.#classes.values()) for (const reader of readers) reader.end();
  }

  #watch(className: string): { readers: Set<Reader>; stop(): void } {
    const readers = new Set<Reader>();
    const wakeAll = (error?: unknown): void => {
      for (const reader of readers) reader.wake(error);
    };
    const off = this.#database.on(
      'commit',
      (objects) => objects.some((object) => object.className === className) && wakeAll(),
    );
    const unwatch = this.#database.store.watch?.(className, wakeAll);
    const timer = unwatch ? undefined : setInterval(wakeAll, POLL_MS);
    const stop = (): void => {
      off();
      unwatch?.();
      clearInterval(timer);
    };
    return { readers, stop };
  }
}
