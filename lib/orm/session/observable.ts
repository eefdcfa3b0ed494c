export interface Observer<T> {
  next(value: T): void;
  error(error: unknown): void;
  complete(): void;
}

declare global {
  interface SymbolConstructor {
    readonly observable: symbol;
  }
}

/** Values over time, in the form that rxjs's `from` and its like take. */
export interface Observable<T> {
  subscribe(
    observer: Partial<Observer<T>> | ((value: T) => void),
    onError?: (error: unknown) => void,
  ): { unsubscribe(): void };
  [Symbol.observable](): Observable<T>;
}

/** `start` runs for each subscriber, and returns the function that ends its work. */
export function observable<T>(start: (observer: Observer<T>) => () => void): Observable<T> {
  const self = {
    subscribe(given: Partial<Observer<T>> | ((value: T) => void), onError?: (error: unknown) => void) {
      const observer = typeof given === 'function' ? { next: given, error: onError } : given;
      const unsubscribe = start({
        next: (value) => observer.next?.(value),
        error: (error) => (observer.error ? observer.error(error) : console.error(error)),
        complete: () => observer.complete?.(),
      });
      return { unsubscribe };
    },
    [Symbol.observable ?? '@@observable']: () => self,
  } as unknown as Observable<T>;
  return self;
}
