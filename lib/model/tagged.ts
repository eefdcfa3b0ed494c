// Values that JSON lacks are stored as Parse writes them on the wire: objects tagged with `__type`.
import { isArray, isObject, type JsonObject } from '../base/json.ts';

export type DateValue = { readonly __type: 'Date'; readonly iso: string };
/** A reference to another object, as it is stored. */
export type Pointer = { readonly __type: 'Pointer'; readonly className: string; readonly objectId: string };
/** A Pointer, of which the compiler knows the target's fields. Nothing is stored under `~target`. */
export type PointerTo<Target> = Pointer & { readonly '~target'?: Target };
/** A place on Earth, as it is stored. */
export type GeoPoint = { readonly __type: 'GeoPoint'; readonly latitude: number; readonly longitude: number };
/** An uploaded file. Its `url` can go straight into a page. */
export type FileValue = { readonly __type: 'File'; readonly name: string; readonly url: string };
export type Polygon = {
  readonly __type: 'Polygon';
  readonly coordinates: readonly (readonly [latitude: number, longitude: number])[];
};

export function dateValue(time: Date | number): DateValue {
  return { __type: 'Date', iso: new Date(time).toISOString() };
}

/** A reference to an object. It is not checked that the object exists. */
export function pointer(className: string, objectId: string): Pointer {
  return { __type: 'Pointer', className, objectId };
}

/** The place at this latitude and longitude, in degrees. */
export function geoPoint(latitude: number, longitude: number): GeoPoint {
  return { __type: 'GeoPoint', latitude, longitude };
}

export function isTagged(value: unknown, type?: string): value is JsonObject & { readonly __type: string } {
  return isObject(value) && (type === undefined ? typeof value.__type === 'string' : value.__type === type);
}

/** Milliseconds since 1970 if `value` is a tagged date. The zone is required, so that every machine agrees. */
export function timeOf(value: unknown): number | undefined {
  if (!isTagged(value, 'Date') || typeof value.iso !== 'string') return undefined;
  const time = /T.*(Z|[+-]\d\d:?\d\d)$/.test(value.iso.slice(0, 40)) ? Date.parse(value.iso) : Number.NaN;
  return Number.isNaN(time) ? undefined : time;
}

export function isPointer(value: unknown): value is Pointer {
  return isTagged(value, 'Pointer') && typeof value.className === 'string' && typeof value.objectId === 'string';
}

function isOnEarth(latitude: unknown, longitude: unknown): boolean {
  return (
    typeof latitude === 'number' &&
    typeof longitude === 'number' &&
    Math.abs(latitude) <= 90 &&
    Math.abs(longitude) <= 180
  );
}

export function isGeoPoint(value: unknown): value is GeoPoint {
  return isTagged(value, 'GeoPoint') && isOnEarth(value.latitude, value.longitude);
}

export function isPolygon(value: unknown): value is Polygon {
  return (
    isTagged(value, 'Polygon') &&
    isArray(value.coordinates) &&
    value.coordinates.length >= 3 &&
    value.coordinates.every((vertex) => isArray(vertex) && isOnEarth(vertex[0], vertex[1]))
  );
}
