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

interface Subscription {
  readonly closed?: boolean;
  unsubscribe(): void;
}

interface Subscribable<T> {
  subscribe(observer: Partial<Observer<T>> | ((value: T) => void)): Subscription;
}

/** One of rxjs's operators. As a method, it admits their narrower type of source. */
type Operator<From, To> = { apply(source: Subscribable<From>): Subscribable<To> }['apply'];

/** Values over time. It takes rxjs's operators, and rxjs's `from` and its like take it. */
export interface Observable<T> {
  subscribe(observer?: Partial<Observer<T>> | ((value: T) => void), onError?: (error: unknown) => void): Subscription;
  pipe<A>(a: Operator<T, A>): Observable<A>;
  pipe<A, B>(a: Operator<T, A>, b: Operator<A, B>): Observable<B>;
  pipe<A, B, C>(a: Operator<T, A>, b: Operator<A, B>, c: Operator<B, C>): Observable<C>;
  pipe<A, B, C, D>(a: Operator<T, A>, b: Operator<A, B>, c: Operator<B, C>, d: Operator<C, D>): Observable<D>;
  [Symbol.observable](): Observable<T>;
}

type Teardown = Subscription | (() => void) | undefined;

/** What rxjs takes for one of its own subscribers, so that its operators work without our importing it. */
interface Subscriber<T> extends Observer<T> {
  closed: boolean;
  add(teardown: Teardown): void;
  remove(teardown: Teardown): void;
  unsubscribe(): void;
}

/** `start` runs for each subscriber, and returns what ends its work. */
export function observable<T>(start: (observer: Observer<T>) => Teardown): Observable<T> {
  const self = {
    subscribe(given: Partial<Subscriber<T>> | ((value: T) => void) = {}, onError?: (error: unknown) => void) {
      const observer: Partial<Subscriber<T>> = typeof given === 'function' ? { next: given, error: onError } : given;
      const subscriber = subscriberOf(observer);
      observer.add?.(subscriber);
      subscriber.add(start(subscriber));
      return subscriber;
    },
    pipe: (...operators: Operator<unknown, unknown>[]) =>
      operators.reduce<Subscribable<unknown>>((source, apply) => apply(source), self),
    lift: (operator: (source: unknown) => Teardown) => observable((subscriber) => operator.call(subscriber, self)),
    [Symbol.observable ?? '@@observable']: () => self,
  } as unknown as Observable<T>;
  return self;
}

function subscriberOf<T>(observer: Partial<Observer<T>>): Subscriber<T> {
  let teardowns: Teardown[] = [];
  const end = (tell?: () => void): void => {
    if (subscriber.closed) return;
    subscriber.closed = true;
    for (const teardown of teardowns.splice(0)) subscriber.add(teardown);
    tell?.();
  };
  const subscriber: Subscriber<T> = {
    closed: false,
    next: (value) => subscriber.closed || observer.next?.(value),
    error: (error) => end(() => (observer.error ? observer.error(error) : console.error(error))),
    complete: () => end(() => observer.complete?.()),
    unsubscribe: () => end(),
    add(teardown) {
      // An operator adds one for each inner observable, and those that have ended must not pile up.
      if (!subscriber.closed) teardowns = [...teardowns.filter((each) => !(each as Subscription)?.closed), teardown];
      else if (typeof teardown === 'function') teardown();
      else teardown?.unsubscribe();
    },
    remove(teardown) {
      teardowns = teardowns.filter((each) => each !== teardown);
    },
  };
  return subscriber;
}
