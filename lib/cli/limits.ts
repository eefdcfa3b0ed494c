/** How long a server may take to begin its answer. */
export const ANSWER_TIMEOUT_MS = 60_000;
/** Characters of an error page that are quoted. */
export const MAX_QUOTED_LENGTH = 500;
/** The least time between progress lines: on a terminal, where each replaces the last, and in a log. */
export const PROGRESS_INTERVAL_MS = { terminal: 100, log: 5_000 } as const;
