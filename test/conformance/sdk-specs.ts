// Stands in for the helper of the JavaScript SDK's specs.
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eraseObjects } from './reset.ts';
import { KEY } from './wire.ts';

const nodeRequire = createRequire(import.meta.url);
const CLASSES = ['TestObject', 'TestPoint', 'Item', 'Container', 'Parent', 'Child', 'DiffObject'];

export function sdkSpecs({ Parse, server, record }) {
  const plainFetch = globalThis.fetch;
  globalThis.fetch = async (url, options) => {
    if (!String(url).startsWith(server.url)) throw new Error(`${url} is not on the server under test.`);
    record({ path: String(url).slice(server.url.length) });
    return plainFetch(url, options);
  };
  Parse.initialize(KEY, KEY, KEY);
  Parse.serverURL = server.url;
  for (const name of CLASSES) globalThis[name] = Parse.Object.extend(name);
  const modules = {
    '../../node': Parse,
    './helper': {},
    './clear': () => eraseObjects(server),
    './sleep': sleep,
    uuid: { v4: randomUUID },
  };
  const sdkFolder = dirname(nodeRequire.resolve('parse/node'));
  return {
    scope: { require: (id) => modules[id] ?? nodeRequire(id.replace(/^\.\.\/\.\.\/lib/, join(sdkFolder, 'lib'))) },
    async settle() {
      // Unless a spec has enabled it, there is no current user to log out.
      await Promise.try(() => Parse.User.logOut()).catch(() => {});
      Parse.Storage._clear();
    },
    async prepare() {
      Parse.serverURL = server.url;
      Parse.CoreManager.set('MASTER_KEY', KEY);
      await eraseObjects(server);
    },
  };
}
