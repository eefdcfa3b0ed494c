import type { DynamoDBClientConfig } from '@aws-sdk/client-dynamodb';
import type { Defer } from '../base/host.ts';
import type { KvBinding } from '../cache/kv-tier.ts';
import type { Wire } from '../compose/front/wire.ts';
import type { Compressor } from '../compose/options.ts';
import type { Service } from '../compose/source/fetch-transport.ts';
import type { Transport } from '../compose/source/transport.ts';

/** What an adapter gives the app. Its functions act on whichever request is being handled. */
export interface Runtime {
  readonly transport: Transport;
  readonly wire: Wire;
  readonly compressor?: Compressor;
  /** An open stream holds a whole instance, so live clients are told to ask at intervals. */
  readonly chargesForWaiting?: boolean;
  /** How the AWS SDK reaches DynamoDB. It gives up on a reply that is not whole in time. */
  dynamoHandler(timeoutMs: number): DynamoDBClientConfig['requestHandler'];
  /** How the AWS SDK reaches the buckets, where its default will not do. */
  readonly requestHandler?: DynamoDBClientConfig['requestHandler'];
  /** Counts each call against the request's budget, where the runtime has one. */
  readonly fetch?: Service['fetch'];
  readonly defer: Defer;
  readonly kv?: KvBinding;
  readonly services?: Readonly<Record<string, Service>>;
  /** Whether the first bytes of a response can leave before the last are ready. */
  readonly streams: boolean;
  /** Answers a request for a static file, where the platform has not done so already. */
  readonly publicFiles?: (request: Request) => Promise<Response> | undefined;
  /** Answers a request for a WebSocket, where the runtime has them. */
  acceptSocket?(serve: (socket: WebSocket) => void): Response;
  requestId(): string | undefined;
  /** When the request should stop waiting for a busy service, so that there is time left to say so. */
  deadline(): number | undefined;
  /** Writes a line of the log, where `console` would add to it. */
  readonly print?: (line: string) => void;
}
