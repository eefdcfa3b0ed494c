/** Characters in one statement. */
export const MAX_STATEMENT_LENGTH = 100_000;
/** Brackets and `not`s inside one another. */
export const MAX_NESTING = 128;
/** Fields in one `select`, `include`, `order by` or `group by`, and keys in one field. */
export const MAX_LIST_LENGTH = 100;
/** Objects that one statement may return, or read in order to group them. */
export const MAX_ROWS = 10_000;
/** Objects asked for at a time. */
export const PAGE_SIZE = 1000;
