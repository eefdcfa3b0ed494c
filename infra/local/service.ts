import type { IncomingHttpHeaders, IncomingMessage, RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { messageOf } from '../../lib/base/errors.ts';

export type ServiceName = 'dynamodb' | 's3' | 'b2';

/** One request to an emulated service. `input` is DynamoDB's JSON, or a bucket's `Bucket`, `Key` and query. */
export interface Call {
  readonly service: ServiceName;
  readonly operation: string;
  readonly input: Record<string, unknown>;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface Reply {
  readonly status: number;
  readonly headers?: Record<string, string>;
  readonly body?: string | Buffer;
}

export interface Service {
  read(request: IncomingMessage, body: Buffer): Call;
  answer(call: Call): Reply;
  /** Deletes everything that is stored. */
  erase(): void;
  close(): void;
}

/** Stands between the wire and a service, to watch or to break it. No reply drops the connection. */
export type Interceptor = (call: Call, answer: (call: Call) => Reply) => Promise<Reply | undefined>;

export function serve(service: Service, intercept: Interceptor): RequestListener {
  return async (request, response) => {
    try {
      const call = service.read(request, await buffer(request));
      const reply = await intercept(call, service.answer);
      if (!reply) {
        response.destroy();
        return;
      }
      const length = reply.body === undefined ? {} : { 'content-length': Buffer.byteLength(reply.body) };
      response.writeHead(reply.status, { ...length, ...reply.headers }).end(reply.body);
    } catch (error) {
      if (request.complete) console.error('The local cloud failed to answer a request:', error);
      response.writeHead(500).end(messageOf(error));
    }
  };
}
