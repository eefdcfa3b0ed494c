import type { Json } from '../../base/json.ts';
import { CODE, ParseError } from '../errors.ts';
import { INSTALLATION, JOB_SCHEDULE, JOB_STATUS, PUSH_STATUS, ROLE, SESSION, USER } from '../platform-classes.ts';

/** A field as the schema API writes it. */
export type SchemaField = {
  readonly type: string;
  readonly targetClass?: string;
  readonly required?: boolean;
  readonly defaultValue?: Json;
};

export type SchemaFields = Readonly<Record<string, SchemaField>>;

const typed = (type: string, ...names: string[]): SchemaFields =>
  Object.fromEntries(names.map((name) => [name, { type }]));

export const HEAD_FIELDS: SchemaFields = {
  ...typed('String', 'objectId'),
  ...typed('Date', 'createdAt', 'updatedAt'),
  ...typed('ACL', 'ACL'),
};

export const BUILT_IN_FIELDS: Readonly<Record<string, SchemaFields>> = {
  [USER]: {
    ...typed('String', 'username', 'password', 'email'),
    ...typed('Boolean', 'emailVerified'),
    ...typed('Object', 'authData'),
  },
  [ROLE]: {
    ...typed('String', 'name'),
    users: { type: 'Relation', targetClass: USER },
    roles: { type: 'Relation', targetClass: ROLE },
  },
  [SESSION]: {
    user: { type: 'Pointer', targetClass: USER },
    ...typed('String', 'installationId', 'sessionToken'),
    ...typed('Date', 'expiresAt'),
    ...typed('Object', 'createdWith'),
  },
  [INSTALLATION]: {
    ...typed('String', 'installationId', 'deviceToken', 'deviceType', 'pushType', 'GCMSenderId', 'timeZone'),
    ...typed('String', 'localeIdentifier', 'appVersion', 'appName', 'appIdentifier', 'parseVersion'),
    ...typed('Array', 'channels'),
    ...typed('Number', 'badge'),
  },
  [JOB_STATUS]: { ...typed('String', 'jobName', 'source', 'status', 'message'), ...typed('Date', 'finishedAt') },
  [JOB_SCHEDULE]: {
    ...typed('String', 'jobName', 'description', 'params', 'startAfter', 'timeOfDay'),
    ...typed('Array', 'daysOfWeek'),
    ...typed('Number', 'repeatMinutes'),
  },
  [PUSH_STATUS]: {
    ...typed('String', 'pushTime', 'source', 'query', 'payload', 'status'),
    ...typed('Number', 'expiry', 'expiration_interval', 'numSent', 'numFailed'),
    ...typed('Object', 'errorMessage', 'sentPerType', 'failedPerType'),
  },
};

export function isBuiltIn(className: string): boolean {
  return Object.hasOwn(BUILT_IN_FIELDS, className);
}

export function describeType({ type, targetClass }: SchemaField): string {
  return targetClass ? `${type}<${targetClass}>` : type;
}

export function checkType(className: string, name: string, expected: SchemaField, given: SchemaField): void {
  if (describeType(expected) === describeType(given)) return;
  throw new ParseError(
    CODE.incorrectType,
    `schema mismatch for ${className}.${name}; expected ${describeType(expected)} but got ${describeType(given)}`,
  );
}
