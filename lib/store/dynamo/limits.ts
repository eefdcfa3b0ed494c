// DynamoDB's own limits, with room left for attribute names.
export const TRANSACTION_ACTIONS = 100;
export const TRANSACTION_BYTES = 3_500_000;
export const ROW_BYTES = 390_000;
export const BATCH_GET_KEYS = 100;

// One object. Its size is that of its leaves' paths and values in UTF-8.
export const MAX_LEAVES = 25_000;
export const MAX_OBJECT_BYTES = 8 * 2 ** 20;
export const MAX_PATH_BYTES = 1000;
export const MAX_ID_BYTES = 400;
export const MAX_CLASS_NAME_BYTES = 255;

/** A change's row holds the ACL from before and after it, so a larger one could never be changed or removed. */
export const MAX_ACL_BYTES = 192_000;

/** Up to this size an object's head carries a copy of it. Every write rewrites the copy, at two units a KB. */
export const MAX_PACKED_BYTES = 16 * 2 ** 10;

/** Up to this size, with its ACL, an object of a compact class is one item. A larger one has leaves like any other. */
export const MAX_COMPACT_BYTES = 256 * 2 ** 10;

/** A large object's rows are checked, and so read, in segments of about this many rows or bytes. */
export const SEGMENT_ROWS = 128;
export const SEGMENT_BYTES = 64 * 2 ** 10;

/** The bytes of objects that one read may hold, as a Worker has 128 MB for all its requests. */
export const MAX_READ_BYTES = 32 * 2 ** 20;

// Indexes.
export const MAX_COMPOSITE_PATHS = 4;
export const MAX_COMPOSITE_ROWS = 1000;
export const MAX_SHARDS = 32;

/** The partition keys that share the rows of a words index, or of a spread path. It is part of the stored format. */
export const INDEX_PARTS = 16;

/** A path is spread once an array there has more elements than this, and a class spreads so many paths at most. */
export const MAX_UNSPREAD_ELEMENTS = 8;
export const MAX_SPREAD_PATHS = 16;

/** The rows that a request may add under one partition key, which takes them in 15 seconds, or to one words index. */
export const MAX_NEW_INDEX_ROWS = 7500;

/** The paths whose absence is indexed: those taken from a class's first object, and the most there can be. */
export const FIRST_COMPLETE_PATHS = 32;
export const FIRST_COMPLETE_NESTED_PATHS = 8;
export const MAX_COMPLETE_PATHS = 64;

/** Objects that a query may read without returning them. */
export const READ_BUDGET = 10_000;

/** Index rows cost much less than objects, so a query may read this many for each object of its budget. */
export const KEY_BUDGETS = 50;

/** Index ranges that a query reads side by side. A longer `$in` is read as this many spans. */
export const MAX_RANGES = 256;

export const REQUEST_TIMEOUT_MS = 20_000;
export const REQUEST_ATTEMPTS = 8;

/** How often a commit starts over after losing a race. */
export const COMMIT_ATTEMPTS = 60;

/** A staged commit that has not moved for this long is taken over. Safety never depends on it. */
export const JOB_LEASE_MS = 5000;

/** How long queries trust what they know of a class's indexes, and how long an index outlives its retirement. */
export const CLASS_CACHE_MS = 60_000;
export const FILLING_CACHE_MS = 2000;
export const RETIREMENT_MS = 5 * CLASS_CACHE_MS;

export const CHANGE_RETENTION_MS = 7 * 24 * 60 * 60 * 1000;
