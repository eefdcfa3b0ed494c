import { backOff } from '../../base/backoff.ts';
import { isTransient } from '../../store/remote/http.ts';
import { FIRST_RETRY_MS, LONGEST_RETRY_MS, POLL_MS } from '../../store/remote/limits.ts';
import type { ModelledStore } from '../modelled-store.ts';
import { type Observable, observable } from './observable.ts';

/**
 * Reads that run again whenever their class may have changed. Asking the Store again, rather than patching the last
 * answer, keeps limits, order and access exact.
 */
export class LiveReads {
  readonly #database: ModelledStore;
  /** For each open subscription, the function that completes it. */
  readonly #open = new Set<() => void>();

  constructor(database: ModelledStore) {
    this.#database = database;
  }

  /** Emits `present` of the first answer of `read`, and of each later one that differs. */
  observe<Answer, T>(className: string, read: () => Promise<Answer>, present: (answer: Answer) => T): Observable<T> {
    return observable((observer) => {
      let last: string | undefined;
      let isStale = false;
      let isReading = false;
      const isOpen = (): boolean => this.#open.has(complete);
      const close = (): void => {
        if (this.#open.delete(complete)) unwatch();
      };
      const complete = (): void => {
        close();
        observer.complete();
      };
      const fail = (error: unknown): void => {
        if (!isOpen()) return;
        close();
        observer.error(error);
      };
      const refresh = async (): Promise<void> => {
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
            if (!isTransient(error)) return fail(error);
            isStale = true;
            await backOff(failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS);
          }
        }
        isReading = false;
      };
      const unwatch = this.#watch(className, (error) => (error ? fail(error) : refresh()));
      this.#open.add(complete);
      refresh();
      return close;
    });
  }

  endAll(): void {
    for (const complete of this.#open) complete();
  }

  #watch(className: string, listener: (error?: unknown) => void): () => void {
    const off = this.#database.on('commit', (objects) => {
      // Not returned: the commit would wait for the read.
      if (objects.some((object) => object.className === className)) listener();
    });
    const unwatch = this.#database.store.watch?.(className, listener);
    const timer = unwatch ? undefined : setInterval(listener, POLL_MS);
    return () => {
      off();
      unwatch?.();
      clearInterval(timer);
    };
  }
}
