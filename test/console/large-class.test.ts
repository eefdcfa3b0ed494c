import { expect, it, onTestFinished, vi } from 'vitest';
import { withBackend } from '../../lib/server/node/with-backend.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';
import { signedIn } from './browse.ts';

vi.mock('../../lib/console/limits.ts', async (original) => ({ ...(await original()), MAX_COUNTED: 100 }));

it('does not count a large class for the overview, and offers a query that does', async () => {
  const cloud = await startCloud();
  onTestFinished(() => cloud.close());
  const app = { storage: { replicas: [] } };
  const writes = Array.from({ length: 600 }, (_, id) => ({ kind: 'create', className: 'N', id: `${id}`, data: {} }));
  await withBackend(app, cloud.env, async ({ database }) => {
    while (writes.length > 0) await database.commit(writes.splice(0, 20));
  });
  const overview = await (await signedIn((await served(cloud, { app })).url)).open('');
  expect((await overview.follow('Many: count them')).rows).toEqual([['600']]);
});
