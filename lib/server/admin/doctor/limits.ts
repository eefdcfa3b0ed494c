/** How long one call of a probe may take, and a check that is made of many. */
export const PROBE_TIMEOUT_MS = 10_000;
export const CHECK_TIMEOUT_MS = 20_000;

/** How long a probe's row or cache key lives if the app dies before deleting it. */
export const PROBE_LIFETIME_MS = 60_000;

/** KV refuses a second write to a key within a second, and a delete is a write. */
export const KV_WRITE_PAUSE_MS = 1100;

/** Allowed on top of the longest time for which a running job may leave no mark. */
export const JOB_GRACE_MS = 5 * 60_000;
