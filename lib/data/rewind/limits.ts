/** Objects that one rewind may name by id. */
export const MAX_REWIND_IDS = 1000;

/** About what it takes to read one object's past and to write it back, with two buckets. */
export const REQUESTS_PER_OBJECT = 14;

/** Objects, and records of the change log, that are taken on between two looks at a slice's budget. */
export const WINDOW_OBJECTS = 24;
export const WINDOW_CHANGES = 5000;

/** Objects that trade unique values in one commit. */
export const MAX_TRADERS = 12;

/** The change log is not relied on this near its end, where rows may expire while a slice reads. */
export const LOG_MARGIN_MS = 60_000;

/** How much later than its own date a write may be logged. */
export const LOG_DELAY_MS = 5000;
