import { getOwn, isObject, type Json, type JsonObject, jsonEqual } from '../../base/json.ts';
import { readPermissions } from '../access/permissions.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_INDEXES } from '../limits.ts';
import { readValue, typeOf } from '../write/values.ts';
import type { SchemaField } from './fields.ts';
import { checkType, describeType } from './fields.ts';
import { checkClassName, checkFieldName, isName } from './names.ts';
import type { SchemaRecord } from './schema.ts';
import type { Schemas } from './schemas.ts';

const PLAIN_TYPES = ['String', 'Number', 'Boolean', 'Date', 'Object', 'Array', 'GeoPoint', 'File', 'Bytes', 'Polygon'];

/** MongoDB lists it for every class, so it comes back in schemas that are copied. */
export const ID_INDEX = '_id_';

/** A class's record after a change in the notation of the schema API. */
export function editRecord(
  schemas: Schemas,
  className: string,
  change: JsonObject,
  record: SchemaRecord = { fields: {} },
): SchemaRecord {
  const { fields: givenFields, indexes: givenIndexes, classLevelPermissions } = change;
  // Built in, or declared by a Model.
  const fixed = schemas.compose(className, undefined);
  const fields = new Map(Object.entries(record.fields));
  for (const [name, given] of entriesOf('fields', givenFields)) {
    const standing = getOwn(fixed.fields, name);
    if (isDeletion(given)) {
      if (standing) throw refuse(`Field ${name} is defined in code or by Parse, and cannot be deleted.`);
      if (!fields.delete(name)) throw refuse(`Field ${name} does not exist, cannot delete.`);
    } else if (!standing || !isObject(given) || given.type !== standing.type) {
      if (!isName(name)) throw new ParseError(CODE.invalidKeyName, `invalid field name: ${name}`);
      checkFieldName(name);
      const field = readField(className, name, given);
      const existing = standing ?? fields.get(name) ?? field;
      if (describeType(existing) !== describeType(field)) throw refuse(`Field ${name} exists, cannot update.`);
      fields.set(name, field);
    }
  }

  const has = (key: string): boolean => {
    const [name = ''] = key.split('.');
    return fields.has(name) || Object.hasOwn(fixed.fields, name);
  };
  const indexes = new Map(Object.entries(record.indexes ?? {}).filter(([, keys]) => Object.keys(keys).every(has)));
  for (const [name, given] of entriesOf('indexes', givenIndexes)) {
    if (name === ID_INDEX) continue;
    if (!isDeletion(given)) indexes.set(name, readIndex(name, given, indexes.has(name), has));
    else if (!indexes.delete(name)) {
      throw new ParseError(CODE.invalidQuery, `Index ${name} does not exist, cannot delete.`);
    }
  }
  if (indexes.size > MAX_INDEXES) throw refuse(`A class has at most ${MAX_INDEXES} indexes.`);

  const permissions = classLevelPermissions ? readPermissions(classLevelPermissions) : undefined;
  if (
    permissions &&
    schemas.isConfigured(className) &&
    !jsonEqual(permissions, schemas.compose(className, record).permissions)
  ) {
    throw refuse(`The permissions of ${className} are given in the app's config. Change them there.`);
  }
  return {
    fields: Object.fromEntries(fields),
    permissions: permissions ?? record.permissions,
    indexes: indexes.size > 0 || record.indexes ? Object.fromEntries(indexes) : undefined,
  };
}

function readField(className: string, name: string, given: Json): SchemaField {
  const { type, targetClass, required, defaultValue } = isObject(given) ? given : ({} as JsonObject);
  const hasTarget = type === 'Pointer' || type === 'Relation';
  if (typeof type !== 'string' || !(hasTarget || PLAIN_TYPES.includes(type))) {
    const shown = typeof type === 'string' ? type : JSON.stringify(type);
    throw new ParseError(CODE.incorrectType, `invalid field type: ${shown}`);
  }
  if (hasTarget && !targetClass) throw new ParseError(CODE.missingField, `type ${type} needs a class name`);
  if (hasTarget) checkClassName(targetClass);
  const field = { type, ...(hasTarget && { targetClass: String(targetClass) }) };
  const hasDefault = defaultValue !== undefined && defaultValue !== null;
  if (type === 'Relation' && (required || hasDefault)) {
    throw new ParseError(
      CODE.incorrectType,
      `${name} is a Relation, which cannot be required or have a default value.`,
    );
  }
  if (hasDefault) {
    checkType(className, `${name} default value`, field, typeOf(readValue(defaultValue, 1, (file) => file)) ?? field);
  }
  return { ...field, ...(typeof required === 'boolean' && { required }), ...(hasDefault && { defaultValue }) };
}

function readIndex(name: string, given: Json, exists: boolean, hasField: (key: string) => boolean): JsonObject {
  const invalid = (message: string): ParseError => new ParseError(CODE.invalidQuery, message);
  if (exists) throw invalid(`Index ${name} exists, cannot update.`);
  if (!isObject(given) || Object.keys(given).length === 0) throw invalid(`Index ${name} must name its fields.`);
  // MongoDB's name for a pointer's column starts with _p_.
  const keys = Object.entries(given).map(([key, direction]) => [key.replace(/^_p_/, ''), direction] as const);
  const [missing] = keys.find(([key]) => !hasField(key)) ?? [];
  if (missing !== undefined) throw invalid(`Field ${missing} does not exist, cannot add index.`);
  return Object.fromEntries(keys);
}

function entriesOf(name: string, given: Json | undefined): [string, Json][] {
  if (given === undefined || given === null || isObject(given)) return Object.entries(given ?? {});
  throw new ParseError(CODE.invalidJson, `${name} must be an object.`);
}

function isDeletion(given: Json): boolean {
  return isObject(given) && given.__op === 'Delete';
}

function refuse(message: string): ParseError {
  return new ParseError(CODE.invalidSchemaOperation, message);
}
