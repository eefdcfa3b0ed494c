import { createWorker } from 'selvedge/workers';
import app from './app.ts';

/** Miniflare's KV belongs to one process and never fails, so the Workers share the one in kv.ts. */
function remoteKv(url: string) {
  async function call(operation: string, ...parameters: unknown[]) {
    const response = await fetch(`${url}/${operation}`, { method: 'POST', body: JSON.stringify(parameters) });
    if (!response.ok) throw new Error(`KV ${operation} failed: ${response.status} ${await response.text()}`);
    return response.json();
  }
  return {
    get: async (keys: string[]) => new Map(await call('get', keys)),
    put: (key: string, value: string) => call('put', key, value),
    delete: (key: string) => call('delete', key),
    list: (options: object) => call('list', options),
  };
}

const worker = createWorker(app);
const withKv = (env) => ({ ...env, SELVEDGE_CACHE: remoteKv(env.KV_URL) });

export default {
  fetch: (request, env, context) => worker.fetch(request, withKv(env), context),
  scheduled: (controller, env, context) => worker.scheduled(controller, withKv(env), context),
};
