import { expect, it, onTestFinished } from 'vitest';
import { startWorker } from '../support/workerd.ts';
import { startServer } from './server.ts';

const source = `
  import { App, Database, memoryStore, OfflineStore, Ops, remoteStore, Save } from 'selvedge/client';
  export default {
    async fetch(request) {
      const app = new App(await request.json());
      const { objectId } = await Save(app, 'Visit', Ops.increment({}, 'n'));
      const store = new OfflineStore({ local: memoryStore, remote: remoteStore(app.connection()), user: 'u', classes: { Visit: {} } });
      const visits = new Database(store).repository('Visit');
      await store.sync();
      await visits.patch(objectId, { increment: { n: 1 } });
      await store.sync();
      return Response.json([await store.pending(), await visits.findPath(objectId, 'n')]);
    },
  };`;

it('runs inside a Worker', async () => {
  const [server, worker] = await Promise.all([startServer(), startWorker({ source })]);
  onTestFinished(() => Promise.all([server.close(), worker.close()]));
  const response = await worker.fetch('/', { method: 'POST', body: JSON.stringify(server.options) });
  expect(await response.text()).toBe('[0,2]');
});
