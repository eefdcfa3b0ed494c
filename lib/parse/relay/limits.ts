/** For the upstream's whole answer, by default. */
export const TIMEOUT_SECONDS = 30;

/** A read is cached only if its options, and its answer, are at most this many characters. */
export const MAX_CACHED_QUERY_LENGTH = 8192;
export const MAX_CACHED_ANSWER_LENGTH = 1_000_000;

/** Its entry in the change log is what counts, so the record of a relayed write need not last. */
export const MARK_LIFETIME_MS = 60_000;
