import { utf8 } from '../../base/bytes.ts';
import { getOwn, isArray, isObject, type Json, mapValues } from '../../base/json.ts';
import type { Acl } from '../../model/stored-object.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_ACL_BYTES, MAX_ACL_ENTRIES, MAX_ID_LENGTH, MAX_NAME_LENGTH } from '../limits.ts';
import { HEAD_FIELDS } from '../schema/fields.ts';
import { isName } from '../schema/names.ts';
import type { Caller } from './caller.ts';

const ACTIONS = ['find', 'count', 'get', 'create', 'update', 'delete', 'addField'] as const;

export type Action = (typeof ACTIONS)[number];

/** `true` by principal or for `requiresAuthentication`, and `pointerFields` that must lead to the caller. */
export type Grants = Readonly<Record<string, boolean | readonly string[]>>;

/** Parse's class-level permissions. An action that is left out is closed. */
export type ClassPermissions = { readonly [Name in Action]?: Grants } & {
  readonly readUserFields?: readonly string[];
  readonly writeUserFields?: readonly string[];
  /** The fields hidden from `*`, `authenticated`, `role:Name`, a user's id or `userField:name`. */
  readonly protectedFields?: Readonly<Record<string, readonly string[]>>;
  /** The ACL of an object that is created without one. `currentUser` stands for its creator. */
  readonly ACL?: Acl;
};

export const PUBLIC_ACL: Acl = { '*': { read: true, write: true } };

export const OPEN_PERMISSIONS: ClassPermissions = {
  ACL: PUBLIC_ACL,
  ...Object.fromEntries(ACTIONS.map((action) => [action, { '*': true }])),
  protectedFields: { '*': [] },
};

export const CLOSED_PERMISSIONS: ClassPermissions = {
  ...Object.fromEntries(ACTIONS.map((action) => [action, {}])),
  protectedFields: {},
};

/**
 * Throws unless the class lets `caller` take `action`. Returns the pointer fields of which one must lead to the
 * caller, or nothing if the action is open on every object.
 */
export function admit(
  { className, permissions }: { readonly className: string; readonly permissions: ClassPermissions },
  caller: Caller,
  action: Action,
): readonly string[] | undefined {
  const grants = permissions[action] ?? {};
  if (caller.master || caller.principals.some((principal) => getOwn(grants, principal) === true)) return undefined;
  if (grants.requiresAuthentication && !caller.user) {
    throw new ParseError(CODE.notFound, 'Permission denied, user needs to be authenticated.');
  }
  const isRead = action === 'get' || action === 'find' || action === 'count';
  const fields = [
    ...(isArray(grants.pointerFields) ? grants.pointerFields : []),
    ...((isRead ? permissions.readUserFields : permissions.writeUserFields) ?? []),
  ];
  if (fields.length > 0 && action !== 'create') return fields;
  if (grants.requiresAuthentication) return undefined;
  throw denied(className, action);
}

export function denied(className: string, action: Action): ParseError {
  return new ParseError(CODE.forbidden, `Permission denied for action ${action} on class ${className}.`);
}

/** Checks the form of permissions, and spells out the actions that they leave closed. */
export function readPermissions(given: unknown): ClassPermissions {
  if (!isObject(given)) throw new ParseError(CODE.invalidJson, 'classLevelPermissions must be an object.');
  const read = mapValues(given, (value, key): Json => {
    if (key === 'ACL') return readAcl(value);
    if (key === 'readUserFields' || key === 'writeUserFields') return readNames(key, value);
    if (key !== 'protectedFields' && !ACTIONS.some((action) => action === key)) {
      throw new ParseError(CODE.invalidJson, `${key} is not a valid operation for class level permissions`);
    }
    if (!isObject(value)) throw invalid(value, key, 'an object');
    return mapValues(value, (grant, who) => {
      if (key === 'protectedFields') return readProtected(`${key}:${who}`, grant);
      if (who === 'pointerFields') return readNames(`${key}.${who}`, grant);
      if (typeof grant !== 'boolean') throw invalid(grant, `${key}.${who}`, 'true or false');
      return grant;
    });
  });
  return { ...CLOSED_PERMISSIONS, ...read };
}

/** An ACL as it is stored: only the rights that are given. */
export function readAcl(value: Json): Acl {
  const refuse = (why: string): never => {
    throw new ParseError(CODE.invalidAcl, `Invalid ACL: ${why}.`);
  };
  if (!isObject(value)) return refuse('it must be an object');
  if (Object.keys(value).length > MAX_ACL_ENTRIES) refuse(`it has over ${MAX_ACL_ENTRIES} entries, so use roles`);
  const entries = Object.entries(value).flatMap(([principal, rights]) => {
    if (principal === '' || principal.length > MAX_ID_LENGTH) refuse('a key must be *, a user id or role:Name');
    const isRight = ([right, on]: [string, Json]): boolean => /^(read|write)$/.test(right) && typeof on === 'boolean';
    if (!isObject(rights) || !Object.entries(rights).every(isRight)) {
      return refuse(`${principal} must hold only read and write, each true or false`);
    }
    const given = { ...(rights.read && { read: true }), ...(rights.write && { write: true }) };
    return rights.read || rights.write ? [[principal, given] as const] : [];
  });
  const acl = Object.fromEntries(entries);
  if (utf8(JSON.stringify(acl)).length > MAX_ACL_BYTES) refuse(`it has over ${MAX_ACL_BYTES} bytes, so use roles`);
  return acl;
}

function readNames(place: string, value: Json): readonly string[] {
  if (isArray(value) && value.every((name) => typeof name === 'string')) return value;
  throw invalid(value, place, isArray(value) ? 'an array of field names' : 'an array');
}

/** A name that would hide nothing is refused, or its owner would believe it hidden. */
function readProtected(place: string, value: Json): readonly string[] {
  const names = readNames(place, value);
  const futile = names.find((name) => !isName(name) || Object.hasOwn(HEAD_FIELDS, name));
  if (futile === undefined) return names;
  const isDefault = Object.hasOwn(HEAD_FIELDS, futile);
  const message = isDefault
    ? `Default field '${futile}' can not be protected`
    : `Field '${futile}' in ${place} does not exist`;
  throw new ParseError(
    CODE.invalidJson,
    futile.includes('.') ? `${message}. Only whole fields can be protected.` : message,
  );
}

function invalid(value: Json, place: string, expected: string): ParseError {
  const shown = typeof value === 'string' ? value : JSON.stringify(value);
  const message = `'${shown.slice(0, MAX_NAME_LENGTH)}' is not a valid value for class level permissions ${place}`;
  return new ParseError(CODE.invalidJson, `${message} - must be ${expected}`);
}
