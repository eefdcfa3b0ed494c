// The tables in which Parse Server keeps what is not an object: schemas, relations and the config.

import { InputError } from '../../base/errors.ts';
import { getOwn, isObject, type Json, type JsonObject, mapValues } from '../../base/json.ts';
import { OPEN_PERMISSIONS, readPermissions } from '../../data/access/permissions.ts';
import type { SchemaField } from '../../data/schema/fields.ts';
import { findLayout, fitsLayout } from '../csv/layout.ts';
import { dataRecords } from '../csv/read-csv.ts';
import type { Config } from '../from-parse/copy-app.ts';
import { jsonRows } from '../json-rows.ts';
import { formatByName } from '../open-file.ts';
import type { RemoteSchema } from '../server.ts';
import { openText } from '../text.ts';
import { fromExtendedJson, jsonIn } from './database-values.ts';

const MONGO_TYPES: Readonly<Record<string, string>> = {
  ...{ string: 'String', number: 'Number', boolean: 'Boolean', date: 'Date', object: 'Object', map: 'Object' },
  ...{ array: 'Array', geopoint: 'GeoPoint', polygon: 'Polygon', file: 'File', bytes: 'Bytes' },
};

/** `_SCHEMA`, as either database keeps it or as `GET /schemas` answers. */
export async function readDumpedSchemas(path: string, encoding?: string): Promise<RemoteSchema[]> {
  const schemas: RemoteSchema[] = [];
  for await (const row of plainRows(path, encoding)) {
    const given = '_id' in row ? mongoSchema(row) : { ...row, ...objectIn(row, 'schema') };
    const { className, fields, classLevelPermissions, indexes } = given;
    if (typeof className !== 'string' || !isObject(fields)) throw new InputError('A row is not the schema of a class.');
    schemas.push({
      className,
      fields: Object.fromEntries(Object.entries(fields).filter(([name]) => !name.startsWith('_'))),
      classLevelPermissions: classLevelPermissions ? readPermissions(classLevelPermissions) : OPEN_PERMISSIONS,
      indexes,
    } as RemoteSchema);
  }
  return schemas;
}

/** A `_Join` table, as the ids of each owner's members. */
export async function readJoins(path: string, encoding?: string): Promise<Map<string, string[]>> {
  const members = new Map<string, string[]>();
  for await (const { owningId, relatedId } of plainRows(path, encoding)) {
    if (typeof owningId !== 'string' || typeof relatedId !== 'string') {
      throw new InputError('Each row must have an owningId and a relatedId.');
    }
    const known = members.get(owningId);
    if (known) known.push(relatedId);
    else members.set(owningId, [relatedId]);
  }
  return members;
}

export async function readDumpedConfig(path: string, encoding?: string): Promise<Config> {
  for await (const row of plainRows(path, encoding)) {
    return { params: objectIn(row, 'params'), masterKeyOnly: objectIn(row, 'masterKeyOnly') };
  }
  return { params: {} };
}

function mongoSchema(row: JsonObject): JsonObject {
  const { class_permissions = null, indexes = {}, fields_options } = objectIn(row, '_metadata');
  const types = Object.fromEntries(Object.entries(row).filter(([name]) => !name.startsWith('_')));
  const fields = mapValues(types, (type, name) => ({
    ...mongoField(String(type), `${row._id}.${name}`),
    ...(isObject(fields_options) && Object(getOwn(fields_options, name))),
  }));
  return { className: row._id ?? null, fields, classLevelPermissions: class_permissions, indexes };
}

function mongoField(given: string, place: string): SchemaField {
  const [, pointed, related] = /^(?:\*(\w+)|relation<(\w+)>)$/.exec(given) ?? [];
  const type = pointed ? 'Pointer' : related ? 'Relation' : getOwn(MONGO_TYPES, given);
  if (!type) throw new InputError(`${place} has the type ${given}, which is not one of Parse's.`);
  return { type, targetClass: pointed ?? related };
}

function objectIn(row: JsonObject, name: string): JsonObject {
  const value: Json = fromExtendedJson(jsonIn(name, row[name] ?? {}));
  if (isObject(value)) return value;
  throw new InputError(`${name} must be an object.`);
}

/** The rows under the file's own titles. The cells of a CSV file stay text. */
async function* plainRows(path: string, encoding?: string): AsyncGenerator<JsonObject> {
  const text = await openText(path, encoding);
  if (formatByName(path) !== 'csv') {
    for await (const sourced of jsonRows(text, false)) {
      if ('problem' in sourced) throw new InputError(`${sourced.place}: ${sourced.problem}`);
      yield sourced.row;
    }
    return;
  }
  const layout = await findLayout(text, { header: 1 });
  const titles = layout.header.cells;
  // `mongoexport` writes only the columns that it is asked for.
  const needed = titles.includes('_id') && (titles.includes('params') ? 'masterKeyOnly' : '_metadata');
  if (needed && !titles.includes(needed) && !titles.includes('owningId')) {
    throw new InputError(`It has no column ${needed}, which holds its access rules. Export it as JSON.`);
  }
  for await (const record of dataRecords(text, layout)) {
    if (!fitsLayout(record, layout.header)) throw new InputError(`Row ${record.number} does not fit the header.`);
    yield Object.fromEntries(record.cells.flatMap((cell, i) => (cell ? [[titles[i], cell]] : [])));
  }
}
