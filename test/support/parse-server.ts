// The real Parse Server and its dashboard, each in a process of its own on loopback. They belong in test/full.
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Teardown } from '../../infra/local/teardown.ts';
import { run } from '../infra/processes.ts';
import { startPostgres } from './postgres.ts';
import { ROOT } from './workerd.ts';

const PEERS = join(ROOT, 'infra/tools/parse');
const KEYS = { applicationId: 'upstream', masterKey: 'upstream-master', maintenanceKey: 'upstream-maintenance' };

/** Installs the locked packages unless they are there, and gives the folder that holds them. */
export async function installPeers() {
  const lock = readFileSync(join(PEERS, 'package-lock.json'));
  const folder = join(PEERS, 'node_modules', createHash('sha256').update(lock).digest('hex').slice(0, 12));
  if (existsSync(folder)) return folder;
  // Installed aside and then renamed, so that neither a crash nor a second test file sees half of it.
  mkdirSync(join(PEERS, 'node_modules'), { recursive: true });
  const staging = mkdtempSync(`${folder}-`);
  try {
    for (const file of ['package.json', 'package-lock.json']) cpSync(join(PEERS, file), join(staging, file));
    await run(staging, ['npm', 'ci', '--ignore-scripts']);
    if (!existsSync(folder)) renameSync(staging, folder);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return folder;
}

async function startPeer(teardown: Teardown, peer: 'server' | 'dashboard', options: object) {
  const cwd = mkdtempSync(join(tmpdir(), 'selvedge-parse-'));
  teardown.add({ close: () => rmSync(cwd, { recursive: true, force: true }) });
  const words = [await installPeers(), peer, JSON.stringify(options)];
  const child = fork(join(ROOT, 'test/support/parse-peer.ts'), words, { cwd, env: {}, execArgv: [], silent: true });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close');
  teardown.add({ close: () => child.kill('SIGKILL') && ended });
  const [url] = await Promise.race([once(child, 'message'), ended.then(() => [])]);
  if (!url) throw new Error(`The Parse ${peer} did not start:\n${output}`);
  return url as string;
}

/** Parse Server on an empty Postgres of its own. `options` are Parse Server's, as JSON. `url` ends in `/parse`. */
export function startParseServer(options = {}) {
  return Teardown.onFailure(async (teardown) => {
    const postgres = teardown.add(await startPostgres());
    const { applicationId: appId, ...secrets } = KEYS;
    const all = { appId, ...secrets, databaseURI: postgres.url, allowClientClassCreation: true, ...options };
    const url = await startPeer(teardown, 'server', all);
    return {
      url,
      ...KEYS,
      masterHeaders: { 'X-Parse-Application-Id': appId, 'X-Parse-Master-Key': KEYS.masterKey },
      fetch: (path: string, init?: RequestInit) => fetch(new URL(path, url), init),
      sql: postgres.sql,
      close: () => teardown.close(),
    };
  });
}

/** The official dashboard, showing one app: `{ serverURL, appId, masterKey, appName }`. */
export function startDashboard(app) {
  return Teardown.onFailure(async (teardown) => ({
    url: await startPeer(teardown, 'dashboard', { apps: [app] }),
    close: () => teardown.close(),
  }));
}
