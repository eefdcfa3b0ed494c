import { ConfigError, messageOf } from '../base/errors.ts';
import { createApp } from './app.ts';
import type { App } from './config.ts';
import { runJob } from './job/run-job.ts';
import { jsonLog } from './log.ts';
import type { Runtime } from './runtime.ts';
import type { Services } from './services.ts';
import { createServices } from './services.ts';
import type { Environment } from './settings.ts';
import { connectStorage } from './storage.ts';

/** An app in its environment, ready for an adapter to call. */
export interface Deployment {
  fetch(request: Request): Response | Promise<Response>;
  /** Rejects if a part of the job failed, so that the platform counts an error. */
  scheduled(timeLeftMs?: number): Promise<void>;
}

export function deploymentOf(services: Services, env: Environment): Deployment {
  const hono = createApp(services);
  const { publicFiles } = services.runtime;
  const handle = (request: Request): Response | Promise<Response> =>
    publicFiles?.(request) ?? services.ownWrites.handle(request, services.cache, () => hono.fetch(request, env));
  const refuse = (error: unknown): Response => {
    services.log('error', 'config', { error });
    return Response.json(
      { error: `Cloud Code did not load: ${messageOf(error)}` },
      { status: 500, headers: { 'cache-control': 'no-store' } },
    );
  };
  return {
    fetch: (request) => services.loaded()?.then(() => handle(request), refuse) ?? handle(request),
    scheduled: (timeLeftMs) => runJob(services, timeLeftMs),
  };
}

/** A deployment that is set up wrongly still starts, so that it can say what is wrong to whoever calls it. */
export function deploy(app: App, env: Environment, runtime: Runtime): Deployment {
  try {
    return deploymentOf(createServices(app, env, runtime, connectStorage), env);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    jsonLog(runtime.requestId)('error', 'config', { message: error.message });
    return {
      fetch: () => Response.json({ error: error.message }, { status: 500, headers: { 'cache-control': 'no-store' } }),
      scheduled: () => Promise.reject(error),
    };
  }
}
