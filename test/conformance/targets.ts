// The servers that specs run against. One that must share their process is started there, on storage from here.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { REFERENCE_OPTIONS, type Target } from './suites.ts';
import { KEY } from './wire.ts';

const KEYS = { appId: KEY, masterKey: KEY };
const VARIABLES = { SELVEDGE_APP_ID: KEY, SELVEDGE_MASTER_KEY: KEY };

/** `place` is all that a worker needs to know. `tidy` drops the emulator's log of requests. */
export async function startTarget(target: Target, isInProcess: boolean) {
  if (target === 'reference') {
    const { installPeers, startParseServer } = await import('../support/parse-server.ts');
    if (!isInProcess) {
      const { url, close } = await startParseServer({ ...KEYS, ...REFERENCE_OPTIONS });
      return { place: { url }, close };
    }
    const peers = await installPeers();
    const { url, close } = await (await import('../support/postgres.ts')).startPostgres();
    return { place: { peers, databaseURI: url }, close };
  }
  const cloud = await (await import('../support/cloud.ts')).startCloud();
  const tidy = () => cloud.requests.splice(0);
  if (target === 'node') return { place: { env: { ...cloud.env, ...VARIABLES } }, tidy, close: cloud.close };
  const { startStack } = await import('../support/stack.ts');
  const stack = await startStack({ runtime: target, app: 'empty', cloud, env: VARIABLES });
  return { place: { url: `${stack.url}/parse` }, tidy, close: () => stack.close().finally(cloud.close) };
}

/** In a worker: the SDK, and `renew`, which forgets all Cloud Code and gives the server's URL. */
export async function reachTarget({ url, env, peers, databaseURI }) {
  if (peers) return parseServerInProcess(peers, databaseURI);
  const { default: Parse } = await import('parse/node');
  if (url) return { Parse, renew: async () => url };

  const { cloudCode } = await import('../../lib/cloud/index.ts');
  const { serve } = await import('../../lib/server/node/serve.ts');
  let server;
  async function renew() {
    void server?.close();
    server = await serve({ parse: { cloud: cloudCode(async () => {}) } }, { port: 0, env });
    return `http://127.0.0.1:${server.port}/parse`;
  }
  return { Parse, renew };
}

async function parseServerInProcess(peers: string, databaseURI: string) {
  const require = createRequire(join(peers, 'node_modules/parse-server/package.json'));
  const app = require('express')();
  const listener = app.listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const serverURL = `http://127.0.0.1:${listener.address().port}/parse`;
  const filesAdapter = new (require('@parse/fs-files-adapter'))();
  const quiet = { logsFolder: null, silent: true, verifyServerUrl: false };
  // With direct access, the specs' own calls would not go over HTTP either.
  const options = {
    ...KEYS,
    ...REFERENCE_OPTIONS,
    ...quiet,
    serverURL,
    databaseURI,
    filesAdapter,
    directAccess: false,
  };
  const server = new (require('parse-server').ParseServer)(options);
  await server.start();
  app.use('/parse', server.app);
  const Parse = require('parse/node');
  async function renew() {
    Parse.Cloud._removeAllHooks();
    return serverURL;
  }
  return { Parse, renew };
}
