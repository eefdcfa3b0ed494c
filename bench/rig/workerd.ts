import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { HOST } from '../../infra/local/listen.ts';
import { type Server, startProcess, type Variables } from './processes.ts';

const require = createRequire(import.meta.url);

/** Runs a Worker on workerd itself: wrangler and Miniflare each put a proxy in front, which would be what is measured. */
export function startWorkerd(script: string, env: Variables, kvPort: number, scratch: string): Promise<Server> {
  const settings = readFileSync(new URL('../../wrangler.toml', import.meta.url), 'utf8');
  const variables = Object.entries(env).map(([name, value]) => `(name = "${name}", text = ${JSON.stringify(value)})`);
  const cwd = mkdtempSync(join(scratch, 'workerd-'));
  writeFileSync(join(cwd, 'worker.js'), script);
  writeFileSync(
    join(cwd, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "app", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = ${/^compatibility_date = (".*")/m.exec(settings)?.[1]},
          bindings = [(name = "SELVEDGE_CACHE", kvNamespace = "kv"), ${variables.join(', ')}]
        )),
        (name = "kv", external = (address = "${HOST}:${kvPort}", http = ())),
        (name = "internet", network = (allow = ["${HOST}/32"]))
      ],
      sockets = [(name = "http", address = "${HOST}:0", http = (), service = "app")]
    );`,
  );
  return startProcess(
    [require('workerd').default, 'serve', 'config.capnp', '--control-fd=3'],
    { cwd, env: {}, stdio: ['ignore', 'pipe', 'pipe', 'pipe'] },
    async (child) => `http://${HOST}:${JSON.parse(await once(child.stdio[3] as Readable, 'data').then(String)).port}`,
  );
}
