import type { App, Backend } from '../config.ts';
import { createServices } from '../services.ts';
import type { Environment } from '../settings.ts';
import { nodeRuntime } from './runtime.ts';

/** Gives a script, such as a seed or a migration, the data of a deployment, and tidies up after it. */
export async function withBackend<T>(app: App, env: Environment, work: (backend: Backend) => Promise<T>): Promise<T> {
  const runtime = nodeRuntime({ streams: false });
  const { database, cache, parse, dynamo } = createServices(app, env, runtime);
  try {
    await parse.prepareAll();
    return await work({ database, cache });
  } finally {
    await runtime.finish();
    dynamo.destroy();
  }
}
