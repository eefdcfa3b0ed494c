import { tookTooLong } from '../../cache/within.ts';
import type { Service } from '../../compose/source/fetch-transport.ts';

export interface PostRequest {
  readonly url: URL;
  readonly headers: Record<string, string>;
  readonly body: string;
  /** For the whole exchange, the reply's body included. */
  readonly timeoutMs: number;
}

/** Sends a request once, follows no redirect, and rejects unless the whole reply arrives. */
export type Post = (request: PostRequest) => Promise<{ readonly status: number; readonly text: string }>;

export function postByFetch(network: Service): Post {
  return async ({ url, headers, body, timeoutMs }) => {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(tookTooLong(timeoutMs)), timeoutMs);
    try {
      const { signal } = controller;
      const response = await network.fetch(url.href, { method: 'POST', headers, body, signal, redirect: 'manual' });
      return { status: response.status, text: await response.text() };
    } finally {
      clearTimeout(timer);
    }
  };
}
