/** Levels of objects and arrays inside one stored object. */
export const MAX_DEPTH = 64;
