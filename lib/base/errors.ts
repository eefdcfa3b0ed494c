/** The root of every error that Selvedge throws on purpose. `statusCode` is the HTTP status that describes it. */
export class SelvedgeError extends Error {
  override readonly name: string = 'SelvedgeError';
  readonly statusCode: number = 500;
}

/** One bad field: where it is, a stable code for programs and a sentence for people. */
export interface Issue {
  readonly path: readonly string[];
  readonly code: string;
  readonly message: string;
}

/** A value was refused. `issues` lists every bad field, not only the first. */
export class ValidationError extends SelvedgeError {
  override readonly name: string = 'ValidationError';
  override readonly statusCode: number = 400;
  readonly issues: readonly Issue[];

  constructor(issues: readonly Issue[]) {
    super(issues.map(({ path, message }) => `${path.join('.') || 'The value'} ${message}.`).join(' '));
    this.issues = issues;
  }
}

/** An id, or a value under a unique index, is already taken. */
export class DuplicateError extends ValidationError {
  override readonly name: string = 'DuplicateError';
  override readonly statusCode: number = 409;

  constructor(className: string, paths: readonly (readonly string[])[]) {
    super(paths.map((path) => ({ path, code: 'duplicate', message: `is taken by another ${className}` })));
  }
}

/** Input that cannot be read at all: a malformed template, file, grammar or request. */
export class InputError extends SelvedgeError {
  override readonly name: string = 'InputError';
  override readonly statusCode: number = 400;
}

/** A query is malformed, or cannot be answered within its budget. */
export class QueryError extends InputError {
  override readonly name: string = 'QueryError';
}

/** Input is past one of the stated limits. Nothing was written. */
export class LimitError extends SelvedgeError {
  override readonly name: string = 'LimitError';
  override readonly statusCode: number = 413;
}

/** What was asked for does not exist, or is hidden from the caller. In a page's main view it gives a 404. */
export class NotFoundError extends SelvedgeError {
  override readonly name: string = 'NotFoundError';
  override readonly statusCode: number = 404;
}

/** The caller is not allowed to do this. Nothing was written. */
export class AccessError extends SelvedgeError {
  override readonly name: string = 'AccessError';
  override readonly statusCode: number = 403;
}

/** Someone else changed the object first. Nothing was written: read it again and retry. */
export class SyncError extends SelvedgeError {
  override readonly name: string = 'SyncError';
  override readonly statusCode: number = 409;
}

/** A service behind us is down or too busy. If this was a write, it was refused and will never show up. */
export class UnavailableError extends SelvedgeError {
  override readonly name: string = 'UnavailableError';
  override readonly statusCode: number = 503;
}

/** A write may or may not have happened. Read before trying it again. */
export class UnknownOutcomeError extends SelvedgeError {
  override readonly name: string = 'UnknownOutcomeError';
  override readonly statusCode: number = 504;
}

/** The app or its environment is set up wrongly. */
export class ConfigError extends SelvedgeError {
  override readonly name: string = 'ConfigError';
}

/** The text of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
