import { linearPatterns } from '../../query/linear-pattern.ts';
import { ReplicatedStore, type ReplicationOptions, toContext } from './replicated-store.ts';

export type { Bucket, KeyPage, ListOptions } from './bucket.ts';
export { indexedDbBucket } from './drivers/indexeddb-bucket.ts';
export { memoryBucket } from './drivers/memory-bucket.ts';
export { type S3BucketOptions, s3Bucket } from './drivers/s3-bucket.ts';
export type { BucketFile, BucketFiles, FileInfo } from './files/files.ts';
export type { Reconcile } from './upkeep/no-looser.ts';
export type { Problem, Progress } from './upkeep/report.ts';
export type { RestoreOptions } from './upkeep/restore.ts';
export type { ReplicationStatus } from './upkeep/status.ts';
export type { VerifyOptions } from './upkeep/verify.ts';
export type { ReplicatedStore, ReplicationOptions };

/** A Store over `primary` that keeps copies of each class in `buckets`, or the class itself. */
export function replicatedStore(options: ReplicationOptions): ReplicatedStore {
  return new ReplicatedStore(options.primary, toContext(options, linearPatterns));
}
