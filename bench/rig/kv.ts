import { json, text } from 'node:stream/consumers';
import { type Listener, listen } from '../../infra/local/listen.ts';

export interface Kv extends Listener {
  readonly counts: { reads: number; keysRead: number; writes: number };
}

/** The service behind workerd's KV binding, as far as pages use it: bulk reads and writes. It counts them. */
export async function startKv(): Promise<Kv> {
  const values = new Map<string, string>();
  const counts = { reads: 0, keysRead: 0, writes: 0 };
  const listener = await listen('KV', 0, async (request, response) => {
    const { pathname } = new URL(request.url ?? '', 'http://kv');
    if (request.method === 'PUT') {
      values.set(decodeURIComponent(pathname.slice(1)), await text(request));
      counts.writes += 1;
      response.end();
    } else if (pathname === '/bulk/get') {
      const { keys } = (await json(request)) as { keys: string[] };
      counts.reads += 1;
      counts.keysRead += keys.length;
      response.end(JSON.stringify(Object.fromEntries(keys.map((key) => [key, values.get(key) ?? null]))));
    } else response.writeHead(501).end();
  });
  return { ...listener, counts };
}
