import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { App } from '../config.ts';
import { deploy } from '../deployment.ts';
import type { Environment } from '../settings.ts';
import { nodeRuntime } from './runtime.ts';
import { arrived } from './wire.ts';

/** An app that is listening on a port. */
export interface NodeServer {
  readonly port: number;
  /** Runs the scheduled job once. Nothing else does, so call it every minute. */
  scheduled(): Promise<void>;
  /** Stops listening, and waits for open requests and deferred work. */
  close(): Promise<void>;
}

/** Serves an app from a plain Node process: a container, or a Lambda that runs a web server. */
export async function serve(
  app: App,
  { port = 8787, host = '127.0.0.1', env = process.env }: { port?: number; host?: string; env?: Environment } = {},
): Promise<NodeServer> {
  const { getRequestListener } = await import('@hono/node-server');
  const runtime = nodeRuntime({ streams: true });
  const { fetch, scheduled } = deploy(app, env, runtime);
  const server = createServer(
    getRequestListener((request, { incoming }) =>
      runtime.within(crypto.randomUUID(), () => fetch(arrived(request, incoming.socket.remoteAddress, incoming.url))),
    ),
  );
  await once(server.listen(port, host), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    scheduled: () => runtime.within(crypto.randomUUID(), scheduled),
    async close() {
      await once(server.close(), 'close');
      await runtime.finish();
    },
  };
}
