import type { GeoPoint } from '../model/tagged.ts';

/** The radii that Parse uses to turn a distance into radians. */
export const EARTH_RADIUS = { kilometers: 6371, miles: 3958.8 } as const;

const RADIANS_PER_DEGREE = Math.PI / 180;

/** The great-circle distance, by the haversine formula. */
export function radiansBetween(a: GeoPoint, b: GeoPoint): number {
  const haversine = (degrees: number): number => Math.sin((degrees * RADIANS_PER_DEGREE) / 2) ** 2;
  const cosines = Math.cos(a.latitude * RADIANS_PER_DEGREE) * Math.cos(b.latitude * RADIANS_PER_DEGREE);
  const chord = haversine(a.latitude - b.latitude) + cosines * haversine(a.longitude - b.longitude);
  return 2 * Math.asin(Math.sqrt(Math.min(1, chord)));
}

/** Edges count as inside. As in MongoDB the box is flat, and either pair of opposite corners describes it. */
export function isInBox(point: GeoPoint, corner: GeoPoint, opposite: GeoPoint): boolean {
  const isBetween = (axis: 'latitude' | 'longitude'): boolean =>
    Math.min(corner[axis], opposite[axis]) <= point[axis] && point[axis] <= Math.max(corner[axis], opposite[axis]);
  return isBetween('latitude') && isBetween('longitude');
}

/** Edges count as inside, and are straight on a map of latitude against longitude. */
export function isInPolygon(point: GeoPoint, vertices: readonly GeoPoint[]): boolean {
  let inside = false;
  for (const [i, to] of vertices.entries()) {
    const from = vertices.at(i - 1) ?? to;
    const rise = to.latitude - from.latitude;
    const side =
      (to.longitude - from.longitude) * (point.latitude - from.latitude) - rise * (point.longitude - from.longitude);
    if (side === 0 && isInBox(point, from, to)) return true;
    const spansLatitude = from.latitude > point.latitude !== to.latitude > point.latitude;
    if (spansLatitude && side > 0 === rise > 0) inside = !inside;
  }
  return inside;
}
