import { json } from 'node:stream/consumers';
import { type Listener, listen } from '../../infra/local/listen.ts';
import type { Faults } from './faults.ts';

/** A namespace for all the Workers. Like KV, it takes one write per key per second. */
export function startKv(faults: Faults): Promise<Listener> {
  const values = new Map<string, string>();
  const writtenAt = new Map<string, number>();
  const operations = {
    get: (keys: string[]) => keys.map((key) => [key, values.get(key) ?? null]),
    delete: (key: string) => values.delete(key),
    put(key: string, value: string) {
      if (Date.now() - (writtenAt.get(key) ?? 0) < 1000) return undefined;
      writtenAt.set(key, Date.now());
      values.set(key, value);
      return true;
    },
    list({ prefix, limit, cursor = '' }) {
      const names = [...values.keys()].filter((key) => key.startsWith(prefix) && key > cursor).sort();
      const keys = names.slice(0, limit).map((name) => ({ name }));
      return { keys, list_complete: names.length <= limit, cursor: keys.at(-1)?.name };
    },
  };
  return listen('KV', 0, async (request, response) => {
    const parameters = await json(request).catch(() => undefined);
    if (!parameters || faults.strikes('KV fails')) return void response.writeHead(500).end('Internal Server Error');
    const result = operations[request.url.slice(1)](...parameters);
    if (result === undefined) response.writeHead(429).end('Too Many Requests');
    else response.end(JSON.stringify(result));
  });
}
