/** How long a sign-in lasts. */
export const SESSION_SECONDS = 8 * 3600;

/** Rows on a page of results: for a query with no `limit`, and at most. */
export const PAGE_ROWS = 50;
export const MAX_ROWS = 500;

/** Columns of results, and characters in one cell. */
export const MAX_COLUMNS = 40;
export const CELL_LENGTH = 80;

/** Pointers on one screen that are shown by a name, and the elements shown of one array. */
export const MAX_NAMED_POINTERS = 500;
export const SHOWN_ELEMENTS = 5;

/** The text fields of a class that its search box looks in. */
export const MAX_SEARCHED_FIELDS = 20;

/** Values of a form that are kept through a new sign-in. */
export const MAX_KEPT_VALUES = 20_000;

/** How long one screen of a rewind or its preview takes on work. It then offers to go on. */
export const REWIND_SLICE_MS = 10_000;

/** About the most objects of a class that the overview counts. Counting reads an index row for each. */
export const MAX_COUNTED = 20_000;

/** Runs of jobs on the overview. */
export const RECENT_RUNS = 8;

/** Leaf rows on a page, and changed leaves listed for one version. */
export const PAGE_LEAVES = 500;
export const SHOWN_CHANGES = 20;

/** A longer value is shown but cannot be edited. */
export const MAX_EDITABLE_LENGTH = 100_000;

/** What an untouched editor may send. The rest of the limit on an admin body is room for typing. */
export const MAX_FORM_BYTES = 3 * 2 ** 20;

/** Characters of a composed page's source that are shown. */
export const SHOWN_SOURCE_LENGTH = 200_000;

/** One screen walks the cache until it has seen this many entries, in at most this many slices. */
export const CACHE_ENTRIES = 200;
export const CACHE_SLICES = 4;
