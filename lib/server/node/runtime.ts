import { AsyncLocalStorage } from 'node:async_hooks';
import { fileURLToPath } from 'node:url';
import { PUBLIC_FOLDER } from '../../site/public-files.ts';
import { PATIENCE_MS } from '../limits.ts';
import type { Runtime } from '../runtime.ts';
import { nodeCompressor } from './compressor.ts';
import { dynamoHandler } from './dynamo-handler.ts';
import { publicFolder } from './public-folder.ts';
import { nodeTransport } from './transport.ts';
import { nodeWire } from './wire.ts';

export interface NodeRuntime extends Runtime {
  /** Runs `work` as the request with this id, which can wait for `patienceMs`. */
  within<T>(requestId: string, work: () => T, patienceMs?: number): T;
  /** Waits for all deferred work, including what that defers in turn. */
  finish(): Promise<void>;
}

/** Set by the bundler, which puts the static files beside the code. */
declare const SELVEDGE_BUILD_ID: string | undefined;

function ownPublicFolder(): string {
  return typeof SELVEDGE_BUILD_ID === 'string' ? fileURLToPath(new URL('public', import.meta.url)) : PUBLIC_FOLDER;
}

/** For Lambda and plain Node. It never assumes that a process handles one request at a time. */
export function nodeRuntime({ streams }: Pick<Runtime, 'streams'>, folder = ownPublicFolder()): NodeRuntime {
  const requests = new AsyncLocalStorage<{ id: string; deadline: number }>();
  const pending = new Set<Promise<unknown>>();
  return {
    streams,
    transport: nodeTransport(),
    wire: nodeWire(),
    compressor: nodeCompressor,
    dynamoHandler,
    publicFiles: publicFolder(folder),
    requestId: () => requests.getStore()?.id,
    deadline: () => requests.getStore()?.deadline,
    within: (id, work, patienceMs = PATIENCE_MS) => requests.run({ id, deadline: Date.now() + patienceMs }, work),
    defer(work) {
      const tracked: Promise<unknown> = Promise.allSettled([work]).then(() => pending.delete(tracked));
      pending.add(tracked);
    },
    async finish() {
      while (pending.size > 0) await Promise.all(pending);
    },
  };
}
