const MINUTE_MS = 60_000;

/** When a run that a request started is told to stop. Both platforms end it 30 seconds on. */
export const REQUEST_RUN_MS = 25_000;
/** A Cron Trigger's wall time. Lambda tells each invocation its own. */
export const CRON_MS = 15 * MINUTE_MS;
/** What a scheduled run is left, once it is told to stop, before the platform ends it. */
export const WIND_DOWN_MS = 5000;

/** A run gives a sign of life this often, and counts as dead after a silence. */
export const HEARTBEAT_MS = 30_000;
export const SILENCE_MS = 2 * MINUTE_MS;

/** A time on a schedule that was missed is made up for this long. */
export const CATCH_UP_MS = 60 * MINUTE_MS;
/** How long the record of a finished run or push is kept. */
export const STATUS_LIFETIME_MS = 30 * 24 * 60 * MINUTE_MS;
/** Waiting runs, and waiting pushes, that one run of the scheduled job takes up. */
export const MAX_DUE_RECORDS = 50;
export const MAX_MESSAGE_LENGTH = 10_000;
