import type { Bytes } from '../../base/bytes.ts';
import { concat } from '../../base/concat.ts';
import { within } from '../../base/within.ts';
import type { Service } from '../source/fetch-transport.ts';

export interface WireRequest {
  readonly origin: string;
  /** The path and the query string, as the visitor sent them. */
  readonly target: string;
  readonly method: string;
  readonly headers: Headers;
  readonly body: ReadableStream<Uint8Array> | null;
  readonly signal: AbortSignal;
}

export interface WireAnswer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: ReadableStream<Bytes> | Bytes | null;
}

/** How a runtime passes a request on. It follows no redirect, and streams both bodies. */
export interface Wire {
  /** A body is read with gzip and Brotli undone, and is sent as its `Content-Encoding` says. Workers do that. */
  readonly codesBodies: boolean;
  send(request: WireRequest): Promise<WireAnswer>;
  /** The visitor's IP address, from the platform, where no visitor can choose it. */
  addressOf(request: Request): string | undefined;
  /** The path and query string before they were made into a URL, where the platform tells. */
  targetOf?(request: Request): string | undefined;
}

export function fetchWire(service: Service): Wire {
  return {
    codesBodies: true,
    send: ({ origin, target, ...init }) => service.fetch(origin + target, { ...init, redirect: 'manual' }),
    addressOf: ({ headers }) => headers.get('cf-connecting-ip') ?? undefined,
  };
}

/** The whole body if it is within `most` bytes. Otherwise what was read, and a stream of all of it. It gives up on a longer pause than `pauseMs`. */
export async function readUpTo(
  body: WireAnswer['body'],
  most: number,
  pauseMs: number,
): Promise<{ bytes: Bytes; stream?: ReadableStream<Bytes> }> {
  if (!(body instanceof ReadableStream)) return { bytes: body ?? new Uint8Array() };
  const reader = body.getReader();
  const chunks: Bytes[] = [];
  for (let size = 0; size <= most; ) {
    const { done, value } = await within(pauseMs, reader.read()).catch((error: unknown) => {
      reader.cancel().catch(() => {});
      throw error;
    });
    if (done) return { bytes: concat(chunks) };
    chunks.push(value);
    size += value.length;
  }
  const bytes = concat(chunks);
  const stream = new ReadableStream<Bytes>({
    start: (controller) => controller.enqueue(bytes),
    async pull(controller) {
      const { done, value } = await reader.read();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
  return { bytes, stream };
}

export function discard(body: WireAnswer['body'] | undefined): void {
  if (body instanceof ReadableStream) body.cancel().catch(() => {});
}
