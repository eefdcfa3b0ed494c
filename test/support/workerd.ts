import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptionsShape } from 'miniflare';
import { bundle, workerOptions } from '../../infra/bundle.ts';
import { HOST } from '../../infra/local/listen.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

const [, COMPATIBILITY_DATE] = /^compatibility_date = "(.*)"/m.exec(readFileSync(`${ROOT}wrangler.toml`, 'utf8'));

export interface WorkerOptions {
  /** A module's path from the project's root, or its file URL. */
  readonly entry?: string | URL;
  /** TypeScript in place of `entry`. Its imports are resolved from the project's root. */
  readonly source?: string;
  /** A finished bundle in place of either. */
  readonly script?: string;
  readonly vars?: Record<string, string>;
  /** The names of the KV bindings. */
  readonly kv?: string[];
  /** More of Miniflare's options for the Worker, such as `serviceBindings`. */
  readonly miniflare?: V4WorkerOptionsShape;
  readonly onLog?: (line: string) => void;
}

export const pathOf = (file: string | URL) => (file instanceof URL ? fileURLToPath(file) : file);

export async function bundleWorker({ entry, source }: WorkerOptions, app?: string) {
  const input = entry
    ? { entryPoints: [pathOf(entry)] }
    : { stdin: { contents: source, loader: 'ts', resolveDir: ROOT } };
  const [{ text }] = await bundle({ ...workerOptions({ root: ROOT, app }), ...input });
  return text;
}

/** Runs a Worker in real workerd on a free port. What it logs is collected in `logs`. */
export async function startWorker(options: WorkerOptions) {
  const logs: string[] = [];
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: HOST,
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      modules: [{ type: 'ESModule', path: 'worker.js', contents: options.script ?? (await bundleWorker(options)) }],
      compatibilityDate: COMPATIBILITY_DATE,
      bindings: options.vars ?? {},
      kvNamespaces: options.kv ?? ['SELVEDGE_CACHE'],
      handleStructuredLogs({ message }) {
        logs.push(message);
        options.onLog?.(message);
      },
      ...options.miniflare,
    }),
  );
  const { origin: url } = await miniflare.ready.catch(async (error) => {
    await miniflare.dispose().catch(() => {});
    throw new Error(`The Worker did not start.\n${logs.join('\n')}`, { cause: error });
  });
  return {
    url,
    logs,
    miniflare,
    fetch: (path: string, init?: RequestInit) => fetch(url + path, init),
    kv: (binding = 'SELVEDGE_CACHE') => miniflare.getKVNamespace(binding),
    /** Fires the cron once, and waits for the job. */
    async scheduled() {
      const { outcome } = await (await miniflare.getWorker()).scheduled();
      if (outcome !== 'ok') throw new Error(`The scheduled job ended with "${outcome}".\n${logs.join('\n')}`);
    },
    close: () => miniflare.dispose(),
  };
}
