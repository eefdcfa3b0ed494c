// The map is halved both ways again and again, and a point is named by the quarter it falls in each time. So the
// points in a cell share a prefix, and an area is read as a few ranges of the index.
import { type GeoPoint, geoPoint } from '../../../model/tagged.ts';
import { radiansBetween } from '../../../query/geo.ts';

export interface Box {
  readonly south: number;
  readonly west: number;
  readonly north: number;
  readonly east: number;
}

/** The smallest cell is about two metres wide. */
export const LEVELS = 24;
const MOST_CELLS = 6;
const DEGREES = 180 / Math.PI;

/** Rounding must not push a point on the edge of an area out of its cover. */
const MARGIN = 1e-6;

export function cellOf({ latitude, longitude }: GeoPoint): string {
  return cellName(gridLine(latitude, 90, LEVELS), gridLine(longitude, 180, LEVELS), LEVELS);
}

/** The smallest cells of which a few cover `box`. */
export function coverBox({ south, west, north, east }: Box): string[] {
  for (let level = LEVELS; level > 0; level--) {
    const bottom = gridLine(south - MARGIN, 90, level);
    const left = gridLine(west - MARGIN, 180, level);
    const height = gridLine(north + MARGIN, 90, level) - bottom + 1;
    const width = gridLine(east + MARGIN, 180, level) - left + 1;
    if (height * width > MOST_CELLS) continue;
    return Array.from({ length: height * width }, (_, i) =>
      cellName(bottom + Math.floor(i / width), left + (i % width), level),
    );
  }
  return [''];
}

export function coverCircle({ latitude, longitude }: GeoPoint, radians: number): string[] {
  if (radians >= Math.PI / 2) return [''];
  const south = latitude - radians * DEGREES;
  const north = latitude + radians * DEGREES;
  if (south <= -90 || north >= 90) return coverBox({ south, north, west: -180, east: 180 });
  const reach = Math.asin(Math.min(1, Math.sin(radians) / Math.cos(latitude / DEGREES))) * DEGREES + MARGIN;
  // A circle that crosses the date line also lies a full turn to the east or west.
  const cells = [longitude - 360, longitude, longitude + 360]
    .filter((centre) => centre + reach >= -180 && centre - reach <= 180)
    .flatMap((centre) => coverBox({ south, north, west: centre - reach, east: centre + reach }));
  return [...new Set(cells)];
}

/** No point of the cell is nearer to `from` than this. */
export function radiansToCell(from: GeoPoint, cell: string): number {
  let { south, west, north, east }: Box = { south: -90, west: -180, north: 90, east: 180 };
  for (const quarter of cell) {
    const [latitude, longitude] = [(south + north) / 2, (west + east) / 2];
    [south, north] = quarter >= '2' ? [latitude, north] : [south, latitude];
    [west, east] = Number(quarter) % 2 ? [longitude, east] : [west, longitude];
  }
  // The nearest point lies on the nearest meridian: where that comes closest, or else at a corner.
  const meridians = west <= from.longitude && from.longitude <= east ? [from.longitude] : [west, east];
  const distances = meridians.flatMap((longitude) => {
    const across = Math.cos(from.latitude / DEGREES) * Math.cos((longitude - from.longitude) / DEGREES);
    const closest = Math.atan2(Math.sin(from.latitude / DEGREES), across) * DEGREES;
    const latitudes = [south, north, Math.max(south, Math.min(north, closest))];
    return latitudes.map((latitude) => radiansBetween(from, geoPoint(latitude, longitude)));
  });
  return Math.max(0, Math.min(...distances) - MARGIN / 10);
}

/** From south to north, in radians. A cell is at most twice as wide. */
export function cellHeight(level: number): number {
  return Math.PI / 2 ** level;
}

export function boxAround(points: readonly GeoPoint[]): Box {
  return points.reduce<Box>(
    (box, { latitude, longitude }) => ({
      south: Math.min(box.south, latitude),
      west: Math.min(box.west, longitude),
      north: Math.max(box.north, latitude),
      east: Math.max(box.east, longitude),
    }),
    { south: 90, west: 180, north: -90, east: -180 },
  );
}

function gridLine(degrees: number, extent: number, level: number): number {
  const lines = 2 ** level;
  return Math.max(0, Math.min(lines - 1, Math.floor(((degrees + extent) / (2 * extent)) * lines)));
}

function cellName(row: number, column: number, level: number): string {
  let name = '';
  for (let bit = level - 1; bit >= 0; bit--) name += ((row >> bit) & 1) * 2 + ((column >> bit) & 1);
  return name;
}
