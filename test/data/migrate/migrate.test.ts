import { describe, expect, it } from 'vitest';
import { defineMigrations, defineModel, html, type Migration, view } from '../../../lib/index.ts';
import { named, pointerTo, rig } from '../rewind/support.ts';

const fields = {
  title: { required: true },
  price: { type: 'number', min: 0 },
  hits: { type: 'integer' },
  status: { required: true, default: 'draft' },
} as const;
const migrations: Migration[] = [
  { rename: 'name', to: 'title' },
  { convert: 'price', from: 'string', with: (text) => Number(text) },
  { rename: 'views', to: 'hits' },
  { fill: 'status' },
  { drop: 'legacy' },
];
const Product = defineModel({ typeName: 'Product', fields, migrations: defineMigrations(migrations) });
const OLD = { name: 'Thread', price: '2.5', views: 10, legacy: true };
const NEW = { title: 'Thread', price: 2.5, hits: 10, status: 'draft' };

/** `older` writes as a version of the app that knows nothing of the Model. */
async function shop(objects = { a: OLD }, model = Product, config = {}) {
  const app = await rig({ models: [model], ...config });
  const { store } = app.database;
  const className = model.name;
  for (const [id, data] of Object.entries(objects)) {
    app.tick(1);
    await store.commit([{ kind: 'create', className, id, data }]);
  }
  return {
    ...app,
    products: app.database.repository(model),
    stored: async (id) => (await store.get([{ className, id }]))[0].data,
    older: (id, ...operations) => store.commit([{ kind: 'update', className, id, operations }]),
    migrate: (options, between) => app.slices('/_admin/migrate', options, between),
  };
}

const modelWith = (steps, own = fields, more = {}) =>
  defineModel({ typeName: 'Product', fields: own, migrations: defineMigrations(steps), ...more });

describe('reads', () => {
  it('give the new shape at every door, before anything is written', async () => {
    const list = view(
      {},
      async ({ db }) => html`${(await db(Product).find()).map(({ title, price }) => [title, price * 2])}`,
    );
    const site = { views: { list }, pages: { '/': '<fragment view="list"></fragment>' } };
    const { products, parse, fetch, stored, database } = await shop({ a: OLD }, Product, site);
    const record = { fields: { name: { type: 'String' }, price: { type: 'String' }, legacy: { type: 'Boolean' } } };
    await database.commit([{ kind: 'create', className: '_Schema', id: 'Product', data: record }]);
    const { objectId } = await parse('POST', 'classes/Order', { product: pointerTo('Product', 'a') });

    const { createdAt, updatedAt, ...row } = await parse('GET', 'classes/Product/a');
    expect(row).toEqual({ ...NEW, objectId: 'a' });
    expect((await parse('GET', 'classes/Product?keys=title')).results).toMatchObject([{ title: 'Thread' }]);
    expect((await parse('GET', `classes/Order/${objectId}?include=product`)).product).toMatchObject(NEW);
    expect(await products.findPath('a', 'hits')).toBe(10);
    expect(await products.findPath('a', 'views')).toBeUndefined();
    expect(await products.history('a')).toMatchObject([NEW]);
    expect(await (await fetch('/')).text()).toBe('Thread5');
    const schema = await parse('GET', 'schemas/Product');
    expect(Object.keys(schema.fields).slice(4).sort()).toEqual(Object.keys(NEW).sort());
    expect(schema.fields.price.type).toBe('Number');
    expect(await stored('a')).toEqual(OLD);
  });

  it('never return an object that matches only in its old shape', async () => {
    const { products } = await shop();
    expect(await products.find({ where: { status: { $ne: 'draft' } }, keys: ['other'] })).toEqual([]);
    expect(await products.find({ where: { status: { $ne: 'sold' } } })).toHaveLength(1);
  });

  it('keep a stored protection, and an owner, through a rename', async () => {
    const own = { pay: { type: 'number' }, owner: { targetClass: '_User' } };
    const steps = [
      { rename: 'salary', to: 'pay' },
      { rename: 'boss', to: 'owner' },
    ];
    const { parse, database } = await shop({}, modelWith(steps, own));
    const [ann, bob] = await Promise.all(
      ['ann', 'bob'].map((username) => parse('POST', 'users', { username, password: 'p' }, {})),
    );
    const permissions = {
      get: { '*': true },
      update: { pointerFields: ['boss'] },
      protectedFields: { '*': ['salary'] },
    };
    await database.store.commit([
      { kind: 'create', className: '_Schema', id: 'Product', data: { fields: {}, permissions } },
      { kind: 'create', className: 'Product', id: 'a', data: { salary: 9, boss: pointerTo('_User', ann.objectId) } },
    ]);
    expect(Object.keys(await parse('GET', 'classes/Product/a', undefined, {}))).toEqual([
      'owner',
      'objectId',
      'createdAt',
      'updatedAt',
    ]);
    const save = (user) =>
      parse('PUT', 'classes/Product/a', { pay: 1 }, { 'x-parse-session-token': user.sessionToken });
    expect([(await save(bob)).code, (await save(ann)).code]).toEqual([101, undefined]);
  });
});

describe('writes', () => {
  it('upgrade their object in the same step, so that racing increments all count', async () => {
    const { products, stored, parse } = await shop();
    await Promise.all([
      ...Array.from({ length: 5 }, () => products.patch('a', { increment: { hits: 1 } })),
      parse('PUT', 'classes/Product/a', { price: { __op: 'Increment', amount: 1 } }),
    ]);
    expect(await stored('a')).toEqual({ ...NEW, hits: 15, price: 3.5 });
  });

  it('may not use an old name, unless the field takes it as fromField', async () => {
    const { parse } = await shop();
    expect((await parse('PUT', 'classes/Product/a', { name: 'x' })).error).toContain('name has been renamed to title');
    expect((await parse('POST', 'classes/Product', { title: 'x', legacy: 1 })).error).toContain('has been dropped');
    const lenient = await shop({ a: OLD }, modelWith(migrations, { ...fields, title: { fromField: 'name' } }));
    await lenient.parse('PUT', 'classes/Product/a', { name: 'Wool' });
    expect(await lenient.stored('a')).toEqual({ ...NEW, title: 'Wool' });
  });

  it('by an older app show in the new shape, and its increment from nothing replaces no count', async () => {
    const { products, older, stored, migrate } = await shop({ a: NEW });
    const set = (field, value) => ({ kind: 'set', path: [field], value });
    await older('a', set('name', 'Wool'), set('price', '4'), { kind: 'increment', path: ['views'], amount: 1 });
    expect(await products.findById('a')).toMatchObject({ title: 'Wool', price: 4, hits: 10 });
    expect((await products.findById('a')).views).toBeUndefined();
    expect((await migrate()).problems).toMatchObject([
      { kind: 'unconverted', detail: expect.stringContaining('"merge"') },
    ]);
    expect(await stored('a')).toMatchObject({ title: 'Wool', hits: 10, views: 1 });
    await products.patch('a', { set: { hits: 11 } });
    expect(await stored('a')).toEqual({ ...NEW, title: 'Wool', price: 4, hits: 11 });

    const merging = modelWith([
      { rename: 'views', to: 'hits', merge: (old: number, current: number) => old + current },
    ]);
    expect(await (await shop({ a: { ...NEW, views: 1 } }, merging)).products.findById('a')).toMatchObject({ hits: 11 });
  });
});

describe('steps', () => {
  const own = { cents: { type: 'integer' }, label: { type: 'string' }, day: { type: 'date' } };
  const steps = [
    { convert: 'price', from: 'string', with: Number },
    { fill: 'price', with: 1 },
    { rename: 'price', to: 'cost' },
    { rename: 'cost', to: 'cents', with: (euros) => euros * 100 },
    { fill: 'label', with: ({ id, code }) => `${id}-${code.trim()}` },
    { drop: 'code' },
    { convert: 'day', from: 'string', with: (text) => text || undefined },
  ];
  const day = { __type: 'Date', iso: '2030-01-31T00:00:00.000Z' };

  it.each([
    [
      { price: '2', code: 'x', day: '2030-01-31' },
      { cents: 200, label: 'a-x', day },
    ],
    [
      { cost: 3, label: 'l', day: '' },
      { cents: 300, label: 'l' },
    ],
    [{ label: 'l' }, { cents: 100, label: 'l' }],
    [
      { cents: 5, label: 'l', day },
      { cents: 5, label: 'l', day },
    ],
    // What is stuck keeps all that a mended step could need.
    [
      { price: 'free', code: 'x' },
      { price: 'free', code: 'x', label: 'a-x' },
    ],
    [
      { cents: 5, code: 7 },
      { cents: 5, code: 7 },
    ],
  ])('run in order, and once: %j', async (old, expected) => {
    const { migrate, stored } = await shop({ a: old }, modelWith(steps, own));
    await migrate();
    expect(await stored('a')).toEqual(expected);
    expect((await migrate()).counts.migrated).toBe(0);
  });

  it.each([
    [{ rename: 'name', to: 'titel' }, 'Did you mean title'],
    [{ rename: 'price', to: 'hits' }, 'the name price'],
    [{ drop: 'title' }, 'the name title'],
    [{ rename: 'name' }, 'needs "to"'],
    [{ rename: 'a.b', to: 'title' }, 'top-level'],
    [{ drop: '_password' }, 'top-level'],
    [{ convert: 'price', from: 'number', with: Number }, 'Use { rename, to, with }'],
    [{ convert: 'price', from: 'text', with: Number }, '"from" among'],
    [{ convert: 'price', from: 'string', with: 0 }, 'only a function'],
    [{ fill: 'price' }, 'nothing to fill'],
    [{ fill: 'price', value: 1 }, 'takes no "value"'],
    [{ remove: 'x' }, 'must be a rename'],
    [[{ drop: 'x' }, { rename: 'y', to: 'x' }], 'the name x'],
    [
      [
        { rename: 'x', to: 'y' },
        { rename: 'y', to: 'x' },
      ],
      'the name x',
    ],
  ])('are refused as the Model is made: %j', (step, message) => {
    expect(() => modelWith([step].flat())).toThrow(message);
  });
});

it('a bare list of steps is refused, with the way to write it', () => {
  expect(() => defineModel({ typeName: 'Product', fields, migrations })).toThrow('defineMigrations');
});

describe('the backfill', () => {
  const objects = {
    a: OLD,
    b: { ...OLD, price: 'ask us' },
    c: NEW,
    d: { price: 1 },
    e: { ...OLD, price: '-1' },
    f: OLD,
  };

  it('makes queries agree, in slices, and names and keeps what it cannot convert', async () => {
    const { migrate, products, stored, snapshot } = await shop(objects);
    const before = await snapshot('Product');
    const preview = await migrate({ dryRun: true });
    expect(await snapshot('Product')).toEqual(before);
    const done = await migrate({ requests: 1 }, ({ slices }) => slices === 5 && products.remove('f'));
    expect([preview.counts, done.counts]).toEqual([
      { read: 6, migrated: 5 },
      { read: 5, migrated: 4 },
    ]);
    expect(named(done)).toEqual(['invalid d', 'unconverted b', 'unconverted e']);
    expect(named(preview)).toEqual(named(done));
    expect((await products.find({ where: { price: { $gt: 2 }, title: 'Thread' } })).map(({ id }) => id)).toEqual([
      'a',
      'c',
    ]);
    expect(await stored('b')).toEqual({ ...NEW, price: 'ask us', legacy: true });
    await products.patch('b', { set: { price: 9 } });
    expect(await stored('b')).toEqual({ ...NEW, price: 9 });
  });

  it('names and keeps an object whose new value another holds as unique', async () => {
    const unique = modelWith(migrations, { ...fields, title: { unique: true } });
    const { migrate, stored } = await shop({ a: NEW, b: OLD }, unique);
    expect(named(await migrate())).toEqual(['unconverted b']);
    expect(await stored('b')).toEqual(OLD);
  });

  it('is no change to a rewind, which writes old versions in the new shape and keeps what is stuck', async () => {
    const { migrate, rewind, mark, products, stored } = await shop(objects);
    const to = mark();
    await migrate();
    await products.patch('a', { set: { price: 0 } });
    await products.remove('b');
    expect((await rewind({ to })).changes.map(({ id }) => id).sort()).toEqual(['a', 'b']);
    expect([await stored('a'), await stored('b')]).toEqual([NEW, { ...NEW, price: 'ask us', legacy: true }]);
  });
});
