import type { App, Backend } from '../config.ts';
import { createServices } from '../services.ts';
import type { Environment } from '../settings.ts';
import { connectStorage } from '../storage.ts';
import { nodeRuntime } from './runtime.ts';

/**
 * Gives a script, such as a seed or a migration, the data of a deployment, and tidies up after it.
 *
 * @example
 * export function seed({ env }: { env: Record<string, string> }) {
 *   return withBackend(myApp, env, ({ data }) => data.master(Article).create({ title: 'Hello' }));
 * }
 */
export async function withBackend<T>(app: App, env: Environment, work: (backend: Backend) => Promise<T>): Promise<T> {
  const runtime = nodeRuntime({ streams: false });
  const { database, cache, data, service, dynamo, loaded } = createServices(app, env, runtime, connectStorage);
  try {
    await loaded();
    // It tells the Store of each class's indexes.
    await service.schemas.all();
    return await work({ database, cache, data });
  } finally {
    await runtime.finish();
    dynamo?.destroy();
  }
}
