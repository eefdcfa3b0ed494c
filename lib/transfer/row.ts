import { InputError } from '../base/errors.ts';
import { getOwn, isArray, isObject, type Json, type JsonObject } from '../base/json.ts';
import { readAcl } from '../data/access/permissions.ts';
import type { SchemaField } from '../data/schema/fields.ts';
import { describeType } from '../data/schema/fields.ts';
import { checkFieldName } from '../data/schema/names.ts';
import { typeOf } from '../data/write/values.ts';
import { geoPoint, isTagged, pointer, timeOf } from '../model/tagged.ts';
import { fromDatabase, PASSWORD_HASH } from './dump/database-row.ts';
import type { RemoteSchema } from './server.ts';
import { quote } from './text.ts';

/** A row as Parse writes it, and where it came from, for messages. A relation may list its `members` by id. */
export interface Placed {
  readonly place: string;
  readonly row: JsonObject;
}

export type Sourced = Placed | { readonly place: string; readonly problem: string };

/** What exports say about a row, and is not part of it. */
const LABELS = new Set(['className', '__type', '_version']);

/** Puts rows in the form that is sent, and refuses what the server is bound to refuse. One for each pass. */
export function rowChecker({ className, fields }: RemoteSchema): (row: JsonObject) => JsonObject {
  const seenTypes = new Map<string, string>();
  const seenIds = new Set<Json>();

  function checkField(name: string, given: Json): Json {
    checkFieldName(name);
    if (isObject(given) && '__op' in given) throw new InputError(`${name} holds an operation, and must hold a value.`);
    const declared = getOwn(fields, name);
    const value = adapt(given, declared);
    const type = typeOf(value);
    // A Model's field for any JSON is listed as an Object, so only the server can judge those.
    if (!type || declared?.type === 'Object') return value;
    const expected = declared ? describeType(declared) : (seenTypes.get(name) ?? describeType(type));
    seenTypes.set(name, expected);
    if (expected === describeType(type)) return value;
    const origin = declared ? "the class's schema has" : 'earlier rows have';
    throw new InputError(`${name} is of type ${describeType(type)}, but ${origin} ${expected}.`);
  }

  function checkId(id: Json): string {
    if (typeof id !== 'string' && typeof id !== 'number') throw new InputError('objectId must be text.');
    if (seenIds.has(String(id))) throw new InputError(`An earlier row has the objectId ${quote(String(id))} too.`);
    seenIds.add(String(id));
    return String(id);
  }

  return (row) => {
    const entries = Object.entries(fromDatabase(row, className, fields)).flatMap(([name, value]): [string, Json][] => {
      if (LABELS.has(name) && (name !== 'className' || 'objectId' in row)) return [];
      if (name === 'objectId') return value === null ? [] : [[name, checkId(value)]];
      if (name === 'createdAt' || name === 'updatedAt') return value === null ? [] : [[name, checkTime(name, value)]];
      if (name === 'ACL') return value === null ? [] : [[name, readAcl(value)]];
      return [[name, name === PASSWORD_HASH ? value : checkField(name, value)]];
    });
    return Object.fromEntries(entries);
  };
}

/** The ids that each relation of a row lists. */
export function membersIn(row: JsonObject): { field: string; className: string; ids: readonly Json[] }[] {
  return Object.entries(row).flatMap(([field, value]) =>
    isTagged(value, 'Relation') && isArray(value.members)
      ? [{ field, className: String(value.className), ids: value.members }]
      : [],
  );
}

/** Takes an included object for its pointer, and text for what the schema says it stands for. */
function adapt(value: Json, field: SchemaField | undefined): Json {
  if (isTagged(value, 'Object')) return pointer(String(value.className), String(value.objectId));
  // MongoDB keeps a point with its longitude first.
  if (field?.type === 'GeoPoint' && isArray(value) && value.length === 2) {
    return geoPoint(Number(value[1]), Number(value[0]));
  }
  if (typeof value !== 'string') return value;
  if (field?.type === 'Pointer' && field.targetClass) return pointer(field.targetClass, value);
  return field?.type === 'Date' && /^\d{4}-\d\d-\d\d/.test(value) ? { __type: 'Date', iso: value } : value;
}

function checkTime(name: string, value: Json): string {
  const time = timeOf(typeof value === 'string' ? { __type: 'Date', iso: value } : value);
  if (time !== undefined) return new Date(time).toISOString();
  throw new InputError(`${name} must be an ISO date with its zone, as in 2026-01-31T09:30:00Z.`);
}
