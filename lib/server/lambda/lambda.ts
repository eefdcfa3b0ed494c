import type { Writable } from 'node:stream';
import { ConfigError } from '../../base/errors.ts';
import type { App } from '../config.ts';
import { type Deployment, deploy } from '../deployment.ts';
import { LAMBDA_RESERVE_MS, PATIENCE_MS } from '../limits.ts';
import { nodeRuntime } from '../node/runtime.ts';
import type { Environment } from '../settings.ts';
import { type HttpEvent, toRequest } from './function-url.ts';
import { type BufferedResult, sendStreamed, streamingApi, toBuffered } from './send.ts';

interface Context {
  readonly awsRequestId: string;
  getRemainingTimeInMillis?(): number;
}

/** The handlers of an app on AWS Lambda. */
export interface Lambda {
  /** For a function URL or an HTTP API. */
  handler(event: HttpEvent, context?: Context): Promise<BufferedResult>;
  /** For a function URL whose invoke mode is RESPONSE_STREAM. */
  streamHandler(event: HttpEvent, stream: Writable, context?: Context): Promise<void>;
  /** For the EventBridge schedule. */
  scheduled(event?: unknown, context?: Context): Promise<void>;
}

/**
 * The handlers that run an app on AWS Lambda.
 *
 * @example
 * export const { handler, streamHandler, scheduled } = createLambda(myApp);
 */
export function createLambda(app: App, env: Environment = process.env): Lambda {
  const buffered = invoker(app, env, false);
  const streamed = invoker(app, env, true);
  return {
    handler: (event, context) => buffered(context, async ({ fetch }) => toBuffered(await fetch(toRequest(event)))),
    scheduled: (_event, context) =>
      buffered(context, ({ scheduled }) => scheduled(context?.getRemainingTimeInMillis?.())),
    streamHandler:
      streamingApi()?.streamifyResponse(async (event: HttpEvent, stream: Writable, context?: Context) => {
        const end = await streamed(context, async ({ fetch }) => {
          const request = toRequest(event);
          return sendStreamed(await fetch(request), request.method, stream);
        });
        await end();
      }) ?? (() => Promise.reject(new ConfigError('streamHandler runs only on Lambda, which provides `awslambda`.'))),
  };
}

type Invoke = <T>(context: Context | undefined, work: (deployment: Deployment) => Promise<T>) => Promise<T>;

/** Lambda freezes the process when an invocation ends, so each one waits for the work that it deferred. */
function invoker(app: App, env: Environment, streams: boolean): Invoke {
  // Lambda's `console` puts a time, an id and a level before each line, and a metric filter wants JSON alone.
  const print = streamingApi() && ((line: string): void => void process.stdout.write(`${line}\n`));
  const runtime = { ...nodeRuntime({ streams }), chargesForWaiting: true, print };
  let deployment: Deployment | undefined;
  return (context, work) => {
    const invoke = async (): Promise<Awaited<ReturnType<typeof work>>> => {
      deployment ??= deploy(app, env, runtime);
      try {
        return await work(deployment);
      } finally {
        await runtime.finish();
      }
    };
    const leftMs = (context?.getRemainingTimeInMillis?.() ?? Number.POSITIVE_INFINITY) - LAMBDA_RESERVE_MS;
    return runtime.within(context?.awsRequestId ?? crypto.randomUUID(), invoke, Math.min(PATIENCE_MS, leftMs));
  };
}
