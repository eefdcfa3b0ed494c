const MINUTE = 60_000;
const MEBIBYTE = 1024 * 1024;

export const DEFAULT_MAX_VERSIONS = 5;

/** Versions past `maxVersions` that repair looks at and copies. Older ones stay in the buckets that took them. */
export const MENDED_HISTORY = 100;

/** Listings of one bucket in one run of pruning, and how long each that found nothing puts off the next round. */
export const PRUNE_PAGES = 50;
export const PRUNE_REST_MS = 10_000;

/** Keys in one listing, which is the most that S3 and B2 give. */
export const LIST_PAGE = 1000;

/** JSON that an instance remembers of what its queries have read from the buckets. */
export const RECENT_VERSIONS_BYTES = 4 * MEBIBYTE;

/** One call to a cloud bucket, its retries included, and the allowance for each mebibyte it carries. */
export const REQUEST_TIMEOUT_MS = 10_000;
export const TIMEOUT_MS_PER_BYTE = 4000 / MEBIBYTE;

/** How long a bucket may keep a reader waiting before the others are asked, or trusted, in its place. */
export const PATIENCE_MS = 250;

/** How long a write waits for a bucket that may be passed over, once another has taken it. */
export const PASS_OVER_MS = 1000;

/** A bucket that failed a write is then left out for this many times as long as the failure took, up to a limit. */
export const PAUSE_FACTOR = 10;
export const MAX_PAUSE_MS = 10_000;

/** Up to so many missed writes are caught up with their history. Of more, each object's newest version goes first. */
export const FEW_NOTES = 100;

/** Commits that one intent stands for. */
export const MAX_SHARED_INTENT = 100;

/** A writer gives up if it has not reached the primary this long after its intent. The sweeper waits far longer. */
export const WRITE_DEADLINE_MS = 5 * MINUTE;
export const ABANDONED_AFTER_MS = 30 * MINUTE;

/** Races that a write may lose before it is refused. */
export const MAX_ATTEMPTS = 30;

/** How often a write looks whether its turn has come, and after how many looks it takes the one before for dead. */
export const TURN_POLL_MS = 10;
export const TURN_POLLS = 300;

/** Indexed values in one object that lives in the buckets, and values in an `in` that may use the index. */
export const MAX_HINTS = 100;
export const MAX_LOOKUPS = 20;

/** Objects that one query may read from the buckets, and how many of them at a time. */
export const MAX_OBJECTS_READ = 5000;
export const HEAD_PAGE = 100;

/** Characters of a class name or id in a key, once escaped. A longer one is shortened with its hash. */
export const MAX_SEGMENT_LENGTH = 120;
export const MAX_BASE_PATH_LENGTH = 200;

/** JSON of one object that lives in the buckets: what the DynamoDB Store takes, too. */
export const MAX_OBJECT_BYTES = 8 * MEBIBYTE;

export const FILE_PART_BYTES = 4 * MEBIBYTE;
export const MAX_FILE_BYTES = 100 * MEBIBYTE;

/** Requests in one slice of a verify or a restore. The most leaves a Worker half of its 10,000 subrequests. */
export const DEFAULT_SLICE_REQUESTS = 1000;
export const MAX_SLICE_REQUESTS = 5000;

/** Keys that the status looks at in each folder. */
export const SAMPLE = 20;

/** How long a bucket whose answer matters has, before it counts as down. */
export const LONG_PATIENCE_MS = 3000;

/** Pages of objects that one run of the repair pass checks, which bounds its CPU. */
export const REPAIR_PAGES = 50;

/** From the start of one repair pass over every object to the start of the next. */
export const REPAIR_INTERVAL_MS = 24 * 60 * MINUTE;
