import { isUtf8 } from 'node:buffer';
import type { Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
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
export async function sendStreamed(response: Response, raw: Writable): Promise<() => Promise<void>> {
  const stream = streamingApi()?.HttpResponseStream.from(raw, toResponseHead(response)) ?? raw;
  // The head leaves with the first write, and is lost if there is none.
  stream.write('');
  if (response.body)
    await pipeline(response.body, stream, { end: false }).catch((error: Error) => {
      stream.destroy(error);
      throw error;
    });
  return () => finished(stream.end(), { readable: false });
}
