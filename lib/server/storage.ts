import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { Log } from '../base/host.ts';
import { dynamoTier } from '../cache/dynamo-tier.ts';
import { kvRestTier } from '../cache/kv-rest-tier.ts';
import { kvTier } from '../cache/kv-tier.ts';
import type { SharedTier } from '../cache/shared-tier.ts';
import { type Bucket, type ReplicatedStore, replicatedStore, s3Bucket } from '../store/buckets/index.ts';
import { dynamoStore } from '../store/dynamo/index.ts';
import { REQUEST_TIMEOUT_MS } from '../store/dynamo/limits.ts';
import type { Store } from '../store/store.ts';
import type { AppConfig } from './config.ts';
import { dynamoClient, storeClient } from './dynamo-client.ts';
import { JOB_STATE, JOB_STATE_LAYOUT } from './job/job-state.ts';
import type { Runtime } from './runtime.ts';
import type { Settings } from './settings.ts';
import { SigningHash } from './signing-hash.ts';

/** The cloud services behind one deployment. */
export interface Storage {
  /** Absent when all is in memory. */
  readonly dynamo?: DynamoDBClient;
  /** The Store under `store`, without its copies. Absent when all is in memory. */
  readonly primary?: Store;
  readonly buckets: readonly Bucket[];
  readonly store: ReplicatedStore;
  /** Deployments whose tiers have the same name share their cache. */
  readonly cacheTier: { readonly name: 'kv' | 'dynamo' | 'memory'; readonly shared?: SharedTier };
}

export type ConnectStorage = typeof connectStorage;

export function connectStorage(config: AppConfig, settings: Settings, runtime: Runtime, log: Log): Storage {
  const { readBudget, ...layout } = config.storage ?? {};
  const { itemsTable, dataTable } = settings;
  const { requestHandler } = runtime;
  const dynamo = dynamoClient({ ...settings.dynamo, requestHandler: runtime.dynamoHandler(REQUEST_TIMEOUT_MS) });
  const buckets = settings.buckets.map(({ name, bucket, ...service }) =>
    s3Bucket({
      name,
      bucket,
      client: { ...service, requestHandler, sha256: SigningHash, forcePathStyle: !!service.endpoint },
      eraseVersions: name === 'b2',
    }),
  );
  const primary = dynamoStore({
    client: storeClient(dynamo),
    itemsTable,
    dataTable,
    readBudget,
    log,
    deadline: runtime.deadline,
  });
  const store = replicatedStore({
    primary,
    buckets,
    layout,
    pruning: 'scheduled',
    awaitsRestore: true,
    defer: runtime.defer,
    log,
  });
  // Also where the job never runs, or a verify there would miss its state in the buckets.
  store.define(JOB_STATE, JOB_STATE_LAYOUT);
  return { dynamo, primary, buckets, store, cacheTier: cacheTierOf(settings, runtime, dynamo) };
}

function cacheTierOf({ kv, cacheTable }: Settings, runtime: Runtime, dynamo: DynamoDBClient): Storage['cacheTier'] {
  if (runtime.kv) return { name: 'kv', shared: kvTier(runtime.kv) };
  if (kv) return { name: 'kv', shared: kvRestTier(kv) };
  return cacheTable ? { name: 'dynamo', shared: dynamoTier(dynamo, cacheTable) } : { name: 'memory' };
}
