import { beforeEach, describe, expect, it, vi } from 'vitest';
import {
  ConfigError,
  defineModel,
  NotFoundError,
  pointer,
  SyncError,
  UnavailableError,
  ValidationError,
} from '../../lib/model/index.ts';
import { Database } from '../../lib/orm/database.ts';
import { Stack } from '../../lib/orm/stack.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';

let stack;
let stores;
let Soda;
beforeEach(async () => {
  stack = Stack.create();
  stores = [memoryStore(), memoryStore()];
  for (const store of stores) await stack.use(store);
  Soda = await stack.create.model('soda', { name: '', cost: 5, diet: false });
});

describe('objects', () => {
  it('are created, saved, listed and deleted in every layer', async () => {
    const cola = await Soda.create();
    const tonic = await Soda.create({ name: 'tonic', cost: 6 });
    cola.name = 'cola';
    await cola.save();
    expect(await Array.fromAsync(Soda.getAll({ order: 'name' }))).toMatchObject([
      { name: 'cola', cost: 5, version: 2 },
      { name: 'tonic' },
    ]);
    await Soda.delete(tonic);
    expect([await Soda.get(tonic.id), await Soda.has(tonic.id), await Soda.has(cola.id)]).toEqual([
      undefined,
      false,
      true,
    ]);
    for (const store of stores) expect(await store.count({ className: 'soda' })).toBe(1);
  });

  it('refer to one another', async () => {
    const Vendor = await stack.create.model('vendor', { soda: Soda, sodas: [Soda] });
    const cola = await Soda.create({ name: 'cola' });
    const vendor = await Vendor.create({ soda: cola });
    vendor.sodas.push(cola);
    delete vendor.soda;
    await vendor.save();
    expect(vendor.sodas).toEqual([pointer('soda', cola.id)]);
    const [found] = await Array.fromAsync(Vendor.getAll({ include: ['sodas'] }));
    expect([found.soda, found.sodas[0].name]).toEqual([undefined, 'cola']);
  });

  it('refuse a bad value and a stale save', async () => {
    const cola = await Soda.create();
    const stale = Object.assign(await Soda.get(cola.id), { cost: 1 });
    await expect(Object.assign(cola, { cost: 'free' }).save()).rejects.toThrow(ValidationError);
    await Object.assign(cola, { cost: 0 }).save();
    await expect(stale.save()).rejects.toThrow(SyncError);
  });

  it('keep an edit made during a save, and write nothing when unchanged', async () => {
    const cola = await Soda.create();
    const stop = stack.on('object-updated', () => Object.assign(cola, { cost: 9 }));
    cola.name = 'cola';
    await Promise.all([cola.save(), cola.save(), cola.save()]);
    stop();
    expect(await Soda.get(cola.id)).toMatchObject({ name: 'cola', cost: 9, version: 3 });
  });

  it('are rolled back when a layer fails', async () => {
    const cola = await Soda.create();
    vi.spyOn(stores[1], 'commit').mockRejectedValueOnce(new UnavailableError('down'));
    await expect(Object.assign(cola, { cost: 100 }).save()).rejects.toThrow('down');
    expect((await Soda.get(cola.id)).cost).toBe(5);
  });
});

describe('plugins', () => {
  it('hear of Models and objects, by whatever path they are written', async () => {
    const heard = [];
    const names = [
      'bootstrap',
      'model-created',
      'model-updated',
      'model-deleted',
      'object-created',
      'object-updated',
      'object-saved',
      'object-deleted',
    ];
    await stack.use({ setup: (on) => names.map((name) => on.on(name, () => heard.push(name))) });
    await stack.create.model('cup', { size: 1 });
    await stack.bootstrap();
    const Cup = await stack.update.model('cup', { size: 2 });
    const { id, size } = await Cup.create();
    await stack.database.repository('cup').patch(id, { increment: { size: 1 } });
    await Cup.delete(id);
    await stack.delete.model(Cup);
    expect(heard).toEqual([
      'model-created',
      'bootstrap',
      'model-updated',
      'object-created',
      'object-saved',
      'object-updated',
      'object-saved',
      'object-deleted',
      'model-deleted',
    ]);
    expect([size, await stack.get.model('cup')]).toEqual([2, undefined]);
  });

  it('answer reads in turn, each seeing the answer of those before', async () => {
    const row = { id: 'house', version: 1, ctime: 0, mtime: 0, name: 'house' };
    const seen = [];
    stack.on('get-object', async (event) => Object.assign(event, { value: await row }));
    stack.on('get-object', ({ value }) => seen.push(value));
    stack.on('get-many-objects', (event) => Object.assign(event, { value: [row] }));
    stack.on('has-id', (event) => Object.assign(event, { value: true }));
    stack.on('get-model', (event) => Object.assign(event, { value: defineModel({ typeName: event.name }) }));
    stack.on('get-store-context', ({ value, layers }) => Object.assign(value, { depth: layers.length }));
    expect([await Soda.get('house'), seen, await Array.fromAsync(Soda.getAll()), await Soda.has('x')]).toEqual([
      row,
      [row],
      [row],
      true,
    ]);
    expect([(await stack.get.model('late')).name, await stack.get.context()]).toEqual(['late', { depth: 2 }]);
  });

  it('give Stores the symbols that were pushed before bootstrap', async () => {
    const symbols = [];
    stores[1].define = (_name, layout) => symbols.push(...layout.symbols);
    await Soda.create();
    Soda.symbols.push({ name: 'search:field', value: 'name' });
    await stack.bootstrap();
    expect(symbols).toEqual([{ name: 'search:field', value: 'name' }]);
  });
});

describe('a Stack', () => {
  it('keeps a query object', () => {
    const queries = { cheap: () => Soda.repository.find({ where: { cost: 0 } }) };
    expect(stack.getQuery()).toBeUndefined();
    stack.setQuery(queries);
    expect(stack.getQuery()).toBe(queries);
  });

  it('refuses a late layer, a second Model of one name, and a field called save', async () => {
    await stack.bootstrap();
    await expect(stack.use(memoryStore())).rejects.toThrow(ConfigError);
    await expect(stack.create.model('soda', {})).rejects.toThrow(ConfigError);
    await expect(stack.create.model('game', { save: '' })).rejects.toThrow(ConfigError);
    await expect(stack.update.model('none', {})).rejects.toThrow(NotFoundError);
  });

  it('works over memory, or over a Database that exists', async () => {
    const database = new Database(memoryStore(), [Soda.model]);
    await (await Stack.create(database).get.model('soda')).create();
    expect(await database.count({ className: 'soda' })).toBe(1);
    expect(await (await Stack.create().add(Soda.model)).create()).toMatchObject({ cost: 5 });
  });
});
