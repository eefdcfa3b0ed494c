// Values as MongoDB and Postgres write them, turned into Parse's.

import { InputError } from '../../base/errors.ts';
import { isArray, isObject, type Json, mapValues } from '../../base/json.ts';
import { parseJson } from '../../base/parse-json.ts';
import { dateValue, geoPoint } from '../../model/tagged.ts';
import { quote } from '../text.ts';

/** The types for which a dump has a spelling that is not JSON. */
export const SPELT_AS_TEXT: readonly string[] = ['File', 'Bytes', 'GeoPoint', 'Polygon'];

/** What only the field's type can tell. Both databases put the longitude first. */
export function asType(value: Json, type: string | undefined): Json {
  if (isObject(value) && type === 'Polygon' && isArray(value.coordinates) && value.type === 'Polygon') {
    return polygonOf(value.coordinates[0] ?? []);
  }
  if (typeof value !== 'string') return value;
  if (type === 'File') return { __type: 'File', name: value };
  // `mongoexport` writes bytes in a CSV file as hex. The first Parse Servers kept base64 text.
  if (type === 'Bytes') {
    return {
      __type: 'Bytes',
      base64: /^([\dA-F]{2})+$/.test(value) ? Buffer.from(value, 'hex').toString('base64') : value,
    };
  }
  if (type !== 'GeoPoint' && type !== 'Polygon') return value;
  const points = jsonIn(`The ${type}`, value.replaceAll('(', '[').replaceAll(')', ']'));
  if (type === 'Polygon') return polygonOf(points);
  return isArray(points) && points.length === 2 ? geoPoint(Number(points[1]), Number(points[0])) : value;
}

/** A CSV cell holds its JSON as text. */
export function jsonIn(name: string, value: Json): Json {
  try {
    return typeof value === 'string' ? parseJson(value) : value;
  } catch {
    throw new InputError(`${name} cannot be read: ${quote(String(value))} is not JSON.`);
  }
}

/** The texts in an array of Postgres's, as in `{ann,"role:Night shift"}`. */
export function readPostgresArray(value: Json): string[] | undefined {
  const [, items] = (typeof value === 'string' && /^\{(.*)\}$/s.exec(value)) || [];
  if (items === undefined) return undefined;
  return Array.from(
    items.matchAll(/"((?:[^"\\]|\\.)*)"|[^,]+/gs),
    ([bare, quoted]) => quoted?.replace(/\\(.)/gs, '$1') ?? bare,
  );
}

export function fromExtendedJson(value: Json): Json {
  if (isArray(value)) return value.map(fromExtendedJson);
  if (!isObject(value)) return value;
  const [key = '', other] = Object.keys(value);
  const read = mapValues(value, fromExtendedJson);
  if (other !== undefined || !key.startsWith('$')) return read;
  const inner = read[key] ?? null;
  if (key === '$oid') return inner;
  if (key === '$date') {
    const time = typeof inner === 'number' || typeof inner === 'string' ? new Date(inner).getTime() : Number.NaN;
    if (!Number.isNaN(time)) return dateValue(time);
  }
  if (key === '$binary' && isObject(inner)) return { __type: 'Bytes', base64: inner.base64 ?? '' };
  const isExact =
    Number.isFinite(Number(inner)) && (!/^-?\d+$/.test(String(inner)) || Number.isSafeInteger(Number(inner)));
  if (/^\$number(Int|Long|Double)$/.test(key) && isExact) return Number(inner);
  throw new InputError(`${quote(JSON.stringify(value))} is a value of MongoDB's that Parse has no type for.`);
}

function polygonOf(ring: Json): Json {
  const flipped = (point: Json): Json => (isArray(point) ? point.toReversed() : point);
  return { __type: 'Polygon', coordinates: isArray(ring) ? ring.map(flipped) : ring };
}
