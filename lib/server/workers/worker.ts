import { AsyncLocalStorage } from 'node:async_hooks';
import type { KvBinding } from '../../cache/kv-tier.ts';
import { fetchWire } from '../../compose/front/wire.ts';
import { fetchTransport, type Service } from '../../compose/source/fetch-transport.ts';
import type { Connect } from '../../compose/source/socket-proxy.ts';
import type { App } from '../config.ts';
import { type Deployment, deploy } from '../deployment.ts';
import { PATIENCE_MS } from '../limits.ts';
import type { Runtime } from '../runtime.ts';
import { type Environment, isLocal } from '../settings.ts';
import { meters, type Usage } from './meters.ts';

declare const WebSocketPair: new () => { 0: WebSocket; 1: WebSocket & { accept(): void } };

/** Imported on use, so that an app's own tests can load this module in Node. */
const connect: Connect = async (...where) => (await import('cloudflare:sockets')).connect(...where);

interface ExecutionContext {
  waitUntil(work: Promise<unknown>): void;
}

/** The default export of a Worker. */
export interface Worker {
  fetch(request: Request, env: Environment, context: ExecutionContext): Response | Promise<Response>;
  scheduled(controller: unknown, env: Environment, context: ExecutionContext): Promise<void>;
}

interface Invocation extends Usage {
  readonly context: ExecutionContext;
  readonly began: number;
  readonly request?: Request;
  id?: string;
}

/**
 * The default export of a Worker that runs an app.
 *
 * @example
 * export default createWorker(myApp);
 */
export function createWorker(app: App): Worker {
  const invocations = new AsyncLocalStorage<Invocation>();
  // Bindings arrive with the first event, and are the same for the isolate's life.
  let deployment: Deployment | undefined;
  const started = (env: Environment): Deployment => {
    deployment ??= deploy(app, env, workersRuntime(env, invocations));
    return deployment;
  };
  return {
    fetch(request, env, context) {
      const answer = invocations.run({ context, request, began: Date.now() }, () => started(env).fetch(request));
      if (!(answer instanceof Promise)) return answer;
      // When a client disconnects, Cloudflare cancels what it has not been asked to wait for.
      if (request.method !== 'GET' || request.url.includes('/parse/')) context.waitUntil(answer.catch(() => {}));
      return isLocal(env) ? answer.then(uncompressed) : answer;
    },
    scheduled: (_controller, env, context) =>
      invocations.run({ context, began: Date.now() }, () => started(env).scheduled()),
  };
}

function workersRuntime(env: Environment, invocations: AsyncLocalStorage<Invocation>): Runtime {
  const metered = meters(() => invocations.getStore());
  const network = metered.service(globalThis);
  return {
    streams: true,
    transport: fetchTransport({ connect, service: network }),
    wire: fetchWire(network),
    dynamoHandler: (timeoutMs) => ({
      customFetch: (request) => (network.fetch as typeof fetch)(request, { signal: AbortSignal.timeout(timeoutMs) }),
    }),
    requestHandler: { customFetch: network.fetch as typeof fetch },
    fetch: network.fetch,
    kv: env.SELVEDGE_CACHE ? metered.kv(env.SELVEDGE_CACHE as KvBinding) : undefined,
    services: Object.fromEntries(
      Object.entries(env).flatMap(([name, binding]) => (isService(binding) ? [[name, metered.service(binding)]] : [])),
    ),
    defer: (work) => invocations.getStore()?.context.waitUntil(work),
    acceptSocket(serve) {
      const { 0: client, 1: server } = new WebSocketPair();
      server.accept();
      serve(server);
      return new Response(null, { status: 101, webSocket: client } as ResponseInit);
    },
    deadline: () => (invocations.getStore()?.began ?? 0) + PATIENCE_MS,
    requestId() {
      const invocation = invocations.getStore();
      if (invocation) invocation.id ??= invocation.request?.headers.get('cf-ray') ?? crypto.randomUUID();
      return invocation?.id;
    },
  };
}

/** Under `wrangler dev`, gzip holds a streamed page back until its end, unless the page names another encoding. */
function uncompressed(response: Response): Response {
  const { headers, body } = response;
  if (!headers.get('content-type')?.startsWith('text/html') || headers.has('content-encoding')) return response;
  const copy = new Response(body, response);
  copy.headers.set('content-encoding', 'identity');
  return copy;
}

function isService(binding: unknown): binding is Service {
  return typeof (binding as Partial<Service> | undefined)?.fetch === 'function';
}
