// Checked by the compiler, never run.
import { from, type Observable } from 'rxjs';
import { type App, Entity, entity, Ops, Query, type Registry, Save, type Session } from 'selvedge/client';
import { request } from 'selvedge/rpc';
import { expectTypeOf } from 'vitest';

@entity('Product')
class Product extends Entity {
  declare price: number;
  declare info?: { categories: Record<string, boolean> };
}

export function sessions(session: Session, id: string): void {
  const products = session.repository(Product);
  expectTypeOf(from(products.findById(id))).toEqualTypeOf<Observable<Product | undefined>>();
  products.findAll((q) => q.orderBy((x) => x.info.categories[id]).equalTo(true));
  products.findAll((q) => {
    const byPrice = q.orderBy((x) => x.price);
    expectTypeOf(byPrice.startAt).parameter(0).toEqualTypeOf<number>();
    return byPrice;
  });
}

export async function core(app: App): Promise<void> {
  const saved = await Save(app, 'Player', Ops.set({ name: 'Al' }, { score: 1 }));
  expectTypeOf(Ops.increment(saved, 'score').score).toEqualTypeOf<number>();
  expectTypeOf(saved.createdAt).toEqualTypeOf<Date>();
  const [found] = await Query.find<{ name: string }>(app, 'Player', Query.matchesKeyInQuery({}, 'a', 'B', {}, 'c'));
  expectTypeOf(found?.name).toEqualTypeOf<string | undefined>();
}

export async function entities(registry: Registry): Promise<void> {
  const user = await registry.getRepository<{ id: number; age: number }>('Users').add({ age: '3' });
  expectTypeOf([user.id, user.age, user.properties.age.value]).toEqualTypeOf<number[]>();
}

export async function rpc(): Promise<void> {
  type Api = { secret: string; add: ((a: number) => number) & { one(): 1 }; each(visit: () => Promise<number>): void };
  const remote = await request<Api>('api');
  expectTypeOf(remote.add(1)).toEqualTypeOf<Promise<number>>();
  expectTypeOf(remote.add.one()).toEqualTypeOf<Promise<1>>();
  expectTypeOf(remote).not.toHaveProperty('secret');
  await remote.each(() => 1);
}
