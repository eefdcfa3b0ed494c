import type { Issue } from '../base/errors.ts';
import {
  AccessError,
  DuplicateError,
  NotFoundError,
  QueryError,
  SelvedgeError,
  ValidationError,
} from '../base/errors.ts';
import type { Json } from '../base/json.ts';

/** Parse's error codes. `versionMismatch` is our own, and is only seen by clients that send a version. */
export const CODE = {
  internal: 1,
  unavailable: 100,
  notFound: 101,
  invalidQuery: 102,
  invalidClassName: 103,
  missingObjectId: 104,
  invalidKeyName: 105,
  invalidJson: 107,
  commandUnavailable: 108,
  incorrectType: 111,
  pushMisconfigured: 115,
  tooLarge: 116,
  forbidden: 119,
  invalidNestedKey: 121,
  invalidFileName: 122,
  invalidAcl: 123,
  timeout: 124,
  invalidEmail: 125,
  fileSave: 130,
  missingField: 135,
  immutableField: 136,
  duplicateValue: 137,
  invalidRoleName: 139,
  scriptFailed: 141,
  validation: 142,
  fileDelete: 153,
  tooManyRequests: 155,
  duplicateRequest: 159,
  invalidValue: 162,
  usernameMissing: 200,
  passwordMissing: 201,
  usernameTaken: 202,
  emailTaken: 203,
  emailMissing: 204,
  emailNotFound: 205,
  sessionMissing: 206,
  alreadyLinked: 208,
  invalidSession: 209,
  unsupportedService: 252,
  invalidSchemaOperation: 255,
  versionMismatch: 409,
} as const;

/** A refusal with one of Parse's codes. Cloud code throws it to choose what the client sees. */
export class ParseError extends SelvedgeError {
  override readonly name: string = 'ParseError';
  override readonly statusCode: number;
  /** Parse gives none when it refuses a request before routing it. */
  readonly code: number | undefined;
  /** Sent in the place of the message, since Cloud Code may throw an object for its clients to read. */
  declare readonly detail?: Json;

  constructor(code: number | undefined, message: string, statusCode = code === CODE.notFound ? 404 : 400) {
    super(message);
    this.code = code;
    this.statusCode = statusCode;
  }
}

/** The one answer for an object that is missing and for one that is hidden. */
export function notFound(): ParseError {
  return new ParseError(CODE.notFound, 'Object not found.');
}

export function invalidSession(): ParseError {
  return new ParseError(CODE.invalidSession, 'Invalid session token');
}

export function isRefusal(error: unknown): error is SelvedgeError {
  return error instanceof SelvedgeError && error.statusCode < 500;
}

/** For a `catch` in which being refused only means that there is nothing to show. */
export function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ParseError)) throw error;
}

/** The field to blame for each code that implies one. */
const BLAMED: Readonly<Record<number, readonly [field: string, code: string, message: string]>> = {
  [CODE.invalidEmail]: ['email', 'email', 'must be an email address'],
  [CODE.emailMissing]: ['email', 'required', 'is required'],
  [CODE.emailTaken]: ['email', 'duplicate', 'is taken by another account'],
  [CODE.usernameMissing]: ['username', 'required', 'is required'],
  [CODE.usernameTaken]: ['username', 'duplicate', 'is taken by another account'],
  [CODE.passwordMissing]: ['password', 'required', 'is required'],
};

/** A refusal as the error that any Store would throw for it. Its `cause` still has Parse's code. */
export function asStoreError(error: unknown): unknown {
  if (!(error instanceof ParseError)) return error;
  const { code = 0, message } = error;
  const [field, kind, text] = BLAMED[code] ?? [];
  const invalid = (issue: Issue): Error => Object.assign(new ValidationError([issue]), { cause: error });
  if (field && kind && text) return invalid({ path: [field], code: kind, message: text });
  if (code === CODE.invalidAcl) {
    return invalid({ path: ['ACL'], code: 'type', message: `was refused: ${message.replace(/\.$/, '')}` });
  }
  if (code === CODE.incorrectType || code === CODE.validation) {
    return Object.assign(invalid({ path: [], code: 'type', message }), { message });
  }
  if (code === CODE.duplicateValue) return Object.assign(new DuplicateError('', []), { message, cause: error });
  const Kind = {
    [CODE.notFound]: message.startsWith('Permission denied') ? AccessError : NotFoundError,
    [CODE.forbidden]: AccessError,
    [CODE.sessionMissing]: AccessError,
    [CODE.invalidQuery]: QueryError,
  }[code];
  return Kind ? new Kind(message, { cause: error }) : error;
}
