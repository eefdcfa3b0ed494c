// The child process of parse-server.ts. It sends its URL once it is ready, and ends with its parent.
import { once } from 'node:events';
import { createRequire, registerHooks } from 'node:module';
import { join } from 'node:path';

const [folder, peer, json] = process.argv.slice(2);
const require = createRequire(join(folder, 'package.json'));
const options = JSON.parse(json);
process.on('disconnect', () => process.exit());

const app = require('express')();
const listener = app.listen(0, '127.0.0.1');
await once(listener, 'listening');
const url = `http://127.0.0.1:${listener.address().port}/${peer === 'server' ? 'parse' : 'dashboard'}`;

if (peer === 'server') {
  const { ParseServer } = require('parse-server');
  const FilesAdapter = require('@parse/fs-files-adapter');
  const quiet = { logsFolder: null, silent: true, verifyServerUrl: false };
  const server = new ParseServer({ serverURL: url, filesAdapter: new FilesAdapter(), ...quiet, ...options });
  await server.start();
  app.use('/parse', server.app);
} else {
  // With this module the dashboard would ask the registry for news of itself. It does without.
  registerHooks({
    resolve(name, context, next) {
      if (name === 'package-json') throw new Error('Tests do not call out.');
      return next(name, context);
    },
  });
  app.use('/dashboard', require('parse-dashboard')(options));
}
process.send(url);
