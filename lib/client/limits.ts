/** Characters in one stored value. At four bytes each, they fit the 2,048 that SecureStore takes. */
export const SECURE_STORE_PIECE = 500;
export const DEFAULT_PIECE = 500_000;

/** A journal is rewritten once it is twice its last snapshot, and this many characters more. */
export const JOURNAL_SLACK = 50_000;

/** Selvedge remembers a request id for 24 hours. Half of that leaves room for a clock that was changed. */
export const REPLAY_WINDOW_MS = 12 * 60 * 60 * 1000;

/** Between attempts to sync while the server cannot be reached. */
export const FIRST_SYNC_RETRY_MS = 1000;
export const LONGEST_SYNC_RETRY_MS = 30_000;
