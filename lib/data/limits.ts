const MIB = 1024 * 1024;
const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;

export const MAX_NAME_LENGTH = 128;
export const MAX_ID_LENGTH = 256;
export const MAX_FIELDS = 2000;
/** Given to one class through the schema API. */
export const MAX_INDEXES = 64;
export const MAX_ACL_ENTRIES = 1000;
/** Each later write logs the ACL twice, as it was and as it is, in one DynamoDB row. */
export const MAX_ACL_BYTES = 190_000;
/** Values set and operations made by one save, each of which copies the object that it changes. */
export const MAX_OPERATIONS = 10_000;
/** Objects added to and removed from relations by one save. */
export const MAX_RELATION_EDITS = 10_000;

/** A file's metadata and tags together, as JSON. */
export const MAX_FILE_LABELS_LENGTH = 16_000;

export const MAX_SUBQUERIES = 50;
/** Matches of one subquery, and members of one relation that a query reads. */
export const MAX_SUBQUERY_ROWS = 20_000;
export const MAX_INCLUDE_DEPTH = 10;
export const MAX_INCLUDE_PATHS = 100;
export const MAX_ORDER_KEYS = 32;
/** Keys in paths, points of polygons and values inside operands, all of which are walked for each object read. */
export const MAX_QUERY_PARTS = 10_000;
/** Included objects, each counted as often as it appears. */
export const MAX_INCLUDED_BYTES = 32 * MIB;

/** How long an isolate trusts a schema or a user's roles, and so how stale a permission can be. */
export const PERMISSIONS_TTL_MS = 5000;
export const MAX_ROLES_PER_USER = 1000;

export const SESSION_LIFETIME_MS = 365 * 24 * HOUR_MS;
export const MAX_PASSWORD_LENGTH = 1024;
/** Characters in a username, an email address, or the id of an installation or at a provider. */
export const MAX_IDENTITY_LENGTH = 320;
export const RESET_LINK_LIFETIME_MS = HOUR_MS;
export const VERIFY_LINK_LIFETIME_MS = 7 * 24 * HOUR_MS;

export const MAX_PASSWORD_HISTORY = 20;
/** How long a log-in waits for a provider's new tokens to be stored. */
export const TOKEN_SAVE_WAIT_MS = 1000;

/** Within one window: log-ins, and mails to one address. A success clears its own address's count at that name. */
export const THROTTLE_WINDOW_MS = 5 * MINUTE_MS;
export const MAX_LOGINS_TO_NAME_FROM_ADDRESS = { started: 50, failed: 10 };
export const MAX_LOGINS_TO_NAME = { started: 500, failed: 100 };
export const MAX_LOGINS_FROM_ADDRESS = { started: 1000, failed: 100 };
export const MAX_MAILS = 5;

export const REQUEST_ID_LIFETIME_MS = 24 * HOUR_MS;
/** The longest answer that is kept for a repeated request, in characters. */
export const MAX_KEPT_ANSWER_LENGTH = 100_000;

/** Tries at a write of our own that another writer got to first. */
export const MAX_ATTEMPTS = 8;
/** Objects in one commit of a longer job. A DynamoDB transaction holds under 100, with their unique values. */
export const COMMIT_CHUNK = 50;

/** Work on relations that has not moved for this long is taken up by the scheduled job. */
export const RELATION_WORK_LEASE_MS = MINUTE_MS;

/** Triggers that run one inside another, each set off by a write or read of the one before. */
export const MAX_TRIGGER_DEPTH = 10;

/** A cached count of more objects than this is not listed, so any update or removal in its class expires it. */
export const MAX_LISTED_COUNT = 200;
