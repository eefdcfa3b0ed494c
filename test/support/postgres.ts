import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, globSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { HOST, listen } from '../../infra/local/listen.ts';
import { Teardown } from '../../infra/local/teardown.ts';

const NOBODY = { uid: 65_534, gid: 65_534 };

/** A throw-away cluster on loopback, with PostGIS. Its programs come from POSTGRES_BIN, or from Debian's packages. */
export function startPostgres() {
  return Teardown.onFailure(async (teardown) => {
    const bin = process.env.POSTGRES_BIN ?? globSync('/usr/lib/postgresql/*/bin').sort().at(-1);
    if (!bin) throw new Error('Postgres was not found. Install it with PostGIS, or set POSTGRES_BIN to its programs.');
    const data = mkdtempSync(join(tmpdir(), 'selvedge-postgres-'));
    teardown.add({ close: () => rmSync(data, { recursive: true, force: true }) });
    // Postgres does not run as root.
    const user = process.getuid() === 0 ? NOBODY : undefined;
    if (user) chownSync(data, user.uid, user.gid);
    const options = { ...user, cwd: data, env: { LC_ALL: 'C' } };
    const run = async (name, ...words) => (await promisify(execFile)(join(bin, name), words, options)).stdout;
    await run('initdb', '-D', data, '--username=parse', '--auth=trust', '--encoding=UTF8', '--no-sync');

    const { port, close: release } = await listen('Postgres', 0, () => {});
    await release();
    const flags = ['-D', data, '-h', HOST, '-p', String(port), '-k', '', '-F'];
    const server = spawn(join(bin, 'postgres'), flags, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    const ended = once(server, 'close');
    teardown.add({ close: () => server.kill('SIGQUIT') && ended });
    let log = '';
    await new Promise((resolve, reject) => {
      server.stderr.on('data', (text) => {
        log += text;
        if (log.includes('ready to accept connections')) resolve(undefined);
      });
      ended.then(() => reject(new Error(`Postgres did not start:\n${log}`)), reject);
    });

    const url = `postgres://parse@${HOST}:${port}/postgres`;
    /** Runs a statement, and gives its rows as bare lines. */
    const sql = (text: string) => run('psql', url, '--no-psqlrc', '--tuples-only', '--no-align', '--command', text);
    await sql('CREATE EXTENSION postgis');
    return { url, sql, close: () => teardown.close() };
  });
}
