/** Levels of `$and`, `$or` and `$nor` inside one another. */
export const MAX_FILTER_DEPTH = 32;

/** Conditions in one filter. The values of an `$in` count as one. */
export const MAX_CONDITIONS = 1000;

/** Characters in a regular expression or a word search, and a pattern's instructions once its repetitions are written out. */
export const MAX_PATTERN_LENGTH = 4096;
export const MAX_PATTERN_INSTRUCTIONS = 10_000;
