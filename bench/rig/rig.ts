import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { bundle, bundleForNode, LAMBDA_ENTRY, WORKER_ENTRY, workerOptions } from '../../infra/bundle.ts';
import { type Closable, Teardown } from '../../infra/local/teardown.ts';
import { call } from './call.ts';
import { type Kv, startKv } from './kv.ts';
import { type Server, startNode, type Variables } from './processes.ts';
import { startWorkerd } from './workerd.ts';

export const BENCH = fileURLToPath(new URL('..', import.meta.url));

const PROJECT = { root: join(BENCH, '..'), app: join(BENCH, 'app.ts') };

/** In place of the local keys, so that the app runs as deployed and not in its local mode. */
const DEPLOYED = {
  SELVEDGE_LOCAL: '',
  SELVEDGE_MASTER_KEY: 'the-master-key-of-the-benchmark',
  AWS_ACCESS_KEY_ID: 'bench',
  AWS_SECRET_ACCESS_KEY: 'bench',
  SELVEDGE_B2_KEY_ID: 'bench',
  SELVEDGE_B2_APPLICATION_KEY: 'bench',
};

/** What one suite runs on: an origin, the local cloud, and the servers that it starts. Closing it stops them all. */
export class Rig {
  readonly scratch = mkdtempSync(join(tmpdir(), 'selvedge-bench-'));
  readonly #teardown = new Teardown();
  origin = '';
  cloud = '';
  env: Variables = {};

  async open(): Promise<void> {
    this.add({ close: () => rmSync(this.scratch, { recursive: true, force: true }) });
    symlinkSync(join(BENCH, 'node_modules'), join(this.scratch, 'node_modules'));
    this.origin = (await this.start('servers/origin.ts')).url;
    this.cloud = (await this.#launch(join(BENCH, 'servers/cloud.ts'))).url;
    this.env = { ...JSON.parse((await call(`${this.cloud}/env`)).text), ...DEPLOYED, BENCH_ORIGIN: this.origin };
  }

  add<T extends Closable>(resource: T): T {
    return this.#teardown.add(resource);
  }

  close(): Promise<void> {
    return this.#teardown.close();
  }

  async fragmentsServed(): Promise<number> {
    return Number((await call(`${this.origin}/count`)).text);
  }

  /** Compiles a server beforehand, so that no start that is timed includes stripping types. */
  async prepare(module: string, env: Variables = {}): Promise<() => Promise<Server>> {
    const outfile = join(this.scratch, `${module}.mjs`);
    const options = { bundle: true, platform: 'node', format: 'esm', packages: 'external' } as const;
    await build({ ...options, entryPoints: [join(BENCH, module)], outfile });
    return () => this.#launch(outfile, env);
  }

  async start(module: string): Promise<Server> {
    return (await this.prepare(module))();
  }

  /** The app, built as `npm run build` builds it, behind `serve`. */
  async startOnNode(): Promise<Server> {
    return this.#launch(await bundleForNode(PROJECT, join(BENCH, 'servers/node.ts'), join(this.scratch, 'node')));
  }

  /** The app, or another handler. */
  async prepareLambda(entry = LAMBDA_ENTRY): Promise<() => Promise<Server>> {
    const file = await bundleForNode(PROJECT, entry, join(this.scratch, basename(entry, '.ts')));
    return this.prepare('servers/lambda.ts', { BENCH_BUNDLE: pathToFileURL(file).href });
  }

  /** The app, or another Worker. Every process that it starts has the same KV. */
  async prepareWorker(entry = WORKER_ENTRY): Promise<{ kv: Kv; start(): Promise<Server> }> {
    const [output] = await bundle({ ...workerOptions(PROJECT), entryPoints: [entry], minify: true });
    const kv = this.add(await startKv());
    return { kv, start: async () => this.add(await startWorkerd(output?.text ?? '', this.env, kv.port, this.scratch)) };
  }

  async startOnWorkerd(entry?: string): Promise<Server> {
    return (await this.prepareWorker(entry)).start();
  }

  async #launch(file: string, env: Variables = {}): Promise<Server> {
    return this.add(await startNode(file, { ...this.env, ...env }, this.scratch));
  }
}
