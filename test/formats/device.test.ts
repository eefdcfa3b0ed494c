import 'fake-indexeddb/auto';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Database, indexedDbStore, keyValueStore, memoryStore, OfflineStore } from 'selvedge/client';
import { describe, expect, it, vi } from 'vitest';

const RELEASED_FORMATS = [1];

const TRIP = { owner: 'ann', to: 'Lyon 里昂', since: new Date(1e12) };
const TRIPS = [
  { ...TRIP, id: 'contested', to: 'Rome' },
  { id: 'counted', owner: 'ann', to: TRIP.to, visits: 1, tags: ['a'], stay: { nights: 2 } },
  { id: 'new', owner: 'ann', acl: { ann: { read: true, write: true } } },
  { ...TRIP, id: 'untouched' },
];

/** Each puts the recorded keys where the released code kept them, and returns an OfflineStore's `local`. */
const MEDIA = {
  'a key-value store'(items) {
    const storage = {
      getItem: (key) => items[key],
      setItem: (key, value) => Object.assign(items, { [key]: value }),
      removeItem: (key) => delete items[key],
    };
    return (name) => keyValueStore(storage, name);
  },
  async IndexedDB(items) {
    indexedDB.deleteDatabase('selvedge.ann');
    const request = indexedDB.open('selvedge.ann', 1);
    request.onupgradeneeded = () => {
      const table = request.result.createObjectStore('journal');
      for (const [key, value] of Object.entries(items)) table.put(value, key);
    };
    await new Promise((resolve) => request.addEventListener('success', resolve));
    request.result.close();
    return indexedDbStore;
  },
};

const tripsIn = async (store) =>
  (await new Database(store).repository('Trip').find({ order: 'objectId' })).map(
    ({ version, ctime, mtime, ...fields }) => fields,
  );

describe.each(RELEASED_FORMATS.flatMap((format) => Object.keys(MEDIA).map((medium) => [format, medium])))(
  "a device's data in format %i, in %s",
  (format, medium) => {
    async function open() {
      const file = readFileSync(new URL(`device-${format}.json.gz`, import.meta.url));
      const { items, requestId, server } = JSON.parse(gunzipSync(file));
      const remote = memoryStore();
      await remote.commit(server.map((object) => ({ kind: 'copy', className: 'Trip', id: object.id, object })));
      const local = await MEDIA[medium](items);
      const store = new OfflineStore({ local, remote, user: 'ann', classes: { Trip: { owner: 'ann' } } });
      return { store, local, remote, requestId };
    }

    it("opens whole, with its queue and its conflicts, and stays its owner's", async () => {
      const { store, local, remote } = await open();
      expect([await tripsIn(store), await store.pending()]).toEqual([TRIPS, 3]);
      expect((await store.conflicts()).toSorted((a, b) => a.id.localeCompare(b.id))).toMatchObject([
        { id: 'contested', paths: [['to']], base: { to: TRIP.to }, mine: { to: 'Nice' }, theirs: { to: 'Rome' } },
        { id: 'refused', mine: { to: 'Much too far away' }, theirs: null, error: expect.stringContaining('at most') },
      ]);
      const asBob = new OfflineStore({ local: () => local('selvedge.ann'), remote, user: 'bob', classes: {} });
      await expect(tripsIn(asBob)).rejects.toThrow("another user's");
    });

    it('repeats the request that was on its way, sends the rest, and pulls on from its cursor', async () => {
      const { store, remote, requestId } = await open();
      const [commit, changes] = [vi.spyOn(remote, 'commit'), vi.spyOn(remote, 'changes')];
      await store.sync();
      expect([await tripsIn(store), await tripsIn(remote)]).toEqual([TRIPS, TRIPS]);
      expect(commit.mock.calls.map(([, options]) => options.requestId === requestId)).toEqual([true, false, false]);
      expect(changes.mock.calls).toEqual([['Trip', expect.any(String)]]);
      for (const conflict of await store.conflicts()) await store.dismiss(conflict);
      expect([await store.pending(), await store.conflicts()]).toEqual([0, []]);
    });
  },
);
