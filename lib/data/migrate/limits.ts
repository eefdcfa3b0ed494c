/** Objects read at a time, and about what it takes to read them. */
export const PAGE_OBJECTS = 200;
export const REQUESTS_PER_PAGE = 4;

/** Fewer are read at a time when each may be written, so that a slice ends soon after its time is up. */
export const WRITTEN_PAGE_OBJECTS = 50;

/** About what it takes to write one object, with two buckets. */
export const REQUESTS_PER_WRITE = 8;

/** A slice ends once it has named this many objects, which keeps its answer small. */
export const SLICE_PROBLEMS = 1000;

/** Of each Model's objects, the oldest and the newest that `doctor` reads, and how many of them it names. */
export const SAMPLED_OBJECTS = 500;
export const NAMED_OBJECTS = 3;

/** When `doctor` reads no more objects. */
export const SAMPLE_MS = 8000;
