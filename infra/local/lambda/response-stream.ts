import type { ServerResponse } from 'node:http';
import { Writable } from 'node:stream';
import { type ResultHead, setHead } from './function-url.ts';

const STREAMING = Symbol.for('aws.lambda.runtime.handler.streaming');

/** What a streaming handler writes to. As on Lambda, the head is lost if nothing is written after it. */
export class ResponseStream extends Writable {
  head: ResultHead = {};
  readonly #response: ServerResponse;

  constructor(response: ServerResponse) {
    super();
    this.#response = response;
  }

  setContentType(type: string): void {
    this.head = { ...this.head, headers: { ...this.head.headers, 'content-type': type } };
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const response = this.#response;
    if (!response.headersSent) setHead(response, this.head);
    // A function runs on after its client has gone, and is not told.
    if (response.destroyed || response.write(chunk)) {
      done();
      return;
    }
    const resume = (): void => {
      response.off('drain', resume).off('close', resume);
      done();
    };
    response.on('drain', resume).on('close', resume);
  }

  override _final(done: () => void): void {
    this.#response.end();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (!this.#response.writableEnded) this.#response.destroy();
    done(error);
  }
}

export function isStreaming(handler: object): boolean {
  return STREAMING in handler;
}

/** The global that Lambda's Node runtime provides. */
export const awslambda = {
  streamifyResponse: <T extends object>(handler: T): T => Object.assign(handler, { [STREAMING]: 'response' }),
  HttpResponseStream: {
    from: (stream: ResponseStream, head: ResultHead): ResponseStream => Object.assign(stream, { head }),
  },
};
