import * as rx from 'rxjs';
import { Entity, entity, memoryStore, Session } from 'selvedge/client';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { observable } from '../../lib/orm/session/observable.ts';

@entity('/products')
class Product extends Entity {
  price = 100;
}

describe('a pipe that commits what it finds', () => {
  it.each([
    ['an update', (products, product) => products.save(Object.assign(product, { price: 200 })), [100, 200]],
    ['a deletion', (products, product) => products.delete(product), [100, undefined]],
  ])('makes %s, sees its result, and goes on with no error', async (_, change, expected) => {
    const session = new Session(memoryStore());
    onTestFinished(() => session.dispose());
    const products = session.repository(Product);
    products.save(Object.assign(new Product(), { $id: 'first' }));
    await session.commit();
    const changed = rx.concatMap(async (product) => {
      const price = product?.price;
      change(products, product);
      await session.commit();
      return price;
    });
    expect(await rx.firstValueFrom(products.findById('first').pipe(changed, rx.take(2), rx.toArray()))).toEqual(
      expected,
    );
  });
});

const failOn3 = rx.map((n) => {
  if (n === 3) throw new Error('three');
  return n;
});
const CHAINS = {
  none: [],
  'filter and map': [rx.filter((n) => n % 2), rx.map((n) => -n)],
  take: [rx.take(2)],
  switchMap: [rx.switchMap((n) => rx.concat(rx.of(n), rx.NEVER))],
  mergeMap: [rx.mergeMap((n) => [n, n]), rx.distinctUntilChanged()],
  startWith: [rx.startWith(0), rx.pairwise()],
  'an error': [failOn3],
  catchError: [failOn3, rx.catchError(() => rx.of('caught'))],
  retry: [failOn3, rx.retry(1)],
  shareReplay: [rx.shareReplay({ bufferSize: 1, refCount: true })],
  takeUntil: [rx.takeUntil(rx.of(1))],
  combineLatestWith: [rx.combineLatestWith(rx.of('a')), rx.scan((all, each) => [...all, each], [])],
  materialize: [rx.materialize(), rx.map(({ kind }) => kind)],
};

describe.each(['complete', 'error', 'unsubscribe'])('operators, on a source that ends by %s', (ending) => {
  function run(make, operators) {
    const subject = new rx.Subject();
    const seen = [];
    const finalized = vi.fn();
    const subscription = make((observer) => subject.subscribe(observer))
      .pipe(...operators, rx.finalize(finalized))
      .subscribe({
        next: (value) => seen.push(value),
        error: (error) => seen.push(error),
        complete: () => seen.push('end'),
      });
    for (const n of [1, 2, 3, 4]) subject.next(n);
    if (ending === 'unsubscribe') subscription.unsubscribe();
    else subject[ending]('broken');
    return { seen, isObserved: subject.observed, closed: subscription.closed, finalized: finalized.mock.calls.length };
  }

  it.each(Object.entries(CHAINS))("do as they do on rxjs's own: %s", (_, operators) => {
    expect(run(observable, operators)).toEqual(run((start) => new rx.Observable(start), operators));
  });
});
