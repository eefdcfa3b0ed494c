/** Levels of objects and arrays inside one stored object. */
export const MAX_DEPTH = 64;

/** Characters that a field's regular expression is run on, unless the field has a maximum length of its own. */
export const MAX_MATCHED_LENGTH = 4096;

/** Issues after which the rest of an object or array is left unchecked. */
export const MAX_ISSUES = 1000;
