// Run as `node test/formats/record-release.ts CHECKOUT COMMIT`, with an installed checkout of a released commit.
import { join } from 'node:path';
import { startCloud } from '../support/cloud.ts';
import { saveRecording } from './recording.ts';
import { appOf, clientOf, ENV, readAll, writeAll } from './release-sample.ts';

const [checkout, commit] = process.argv.slice(2);
const release = await import(join(checkout, 'lib/index.ts'));
const { serve } = await import(join(checkout, 'lib/server/node/serve.ts'));

const cloud = await startCloud();
const server = await serve(appOf(release), { port: 0, env: { ...cloud.env, ...ENV } });
const client = clientOf(server.port);
const written = await writeAll(client);
await server.scheduled();
const answers = await readAll(client, written.sessionToken);
await server.close();
await saveRecording(`release-${commit}`, cloud, { ...written, answers });
await cloud.close();
