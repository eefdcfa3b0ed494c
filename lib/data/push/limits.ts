/** Installations that are read and handed to the adapter at once. After a crash, that many may hear twice. */
export const PUSH_SLICE = 100;
/** Requests that one invocation spends on pushes. A device takes one, and a change of its badge about nine more. */
export const PUSH_REQUESTS = 5000;
export const REQUESTS_PER_BADGE = 9;
/** When an invocation begins no further slice. The next run of the scheduled job goes on from there. */
export const PUSH_MS = 20_000;
/** Tries at a slice that never gets to its end, after which the push has failed. */
export const MAX_SLICE_TRIES = 5;
