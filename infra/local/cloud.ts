import { join } from 'node:path';
import { TABLES, type TableRole } from '../tables.ts';
import { overNetwork, withPartitionLimits } from './dynamo/partition-limits.ts';
import { dynamoService } from './dynamo/service.ts';
import { listen } from './listen.ts';
import { B2, S3 } from './s3/dialects.ts';
import { bucketService } from './s3/service.ts';
import { type Interceptor, type ServiceName, serve } from './service.ts';
import { Teardown } from './teardown.ts';

export const LOCAL_REGION = 'us-east-1';
export const LOCAL_BUCKET = 'selvedge';
export const LOCAL_CREDENTIALS = { accessKeyId: 'local', secretAccessKey: 'local' } as const;
export const LOCAL_TABLES = {
  items: 'selvedge-items',
  data: 'selvedge-data',
  cache: 'selvedge-cache',
} as const satisfies Record<TableRole, string>;

export interface CloudOptions {
  /** Where to keep the data. Without it, everything is in memory. */
  readonly folder?: string;
  /** DynamoDB's port; S3 and B2 take the next two. Without it, any free ports. */
  readonly firstPort?: number;
  /** Holds each partition key to DynamoDB's 1,000 write and 3,000 read units a second, and adds 20 ms to every call. */
  readonly throttled?: boolean;
  readonly intercept?: Interceptor;
  readonly now?: () => number;
}

export interface LocalCloud {
  readonly endpoints: Readonly<Record<ServiceName, string>>;
  /** The variables that point an app at this cloud, with the local keys and policy. */
  readonly env: Readonly<Record<string, string>>;
  /** Loses all that a service holds, and leaves its tables or bucket empty. */
  erase(service: ServiceName): void;
  /** Deletes the rows that are past their time to live. */
  expire(): void;
  close(): Promise<void>;
}

function environment(endpoints: LocalCloud['endpoints']): Record<string, string> {
  return {
    SELVEDGE_LOCAL: 'true',
    SELVEDGE_APP_ID: 'selvedge',
    SELVEDGE_MASTER_KEY: 'local-master-key',
    AWS_REGION: LOCAL_REGION,
    AWS_ACCESS_KEY_ID: LOCAL_CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: LOCAL_CREDENTIALS.secretAccessKey,
    SELVEDGE_DYNAMODB_ENDPOINT: endpoints.dynamodb,
    SELVEDGE_ITEMS_TABLE: LOCAL_TABLES.items,
    SELVEDGE_DATA_TABLE: LOCAL_TABLES.data,
    SELVEDGE_CACHE_TABLE: LOCAL_TABLES.cache,
    SELVEDGE_S3_BUCKET: LOCAL_BUCKET,
    SELVEDGE_S3_ENDPOINT: endpoints.s3,
    SELVEDGE_B2_BUCKET: LOCAL_BUCKET,
    SELVEDGE_B2_ENDPOINT: endpoints.b2,
    SELVEDGE_B2_REGION: LOCAL_REGION,
    SELVEDGE_B2_KEY_ID: LOCAL_CREDENTIALS.accessKeyId,
    SELVEDGE_B2_APPLICATION_KEY: LOCAL_CREDENTIALS.secretAccessKey,
  };
}

/** Starts DynamoDB, S3 and a B2 stand-in on loopback, with the tables and buckets made. */
export function startLocalCloud(options: CloudOptions = {}): Promise<LocalCloud> {
  const { folder, firstPort, throttled, intercept = async (call, answer) => answer(call), now = Date.now } = options;
  return Teardown.onFailure(async (teardown) => {
    const services = {
      dynamodb: teardown.add(dynamoService(folder && join(folder, 'dynamodb'), now)),
      s3: teardown.add(bucketService(S3, folder && join(folder, 's3'), now)),
      b2: teardown.add(bucketService(B2, folder && join(folder, 'b2'), now)),
    };
    const provision = (): void => {
      for (const role of Object.keys(TABLES) as TableRole[])
        services.dynamodb.ensureTable(LOCAL_TABLES[role], TABLES[role]);
      services.s3.ensureBucket(LOCAL_BUCKET);
      services.b2.ensureBucket(LOCAL_BUCKET);
    };
    if (throttled) services.dynamodb.answer = withPartitionLimits(services.dynamodb.answer);
    const carry: Interceptor = throttled ? (call, answer) => overNetwork(() => intercept(call, answer)) : intercept;
    const open = async (name: ServiceName, purpose: string, offset: number): Promise<string> =>
      teardown.add(await listen(purpose, firstPort ? firstPort + offset : 0, serve(services[name], carry))).url;

    provision();
    const endpoints = {
      dynamodb: await open('dynamodb', 'the local DynamoDB', 0),
      s3: await open('s3', 'the local S3', 1),
      b2: await open('b2', 'the B2 stand-in', 2),
    };
    return {
      endpoints,
      env: environment(endpoints),
      erase(name) {
        services[name].erase();
        provision();
      },
      expire: services.dynamodb.expire,
      close: () => teardown.close(),
    };
  });
}
