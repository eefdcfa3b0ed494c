// Each recording was written by a released commit's own code, and holds the answers that it then gave.
import { afterAll, expect, it } from 'vitest';
import * as selvedge from '../../lib/index.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';
import { loadRecording } from './recording.ts';
import { appOf, clientOf, ENV, readAll } from './release-sample.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

it.each(['57ff6c8', 'a611a0e'])('what %s stored gives the answers that it gave, and can be rewound', async (commit) => {
  cloud.reset();
  const { answers, sessionToken, instant } = await loadRecording(`release-${commit}`, cloud);
  // These releases listed MongoDB's own index for a class that had declared none. It was never stored.
  for (const answer of Object.values(answers))
    if (Object.keys(answer.indexes ?? {}).join() === '_id_') delete answer.indexes;
  const { url, scheduled } = await served(cloud, { app: appOf(selvedge), env: ENV });
  const client = clientOf(new URL(url).port);
  expect(answers['session users/me'].username).toBe('keeper');
  expect(await readAll(client, sessionToken)).toEqual(answers);
  await scheduled();
  expect(await readAll(client, sessionToken)).toEqual(answers);

  await expect(client.call('POST', 'classes/AtHome', { code: 'c1' })).rejects.toThrow('"code":137');
  const rewound = await client.admin('rewind', { to: instant });
  expect(rewound).toMatchObject({ changes: [{ className: 'AtHome', fields: ['size'] }], problems: [] });
  expect(await client.admin('replicas/verify', { requests: 5000 })).toMatchObject({ problems: [] });
});
