import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { S3Client } from '@aws-sdk/client-s3';
import {
  type CloudOptions,
  LOCAL_BUCKET,
  LOCAL_CREDENTIALS,
  LOCAL_REGION,
  LOCAL_TABLES,
  startLocalCloud,
} from '../../infra/local/cloud.ts';
import type { Call, Reply, ServiceName } from '../../infra/local/service.ts';
import { answerWithFault, type Fault } from './cloud-faults.ts';

export { startDynamoDbLocal } from './dynamodb-local.ts';
export type { Fault };

/** A request as it crossed the wire. `status` and `output` are filled in when it is answered. */
export interface LoggedRequest extends Call {
  /** Ticks of one counter: a request follows another in sequence if it started after that one ended. */
  readonly started: number;
  ended?: number;
  status?: number;
  fault?: Fault;
  /** DynamoDB's JSON reply. */
  readonly output?: Record<string, unknown>;
}

/** Called before each request is applied. Await in it to delay or to order requests. */
export type Hook = (request: LoggedRequest) => Fault | undefined | Promise<Fault | undefined>;

export interface Injection {
  readonly service?: ServiceName;
  readonly operation?: string | RegExp;
  /** How many matching requests suffer. All of them by default. */
  readonly times?: number;
}

export type TestCloud = Awaited<ReturnType<typeof startCloud>>;

/** The local cloud, in memory and on free ports. Its clients make one attempt, so that faults reach the caller. */
export async function startCloud(options: Omit<CloudOptions, 'intercept'> = {}) {
  const requests: LoggedRequest[] = [];
  const hooks = new Set<Hook>();
  let ticks = 0;

  async function intercept(call: Call, answer: (call: Call) => Reply) {
    let reply: Reply | undefined;
    const request: LoggedRequest = {
      ...call,
      started: ++ticks,
      get output() {
        return call.service === 'dynamodb' && reply ? JSON.parse(reply.body) : undefined;
      },
    };
    requests.push(request);
    for (const hook of hooks) request.fault ??= await hook(request);
    // The emulator rewrites parts of its input, and the log should show what was sent.
    const input = call.service === 'dynamodb' && /Expression|"N":/.test(call.body) ? JSON.parse(call.body) : call.input;
    reply = answerWithFault(request.fault, { ...call, input }, answer);
    Object.assign(request, { status: reply?.status, ended: ++ticks });
    return reply;
  }

  const cloud = await startLocalCloud({ ...options, intercept });
  const clientConfig = (service: ServiceName) => ({
    endpoint: cloud.endpoints[service],
    region: LOCAL_REGION,
    credentials: { ...LOCAL_CREDENTIALS },
    maxAttempts: 1,
    ...(service !== 'dynamodb' && {
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
    }),
  });
  const clients = {
    dynamo: new DynamoDBClient(clientConfig('dynamodb')),
    s3: new S3Client(clientConfig('s3')),
    b2: new S3Client(clientConfig('b2')),
  };

  /** Adds a hook, and returns the function that removes it. */
  function hook(added: Hook) {
    hooks.add(added);
    return () => void hooks.delete(added);
  }

  return {
    ...cloud,
    ...clients,
    clientConfig,
    tables: LOCAL_TABLES,
    bucket: LOCAL_BUCKET,
    requests,
    hook,

    /** Makes matching requests fail, and returns the function that ends it. */
    inject(fault: Fault, { service, operation, times = Infinity }: Injection = {}) {
      const pattern = typeof operation === 'string' ? new RegExp(`^${operation}$`) : (operation ?? /^/);
      let left = times;
      return hook((request) => {
        const isMatch = (service ?? request.service) === request.service && pattern.test(request.operation);
        return isMatch && left-- > 0 ? fault : undefined;
      });
    },

    /** The requests that arrive while `work` runs. */
    async record(work: () => Promise<unknown>) {
      const from = ticks;
      await work();
      return requests.filter(({ started }) => started > from);
    },

    /** Back to empty tables and buckets, an empty log and no faults. */
    reset() {
      for (const service of Object.keys(cloud.endpoints)) cloud.erase(service);
      requests.length = 0;
      hooks.clear();
    },

    async close() {
      for (const client of Object.values(clients)) client.destroy();
      await cloud.close();
    },
  };
}
