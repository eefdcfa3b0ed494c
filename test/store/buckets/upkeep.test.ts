import { describe, expect, it } from 'vitest';
import { DuplicateError, InputError, UnavailableError } from '../../../lib/base/errors.ts';
import { Database } from '../../../lib/orm/database.ts';
import { memoryStore } from '../../../lib/store/memory/index.ts';
import { HOUR, rig, toTheEnd } from './support.ts';

const kinds = ({ problems }) =>
  problems.map(({ kind, bucket, id }) => [kind, bucket, id].filter(Boolean).join(' ')).sort();
const verified = (store, options) => toTheEnd((cursor) => store.verify({ cursor, ...options }));
const restored = (store, options) => toTheEnd((cursor) => store.restore({ from: 'b', cursor, ...options }));
const all = async (store, className = 'Thing') => (await store.find({ className, removed: true })).objects;

async function filled(options, count = 20) {
  const made = rig(options);
  for (let i = 0; i < count; i++) await made.create(`o${i}`, { n: i }, { acl: { [`u${i}`]: { read: true } } });
  await made.settled();
  return made;
}

describe('verify', () => {
  it('names each difference, changes nothing, and repairs when asked', async () => {
    const {
      store,
      buckets: [a, b],
      write,
      settled,
    } = await filled({ layout: { minWrites: 1 } }, 4);
    await a.delete((await a.keys('objects/Thing/o0/'))[0]);
    await b.damage((await b.keys('objects/Thing/o1/'))[0]);
    b.down = /./;
    await write('remove', 'o2');
    await write('purge', 'o2');
    await settled();
    expect(kinds(await verified(store))).toEqual(['missing a o0', 'unreachable b']);
    b.down = undefined;
    const differences = ['damaged b o1', 'leftover b o2', 'missing a o0', 'missing b o2'];
    expect(kinds(await verified(store, { requests: 1 }))).toEqual(differences);
    const repair = await verified(store, { repair: true });
    expect(kinds(repair)).toEqual(differences);
    expect(repair.problems.every(({ repaired }) => repaired)).toBe(true);
    expect(kinds(await verified(store))).toEqual([]);
    expect(await b.keys('objects/')).toEqual(await a.keys('objects/'));
  });

  it('refuses a cursor or a slice size that is not its own', async () => {
    const { store } = await filled();
    const { cursor } = await store.restore({ from: 'a', requests: 1 });
    for (const options of [{ cursor }, { cursor: 'x' }, { requests: 0 }, { requests: 1e6 }]) {
      await expect(store.verify(options)).rejects.toThrow(InputError);
    }
    await expect(store.restore({ from: 'b', cursor })).rejects.toThrow('not one that a restore from b gave');
  });
});

describe('the scheduled job', () => {
  it('refills an emptied bucket, history included, in slices that any instance can carry on', async () => {
    const { primary, buckets, set, maintain } = await filled();
    const [a, b] = buckets;
    await set('o0', { n: -1 });
    await maintain();
    a.erase();
    let slices = 0;
    for (let done = false; !done; slices++) {
      a.calls.length = b.calls.length = 0;
      ({ done } = await rig({ primary, buckets }).store.maintain({ requests: 60 }));
      expect(a.calls.length + b.calls.length).toBeLessThanOrEqual(60);
    }
    expect(slices).toBeGreaterThan(2);
    expect(await a.keys()).toEqual(await b.keys());
  });

  it('rests between passes, and finds silent damage the next day', async () => {
    const {
      store,
      buckets: [a],
      maintain,
      clock,
    } = await filled();
    await maintain();
    await a.damage((await a.keys('objects/'))[0]);
    expect(await maintain()).toEqual([{ done: true, counts: {} }]);
    clock.ahead = 25 * HOUR;
    expect(await maintain()).toEqual([{ done: true, counts: { objects: 20, repaired: 1 } }]);
    expect(await store.classes()).toEqual(['Thing']);
  });

  it('deletes nothing when the database has lost its data, and says so', async () => {
    const { buckets } = await filled({}, 2);
    const keys = await buckets[0].keys('objects/');
    const emptied = rig({ buckets });
    emptied.clock.ahead = 48 * HOUR;
    await emptied.maintain();
    expect(kinds(await verified(emptied.store, { repair: true }))).toEqual([
      'ahead a o0',
      'ahead a o1',
      'ahead b o0',
      'ahead b o1',
    ]);
    expect(await buckets[0].keys('objects/')).toEqual(keys);
    expect((await emptied.store.status()).needsRestore).toBe(true);
  });

  it('copies a background class from the change log once its buckets are back', async () => {
    const { store, buckets, create, write, settled, maintain, clock } = rig({ layout: { backgroundCopy: true } });
    await maintain();
    for (const bucket of buckets) bucket.down = /./;
    for (let i = 0; i < 30; i++) await create(`o${i}`);
    await write('remove', 'o0');
    await settled();
    await maintain();
    clock.ahead = HOUR;
    const { replicas, replicationLagSeconds } = await store.status();
    expect(replicas).toEqual(
      ['a', 'b'].map((name) => ({ name, healthy: false, error: 'down', lagSeconds: replicationLagSeconds })),
    );
    expect(replicationLagSeconds).toBeGreaterThanOrEqual(3600);

    for (const bucket of buckets) bucket.down = undefined;
    const slices = await maintain(100);
    expect(slices.length).toBeGreaterThan(1);
    expect(slices.reduce((sum, { counts }) => sum + (counts.changesCopied ?? 0), 0)).toBe(31);
    expect(kinds(await verified(store))).toEqual([]);
    expect((await store.status()).replicationLagSeconds).toBe(0);
  });

  it('looks only at the changes to a background class whose writers did not finish', async () => {
    const { store, buckets, create, settled, maintain } = rig({
      layout: { backgroundCopy: true },
      pruning: 'scheduled',
    });
    const [a, b] = buckets;
    await maintain();
    for (let i = 0; i < 200; i++) await create(`o${i}`).then(settled);
    b.down = /./;
    await create('one bucket').then(settled);
    a.down = /./;
    await create('no bucket').then(settled);
    a.down = b.down = undefined;
    a.calls.length = 0;
    expect(await maintain()).toEqual([{ done: true, counts: { changesCopied: 202, notesSwept: 1, repaired: 3 } }]);
    expect(a.calls.length).toBeLessThan(15);
    expect([kinds(await verified(store)), await a.keys('copied/')]).toEqual([[], []]);
  });

  it('copies a background class at once when it can', async () => {
    const { store } = await filled({ layout: { backgroundCopy: true } }, 2);
    expect(kinds(await verified(store))).toEqual([]);
  });

  it('clears away what a writer staged before it died, but not while it could still commit', async () => {
    const primary = memoryStore();
    const layout = { home: 'buckets', indexes: [{ paths: [['n']] }] };
    const reached = Promise.withResolvers();
    const dying = Object.assign(memoryStore(), { commit: () => new Promise(() => reached.resolve()) });
    const { buckets, create } = rig({ layout, primary: dying });
    create('x', { n: 'staged' });
    await reached.promise;
    const { maintain, clock } = rig({ layout, primary, buckets });
    const leftovers = async () => (await buckets[0].keys()).filter((key) => /pending|\/x\//.test(key));
    await maintain();
    expect(await leftovers()).toHaveLength(2);
    clock.ahead = HOUR;
    await maintain();
    expect(await leftovers()).toEqual([]);
  });
});

describe.each(['dynamo', 'buckets'])('restore of a class at home in %s', (home) => {
  const layout = { home, basePath: 'app', indexes: [{ paths: [['n']], unique: true }] };

  it('rebuilds the primary and the other bucket in slices, through the Store it is given', async () => {
    const { store, buckets, ref, set, write, create, settled } = await filled({ layout });
    const [a] = buckets;
    await create('x'.repeat(300), { n: 'long' });
    await set('o0', { n: 100 });
    for (const id of ['o1', 'o2']) await write('remove', id);
    await write('purge', 'o2');
    await settled();
    const before = await all(store);
    a.erase();

    const rebuilt = rig({ layout, buckets });
    const through = new Database(rebuilt.store);
    const seen = [];
    through.on('commit', (objects) => seen.push(...objects));
    const { problems, slices } = await restored(rebuilt.store, { through, requests: 50 });
    expect([problems, slices > 2]).toEqual([[], true]);
    expect(await all(rebuilt.store)).toEqual(before);
    expect(seen).toEqual(expect.arrayContaining(before));
    expect(kinds(await verified(rebuilt.store))).toEqual([]);
    await expect(rebuilt.create('y', { n: 100 })).rejects.toThrow(DuplicateError);
    buckets[1].down = /./;
    expect(await rebuilt.store.history(ref('o0'))).toHaveLength(2);
    expect((await rebuilt.findBy('n', 100)).objects).toHaveLength(1);
  });

  it('brings back no removed or purged object from a stale bucket, and lowers no version', async () => {
    const {
      store,
      buckets: [, b],
      set,
      write,
      settled,
    } = await filled({ layout: { ...layout, minWrites: 1 } }, 3);
    b.down = /./;
    await set('o0', { n: 100 });
    for (const id of ['o1', 'o2']) await write('remove', id);
    await write('purge', 'o2');
    await settled();
    b.down = undefined;
    const before = await all(store);
    expect(await store.restore({ from: 'b' })).toMatchObject({ counts: { kept: 3 }, problems: [] });
    expect(await all(store)).toEqual(before);
  });

  it.each(['dynamo', 'buckets'])('takes removals that its bucket missed from another (home: %s)', async (home) => {
    const kept = { minWrites: 1, home };
    const { buckets, create, set, write, settled } = await filled({ layout: kept }, 5);
    buckets[1].down = /./;
    await set('o0', { n: 100 });
    for (const id of ['o1', 'o2', 'o3']) await write('remove', id);
    for (const id of ['o2', 'o3']) await write('purge', id);
    await create('o3', { n: 'again' });
    await settled();
    buckets[1].down = undefined;

    const { store } = rig({ layout: kept, buckets });
    expect(kinds(await restored(store))).toEqual(['ahead a o0', 'ahead a o3']);
    const states = (await all(store)).map(({ id, removed, data }) => [id, removed ?? data.n]);
    expect(Object.fromEntries(states)).toEqual({ o0: 0, o1: true, o4: 4 });
    expect(await buckets[1].keys('objects/Thing/o2/')).toEqual([expect.stringMatching(/purged/)]);
  });

  it('works while the other bucket is gone', async () => {
    const { store, buckets } = await filled({ layout }, 3);
    buckets[0].down = /./;
    const rebuilt = rig({ layout, buckets });
    expect(kinds(await restored(rebuilt.store))).toEqual(['unreachable a']);
    expect(await all(rebuilt.store)).toEqual(await all(store));
  });
});

describe('restore', () => {
  it('restores schemas first, and lets them define the classes that follow', async () => {
    const { store, buckets } = await filled({}, 2);
    await store.commit([{ kind: 'create', className: '_Schema', id: 'Thing', data: { unique: 'n' } }]);
    const rebuilt = rig({ buckets });
    const schemas = [];
    const prepare = async (id) =>
      schemas.push([id, (await rebuilt.store.get([{ className: '_Schema', id }]))[0]?.data]);
    const { counts } = await rebuilt.store.restore({ from: 'a', first: ['_Schema'], prepare });
    expect(schemas).toEqual([
      ['_Schema', undefined],
      ['Thing', { unique: 'n' }],
    ]);
    expect(counts).toEqual({ restored: 3 });
  });

  it('takes a damaged version from another bucket, and never the version before it', async () => {
    const { buckets, write } = await filled({}, 2);
    const [a, b] = buckets;
    await write('remove', 'o0');
    const tombstone = (await b.keys('objects/Thing/o0/')).at(-1);
    for (const key of [tombstone, ...(await b.keys('objects/Thing/o1/'))]) await b.damage(key);
    await a.delete(tombstone);
    const rebuilt = rig({ buckets });
    expect(kinds(await restored(rebuilt.store))).toEqual(['lost b o0']);
    expect((await all(rebuilt.store)).map(({ id }) => id)).toEqual(['o1']);
  });

  it('reports what was written anew after the loss, and keeps it', async () => {
    const layout = { indexes: [{ paths: [['n']], unique: true }] };
    const { buckets } = await filled({ layout }, 3);
    const rebuilt = rig({ layout, buckets });
    await rebuilt.create('o0', { n: 'anew' });
    await rebuilt.create('rival', { n: 1 });
    expect(kinds(await restored(rebuilt.store))).toEqual(['conflict b o0', 'conflict o1']);
    expect((await all(rebuilt.store)).map(({ data }) => data.n).sort()).toEqual([1, 2, 'anew']);
    expect((await rebuilt.store.history(rebuilt.ref('o0'))).map(({ data }) => data.n)).toEqual(['anew', 0]);
  });

  it('says when another bucket has later versions, and takes them from it', async () => {
    const { buckets, set, settled } = await filled({ layout: { minWrites: 1 } }, 1);
    buckets[1].down = /./;
    const latest = await set('o0', { n: 100 });
    await settled();
    buckets[1].down = undefined;
    const rebuilt = rig({ buckets });
    expect(kinds(await restored(rebuilt.store))).toEqual(['ahead a o0']);
    expect(kinds(await restored(rebuilt.store, { from: 'a' }))).toEqual([]);
    expect(await rebuilt.get('o0')).toEqual(latest);
  });

  it('fails, and does not skip ahead, when its bucket or the primary does', async () => {
    const { buckets } = await filled({}, 2);
    const { store } = rig({ buckets });
    await expect(store.restore({ from: 'r2' })).rejects.toThrow('There is no bucket named r2. The buckets are: a, b.');
    const through = { commit: () => Promise.reject(new UnavailableError('busy')) };
    await expect(store.restore({ from: 'b', through })).rejects.toThrow('busy');
    buckets[1].down = /^get/;
    await expect(store.restore({ from: 'b' })).rejects.toThrow('down');
  });
});
