const MIB = 1024 * 1024;

/** A request's body, and so also an uploaded file. */
export const MAX_BODY_BYTES = 20 * MIB;
/** Levels of objects and arrays in a request, which leaves room for a batch around the deepest object. */
export const MAX_BODY_DEPTH = 100;
export const MAX_BATCH_ITEMS = 1000;
/** Passwords that one batch sets without the master key, since each is slow to hash. The SDKs send 20 items. */
export const MAX_BATCH_PASSWORDS = 20;
/** Once the answers of a batch come to this much, its remaining reads are refused. */
export const MAX_BATCH_ANSWER_BYTES = 16 * MIB;
export const DEFAULT_LIMIT = 100;
export const MAX_RESULTS = 10_000;
export const MAX_SUBQUERY_DEPTH = 5;
export const MAX_PIPELINE_STAGES = 50;
/** Rows that one stage of a pipeline reads or holds. */
export const MAX_PIPELINE_ROWS = 100_000;
export const MAX_PIPELINE_TEXT_LENGTH = MIB;
export const MAX_REQUEST_ID_LENGTH = 200;

/** As many as the SDKs send in one batch. */
export const BATCH_WRITES_AT_ONCE = 20;

/** How long one of them that is ready to commit waits for the others, which may be in a trigger. */
export const BATCH_WAIT_MS = 250;
