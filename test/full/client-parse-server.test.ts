// The client against the real Parse Server, on Postgres.
import { App, Database, Entity, entity, memoryStore, OfflineStore, remoteStore, Session } from 'selvedge/client';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { parseCases } from '../client/parse-cases.ts';
import { startParseServer } from '../support/parse-server.ts';

let server;
beforeAll(async () => {
  // A limit below the client's page size, which the server applies without saying so.
  server = await startParseServer({ allowCustomObjectId: true, maxLimit: 7 });
});
afterAll(() => server?.close());

const appOptions = () => ({ host: server.url, applicationId: server.applicationId, masterKey: server.masterKey });
const connect = (options) => remoteStore({ ...new App(appOptions()).connection(), ...options });

parseCases(appOptions);

it('reads every page, whatever the server cuts them to', async () => {
  const rows = new Database(connect()).repository('Many');
  for (let n = 0; n < 16; n++) await rows.create({ n });
  expect((await rows.findAll()).map(({ n }) => n)).toEqual([...Array(16).keys()]);
});

it("takes the server's id for a new entity, and polls for changes", async () => {
  @entity('Product')
  class Product extends Entity {}
  const session = new Session(connect());
  const product = Object.assign(new Product(), { price: 1 });
  session.repository(Product).save(product);
  await session.commit();

  const prices = [];
  session
    .repository(Product)
    .findById(product.$id)
    .subscribe(({ price }) => prices.push(price));
  await vi.waitFor(() => expect(prices).toEqual([1]), 60_000);
  await new Database(connect()).repository('Product').patch(product.$id, { set: { price: 2 } });
  await vi.waitFor(() => expect(prices).toEqual([1, 2]), 60_000);
  session.dispose();
});

it('syncs offline edits, merges and pulls deletions', async () => {
  const remote = connect({ customIds: true });
  const store = new OfflineStore({ local: memoryStore, remote, user: 'u', classes: { Note: {} } });
  const [mine, theirs] = [store, remote].map((each) => new Database(each).repository('Note'));
  for (const id of ['a', 'b']) await mine.create({ id, place: { city: 'Lyon', zip: 1 } });
  await store.sync();
  await mine.patch('a', { set: { 'place.city': 'Nice' } });
  await theirs.patch('a', { set: { 'place.zip': 2 } });
  await theirs.remove('b');
  await store.sync();
  for (const side of [mine, theirs])
    expect(await side.findAll()).toMatchObject([{ id: 'a', place: { city: 'Nice', zip: 2 } }]);
  expect(await store.conflicts()).toEqual([]);
});
