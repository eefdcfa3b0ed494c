// Writes, into dist/size, the bundles that stats.config.json measures. A Node built-in in the SDK would fail here.
import { build } from 'esbuild';
import { WORKER_ENTRY, workerOptions } from './bundle.ts';

const fromClient = (names: string): string => `export { ${names} } from 'selvedge/client';`;

const BROWSER_ENTRIES = {
  rpc: "export * from 'selvedge/rpc'; export { default } from 'selvedge/rpc';",
  core: fromClient('App, Ops, Query, Save, Destroy, Batch, Cloud, User'),
  offline: fromClient('App, User, Session, Entity, entity, OfflineStore, indexedDbStore, remoteStore'),
  everything: "export * from 'selvedge/client'; export * from 'selvedge/rpc';",
};

const root = process.cwd();
for (const [name, contents] of Object.entries(BROWSER_ENTRIES)) {
  const stdin = { contents, resolveDir: root };
  await build({ stdin, bundle: true, minify: true, format: 'esm', target: 'es2023', outfile: `dist/size/${name}.js` });
}
await build({ ...workerOptions({ root }), entryPoints: [WORKER_ENTRY], minify: true, outfile: 'dist/size/worker.js' });
