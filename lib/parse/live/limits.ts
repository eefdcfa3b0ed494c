/** Between two reads of a class's change log, for one stream or socket. Each is one DynamoDB request. */
export const POLL_MS = 500;

/** A stream ends after 20 seconds, within Lambda's timeout, and its client resumes from the last cursor. */
export const STREAM_POLLS = 40;

/** Past this many changed objects in one pull, the client is told to read the class afresh. */
export const MAX_PULLED_OBJECTS = 1000;

export const MAX_SUBSCRIPTIONS = 100;
export const MAX_MESSAGE_LENGTH = 64 * 1024;

/** Messages of one socket that may wait for their turn. */
export const MAX_WAITING_MESSAGES = 500;

/** A socket is one invocation of a Worker, with one budget of subrequests. Near it, the client is made to reconnect. */
export const SOCKET_REQUESTS = 6000;

/** About what it takes to list and read an object's kept versions in two buckets. */
export const HISTORY_REQUESTS = 12;

/** Objects whose last version a socket remembers for each class, which saves reading their history, and their size. */
export const REMEMBERED_OBJECTS = 100;
export const REMEMBERED_BYTES = 4 * 1024 * 1024;
