import { isUtf8 } from 'node:buffer';
import type { Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { MAX_LAMBDA_BODY_BYTES } from '../limits.ts';
import { type ResponseHead, toResponseHead } from './function-url.ts';

export interface BufferedResult extends ResponseHead {
  readonly body: string;
  readonly isBase64Encoded: boolean;
}

interface StreamingApi {
  streamifyResponse<Handler>(handler: Handler): Handler;
  readonly HttpResponseStream: { from(stream: Writable, head: ResponseHead): Writable };
}

/** Away from Lambda, the AWS SDK makes a global of the same name, without these. */
export function streamingApi(): StreamingApi | undefined {
  const { awslambda } = globalThis as { awslambda?: StreamingApi };
  return awslambda?.streamifyResponse && awslambda;
}

/** The bytes decide between text and base64, not the content type, so that no body is altered on the way. */
export async function toBuffered(response: Response): Promise<BufferedResult> {
  const bytes = Buffer.from(await response.arrayBuffer());
  // Escaping can make text six times longer, and base64 only a third.
  const isText = bytes.length * 6 <= MAX_LAMBDA_BODY_BYTES ? isUtf8(bytes) : fitsAsText(bytes);
  const body = bytes.toString(isText ? 'utf8' : 'base64');
  if (!isText && body.length > MAX_LAMBDA_BODY_BYTES) {
    const error = `The answer has ${bytes.length} bytes, more than a buffered Lambda can send. Use streamHandler.`;
    return toBuffered(Response.json({ error }, { status: 413 }));
  }
  return { ...toResponseHead(response), body, isBase64Encoded: !isText };
}

function fitsAsText(bytes: Buffer): boolean {
  return isUtf8(bytes) && Buffer.byteLength(JSON.stringify(bytes.toString())) <= MAX_LAMBDA_BODY_BYTES;
}

/**
 * Writes the whole response, and returns the function that ends it: nothing is sure to run after that. A body that
 * fails half way breaks the stream, so that the client does not take a part for the whole.
 */
export async function sendStreamed(response: Response, method: string, raw: Writable): Promise<() => Promise<void>> {
  const head = toResponseHead(response);
  const { statusCode, headers } = head;
  const { ready, rest } = await readReady(response.body);
  const hasBody = method !== 'HEAD' && statusCode !== 204 && statusCode !== 304;
  // A function URL is reported to hang on an empty body, so one that nobody reads is given a byte.
  const isPadded = hasBody && !rest && ready.length === 0 && (method === 'OPTIONS' || 'location' in headers);
  const first = isPadded ? Buffer.from('\n') : ready;
  // With a length, the client has its answer before our clean-up has ended.
  if (hasBody && !rest) headers['content-length'] = String(first.length);

  const stream = streamingApi()?.HttpResponseStream.from(raw, head) ?? raw;
  // The head leaves with the first write, and is lost if there is none.
  stream.write(first);
  if (rest) {
    await pipeline(rest, stream, { end: false }).catch((error: Error) => {
      stream.destroy(error);
      throw error;
    });
  }
  return () => finished(stream.end(), { readable: false });
}

/** What can be read of a body without waiting, and the rest of it if there is any. */
async function readReady(body: Response['body']): Promise<{ ready: Buffer; rest?: AsyncIterable<Uint8Array> }> {
  if (!body) return { ready: Buffer.alloc(0) };
  const reader = body.getReader();
  const turn = setImmediate();
  const chunks: Uint8Array[] = [];
  let next = reader.read();
  for (let size = 0; size < MAX_LAMBDA_BODY_BYTES; next = reader.read()) {
    const read = await Promise.race([next, turn]).catch(() => undefined);
    if (!read) break;
    if (read.done) return { ready: Buffer.concat(chunks) };
    chunks.push(read.value);
    size += read.value.length;
  }
  async function* rest(): AsyncGenerator<Uint8Array> {
    const { value } = await next;
    reader.releaseLock();
    if (value) yield value;
    yield* body ?? [];
  }
  return { ready: Buffer.concat(chunks), rest: rest() };
}
