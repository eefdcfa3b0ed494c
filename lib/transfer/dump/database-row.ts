// A row as Parse Server keeps it in MongoDB or Postgres, and as `mongoexport` and `psql` therefore write it.
import { InputError } from '../../base/errors.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { getOwn, isArray, isObject, mapValues } from '../../base/json.ts';
import { SESSION, USER } from '../../data/platform-classes.ts';
import type { SchemaFields } from '../../data/schema/fields.ts';
import { pointer } from '../../model/tagged.ts';
import { asType, fromExtendedJson, jsonIn, readPostgresArray } from './database-values.ts';

export const PASSWORD_HASH = '_hashed_password';
export const ACCESS_COLUMNS: readonly string[] = ['_rperm', '_wperm', '_acl'];

const RENAMED: Readonly<Record<string, string>> = {
  _id: 'objectId',
  _created_at: 'createdAt',
  _updated_at: 'updatedAt',
};

/** Tokens and counters that mean nothing on another server, and must not become fields that can be read. */
const DROPPED =
  /^_(session_token|(email_verify|perishable)_token(_expires_at)?|password_(history|changed_at)|failed_login_count|account_lockout_expires_at)$/;

/** Whether a name is one of the database's own, which `fromDatabase` turns into something else. */
export function isDatabaseName(name: string): boolean {
  return (
    Object.hasOwn(RENAMED, name) ||
    ACCESS_COLUMNS.includes(name) ||
    DROPPED.test(name) ||
    /^_(p|auth_data)_\w+$/.test(name)
  );
}

/** Whether a column must never become an ordinary field. */
export function isSecretName(name: string): boolean {
  return /^_.*(token|password|auth_data)/i.test(name);
}

/** The database's name that a column's title stands for, though a spreadsheet may have changed its case or its `_`. */
export function databaseNameOf(title: string): string | undefined {
  const lower = title.toLowerCase().replace(/^[\s_]*([rw]perm)$/, '_$1');
  return [title, lower].find(isDatabaseName);
}

/** The row as the Parse protocol writes it. */
export function fromDatabase(given: JsonObject, className: string, types: SchemaFields): JsonObject {
  const isDump = Object.keys(given).some(isDatabaseName);
  const row = isDump ? translate(given, className, types) : given;
  if (className === USER) {
    // Exports from parse.com have these two among a user's fields.
    const { bcryptPassword, sessionToken: _token, ...user } = row;
    return bcryptPassword ? { [PASSWORD_HASH]: bcryptPassword, ...user } : user;
  }
  const secret = [PASSWORD_HASH, 'bcryptPassword', ...(isDump ? ['authData'] : [])].find((name) => row[name]);
  if (secret) throw new InputError(`It has ${secret}, which only ${USER} keeps secret. Import it into that class.`);
  if (className === SESSION) {
    // A session belongs to its user, and takes no ACL.
    const { ACL: _acl, ...session } = row;
    return session;
  }
  if (row.sessionToken && row.createdWith) throw new InputError(`It is a session. Import it into ${SESSION}.`);
  return row;
}

function translate(row: JsonObject, className: string, types: SchemaFields): JsonObject {
  const fields = new Map<string, Json>();
  const authData = new Map<string, Json>();
  // A table has every column in every row, and null for the fields that are not set.
  const isFromTable = 'objectId' in row;
  for (const [name, given] of Object.entries(row)) {
    const value = fromExtendedJson(given);
    const renamed = name === '_session_token' && className === SESSION ? 'sessionToken' : getOwn(RENAMED, name);
    if (renamed) fields.set(renamed, typeof value === 'string' ? value.replace(/^ObjectId\((\w{24})\)$/, '$1') : value);
    else if (name.startsWith('_auth_data_')) authData.set(name.slice('_auth_data_'.length), jsonIn(name, value));
    else if (name.startsWith('_p_')) fields.set(name.slice('_p_'.length), pointerIn(name, value));
    else if (isDatabaseName(name) || (value === null && (isFromTable || fields.has(name)))) continue;
    else fields.set(name, asType(value, getOwn(types, name)?.type));
  }
  const acl = aclOf(row);
  if (acl && row.ACL) {
    throw new InputError("It has both ACL and the database's own _rperm, _wperm or _acl. Keep one kind.");
  }
  if (acl) fields.set('ACL', acl);
  if (authData.size > 0) fields.set('authData', Object.fromEntries(authData));
  return Object.fromEntries(fields);
}

/** Parse Server goes by the two lists, and takes one that is missing for everyone. */
function aclOf({
  _rperm: readers = null,
  _wperm: writers = null,
  _acl: legacy = null,
}: JsonObject): JsonObject | undefined {
  if (readers === null && writers === null) {
    const rights = jsonIn('_acl', legacy);
    if (rights === null) return undefined;
    if (!isObject(rights)) throw new InputError('_acl must be an object.');
    return mapValues(rights, (each) => ({
      ...(Object(each).r === true && { read: true }),
      ...(Object(each).w === true && { write: true }),
    }));
  }
  const [reads, writes] = [principalsIn('_rperm', readers), principalsIn('_wperm', writers)];
  const rightsOf = (who: string): JsonObject => ({
    ...(reads.includes(who) && { read: true }),
    ...(writes.includes(who) && { write: true }),
  });
  return Object.fromEntries([...reads, ...writes].map((who) => [who, rightsOf(who)]));
}

function principalsIn(name: string, given: Json): readonly string[] {
  if (given === null) return ['*'];
  const list = readPostgresArray(given) ?? jsonIn(name, given);
  if (isArray(list) && list.every((each) => typeof each === 'string')) return list;
  throw new InputError(`${name} must be a list, as in ["*"] or {*}.`);
}

function pointerIn(name: string, value: Json): Json {
  const [, className, id] = /^(\w+)\$(.+)$/s.exec(String(value)) ?? [];
  if (className && id) return pointer(className, id);
  if (value === null) return null;
  throw new InputError(`${name} must be a class and an id, as in _User$a1b2c3.`);
}
