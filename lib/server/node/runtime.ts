import { AsyncLocalStorage } from 'node:async_hooks';
import type { Runtime } from '../runtime.ts';
import { dynamoHandler } from './dynamo-handler.ts';
import { nodeTransport } from './transport.ts';

export interface NodeRuntime extends Runtime {
  /** Runs `work` as the request with this id. */
  within<T>(requestId: string, work: () => T): T;
  /** Waits for all deferred work, including what that defers in turn. */
  finish(): Promise<void>;
}

/** For Lambda and plain Node. It never assumes that a process handles one request at a time. */
export function nodeRuntime({ streams }: Pick<Runtime, 'streams'>): NodeRuntime {
  const requestIds = new AsyncLocalStorage<string>();
  const pending = new Set<Promise<unknown>>();
  return {
    streams,
    transport: nodeTransport(),
    dynamoHandler,
    requestId: () => requestIds.getStore(),
    within: (requestId, work) => requestIds.run(requestId, work),
    defer(work) {
      const tracked: Promise<unknown> = Promise.allSettled([work]).then(() => pending.delete(tracked));
      pending.add(tracked);
    },
    async finish() {
      while (pending.size > 0) await Promise.all(pending);
    },
  };
}
