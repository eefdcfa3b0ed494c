import {
  AccessError,
  DuplicateError,
  InputError,
  LimitError,
  messageOf,
  NotFoundError,
  QueryError,
  SelvedgeError,
  SyncError,
  UnavailableError,
  UnknownOutcomeError,
  ValidationError,
} from '../../base/errors.ts';
import type { Log } from '../../base/host.ts';
import type { JsonObject } from '../../base/json.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import type { Call } from './call.ts';

export interface Failure {
  readonly status: number;
  readonly body: JsonObject;
}

/** Subclasses first. */
const TRANSLATIONS: readonly [new (...values: never[]) => Error, code: number, status: number][] = [
  [DuplicateError, CODE.duplicateValue, 400],
  [ValidationError, CODE.validation, 400],
  [QueryError, CODE.invalidQuery, 400],
  [InputError, CODE.invalidJson, 400],
  [LimitError, CODE.tooLarge, 413],
  [NotFoundError, CODE.notFound, 404],
  [AccessError, CODE.forbidden, 400],
  [SyncError, CODE.versionMismatch, 409],
  [UnavailableError, CODE.unavailable, 503],
  [UnknownOutcomeError, CODE.timeout, 504],
];

/** Anything that was thrown, as a Parse client is told of it. A fault of ours reveals nothing. */
export function toFailure(error: unknown, extended = false): Failure {
  // A Repository's refusal keeps the code that it would have had on the wire.
  if (error instanceof SelvedgeError && error.cause instanceof ParseError && error.statusCode < 500) {
    return toFailure(error.cause, extended);
  }
  if (error instanceof ParseError) {
    const { code, message, statusCode, detail } = error;
    return { status: statusCode, body: { ...(code !== undefined && { code }), error: detail ?? message } };
  }
  for (const [type, code, status] of TRANSLATIONS) {
    if (!(error instanceof type)) continue;
    const issues = extended && error instanceof ValidationError && error.issues.map((issue) => ({ ...issue }));
    return { status, body: { code, error: error.message, ...(issues && { issues }) } };
  }
  return { status: 500, body: { code: CODE.internal, error: 'Internal server error.' } };
}

/** What the client is told of an error. What is not the client's fault is logged too. */
export function report(log: Log, error: unknown, call?: Call): Failure {
  const failure = toFailure(error, call?.extended);
  if (failure.status >= 500) {
    const stack = error instanceof Error ? error.stack : undefined;
    log('error', 'parse.failed', { route: call?.path.slice(0, 2).join('/'), error: messageOf(error), stack });
  }
  return failure;
}
