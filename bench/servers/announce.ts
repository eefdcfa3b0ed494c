import type { RequestListener } from 'node:http';
import { listen } from '../../infra/local/listen.ts';

/** Tells the parent process where this one serves, and ends with it. */
export function announce(url: string): void {
  process.on('disconnect', () => process.exit());
  process.send?.(url);
}

export async function serveHttp(handle: RequestListener): Promise<void> {
  announce((await listen('a server under test', 0, handle)).url);
}
