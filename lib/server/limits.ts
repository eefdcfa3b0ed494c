/**
 * Requests to fragments, service bindings, DynamoDB and the buckets in one invocation of a Worker. The Paid plan allows 10,000, KV's
 * included, and local workerd counts none, so they are counted here.
 */
export const MAX_SUBREQUESTS = 9000;

/** KV's own limit for one invocation, which local workerd does not enforce either. */
export const MAX_KV_OPERATIONS = 1000;

/** How long a request waits out DynamoDB's throttling, at most, and what it leaves of Lambda's timeout for undoing. */
export const PATIENCE_MS = 20_000;
export const LAMBDA_RESERVE_MS = 8000;

/** A body sent to an admin route. */
export const MAX_ADMIN_BODY_BYTES = 4 * 1024 * 1024;

/** When a slice of a verify or a restore takes on no more work. Lambda stops a request after 30 seconds. */
export const ADMIN_SLICE_MS = 15_000;

/** Lambda allows a buffered answer 6 MiB as JSON, and this leaves room for the headers. */
export const MAX_LAMBDA_BODY_BYTES = 6 * 1024 * 1024 - 64 * 1024;

/** What one run of the scheduled job may ask of the Stores: for upkeep, for expired records, for relations, and of the change log. */
export const JOB_UPKEEP_REQUESTS = 5000;
export const JOB_SWEEP_REQUESTS = 1300;
export const JOB_RELATION_REQUESTS = 900;
export const JOB_LOG_READS = 200;

/** Upkeep's share on Workers while a job or a push of the app's is running in the same invocation. */
export const JOB_SHARED_UPKEEP_REQUESTS = 1500;

/**
 * The job reads no more of the log once it has expired this many tags. The last read can double them, each takes two
 * KV operations, and a walk of the cache needs the rest.
 */
export const JOB_EXPIRED_TAGS = 100;

/** From the job's start to when each of its steps takes on no more work. Lambda stops it after 55 seconds. */
export const JOB_DEADLINES_MS = [10_000, 20_000, 25_000, 40_000];

/** Dead entries only take up room, and listing KV is the dearest thing that the job does. */
export const CACHE_WALK_EVERY_MS = 15 * 60_000;

/** For this long after an upgrade from the first release, the job stamps every write for instances that may be left. */
export const UPGRADE_MS = 3_600_000;
