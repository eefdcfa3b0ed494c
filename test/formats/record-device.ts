// Run as `node test/formats/record-device.ts N` when the SDK's format N is released. A recording is never made again.
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Database, defineModel, keyValueStore, memoryStore, OfflineStore } from '../../lib/client/index.ts';

const items = {};
// SecureStore's pieces are short, so lines are cut in the middle.
const storage = {
  getItemAsync: async (key) => items[key],
  setItemAsync: async (key, value) => Object.assign(items, { [key]: value }),
  deleteItemAsync: async (key) => delete items[key],
};
const server = new Database(memoryStore());
const theirs = server.repository(defineModel({ typeName: 'Trip', fields: { to: { max: 10 } } }));
const store = new OfflineStore({
  local: (name) => keyValueStore(storage, name),
  remote: server,
  user: 'ann',
  classes: { Trip: { owner: 'ann' } },
});
const mine = new Database(store).repository('Trip');

for (const id of ['contested', 'counted', 'deleted', 'gone', 'untouched'])
  await theirs.create({ id, owner: 'ann', to: 'Lyon 里昂', since: new Date(1e12) });
await store.sync();

// A conflict, a refusal and a tombstone.
await mine.patch('contested', { set: { to: 'Nice' } });
await theirs.patch('contested', { set: { to: 'Rome' } });
await mine.create({ id: 'refused', owner: 'ann', to: 'Much too far away' });
await theirs.remove('gone');
await store.sync();

// An edit that was tried and never arrived, and two commits behind it.
await mine.patch('counted', { increment: { visits: 1 }, add: { tags: ['a'] } });
let requestId;
server.commit = (_, options) => {
  ({ requestId } = options);
  throw new Error('The request was lost.');
};
await store.sync().catch(() => {});
await mine.patch('counted', { set: { 'stay.nights': 2 }, unset: ['since'] });
await store.commit([
  { kind: 'create', className: 'Trip', id: 'new', data: { owner: 'ann' }, acl: { ann: { read: true, write: true } } },
  { kind: 'remove', className: 'Trip', id: 'deleted' },
]);

const { objects } = await server.find({ className: 'Trip', removed: true });
writeFileSync(
  new URL(`device-${process.argv[2]}.json.gz`, import.meta.url),
  gzipSync(JSON.stringify({ items, requestId, server: objects })),
  { flag: 'wx' },
);
