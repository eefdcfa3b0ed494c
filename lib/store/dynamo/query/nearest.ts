// Finds the nearest points from index rows, which say where each is to within a few metres. It reads the map's unread
// cells nearest first, a few rows of each, and stops once none can hold a point as near as those that it has.
import { inParallel } from '../../../base/parallel.ts';
import { type GeoPoint, geoPoint } from '../../../model/tagged.ts';
import { cellHeight, cellOf, LEVELS, radiansToCell } from '../format/cells.ts';
import { END, idOf, POINT_PREFIX, TOP, valueKey } from '../format/sort-key.ts';
import { clipSpan, prefixSpan, type Span } from './spans.ts';
import { checkKeys, type Feed, type Leg, type Terrain, Walk } from './walk.ts';

export interface Vicinity {
  readonly from: GeoPoint;
  /** Points are wanted from `nearest` to `farthest`, in radians. */
  readonly nearest: number;
  readonly farthest: number;
  readonly legsOf: (span: Span) => readonly Leg[];
}

/** The rows of a cell that are still to be read. */
interface Region extends Span {
  readonly cell: string;
  readonly radians: number;
  readonly descending?: boolean;
  /** Rows to read at once, if there is reason to want more than usual. */
  readonly pace?: number;
}

/** How much farther a point can be than its row says. */
const BLUR = 3 * cellHeight(LEVELS);
const CELLS_AT_ONCE = 6;
const FEWEST_ROWS = 3;

/** A cell is read once it is no taller than this share of the search's reach. */
const TALLEST = 0.7;

export class NearestPoints implements Feed {
  readonly #terrain: Terrain;
  readonly #vicinity: Vicinity;
  readonly #seen = new Set<string>();
  #regions: Region[];
  #points: { readonly id: string; readonly radians: number }[] = [];

  /** The rows on either side of the centre's own show how far the search must reach at most. */
  constructor(terrain: Terrain, vicinity: Vicinity) {
    const centre = POINT_PREFIX + cellOf(vicinity.from);
    this.#terrain = terrain;
    this.#vicinity = vicinity;
    this.#regions = [
      { cell: '', radians: 0, low: centre, high: POINT_PREFIX + TOP },
      { cell: '', radians: 0, low: POINT_PREFIX, high: centre, descending: true },
    ];
  }

  get frontier(): string | undefined {
    const nearest = [...this.#regions.slice(0, 1), ...this.#points.slice(0, 1)].map(({ radians }) => radians);
    return nearest.length > 0 ? valueKey(Math.min(...nearest)) : undefined;
  }

  async take(count: number): Promise<string[]> {
    for (let isFirst = this.#seen.size === 0; ; isFirst = false) {
      const reach = Math.min(this.#vicinity.farthest, (this.#points[count - 1]?.radians ?? Math.PI) + BLUR);
      if (!isFirst) this.#regions = this.#regions.flatMap((region) => this.#narrowed(region, reach)).sort(byRadians);
      const due = this.#regions.slice(0, CELLS_AT_ONCE).filter(({ radians }) => radians <= reach);
      if (due.length === 0) {
        const near = this.#points.filter(({ radians }) => radians <= reach);
        return this.#points.splice(0, near.length).map(({ id }) => id);
      }
      const rows = Math.max(FEWEST_ROWS, Math.ceil(count / (isFirst ? 2 : 6)));
      const rests = await inParallel(due, (region) => this.#read(region, Math.max(rows, region.pace ?? 0)));
      this.#regions = [...rests.flat(), ...this.#regions.slice(due.length)];
      this.#points.sort(byRadians);
      checkKeys(this.#terrain, this.#seen.size);
    }
  }

  /** Takes in some rows, and returns what is left of the region. */
  async #read(region: Region, count: number): Promise<Region[]> {
    const { from, nearest, farthest, legsOf } = this.#vicinity;
    const walk = new Walk(this.#terrain, [legsOf({ low: region.low, high: region.high })], region.descending);
    const places = (await walk.takeRows(count)).map(({ place }) => place);
    // The walk stands on a row, which is as good as read.
    const { frontier } = walk;
    for (const place of frontier === undefined ? places : [...places, frontier]) {
      const radians = radiansToCell(from, cellAt(place));
      const isNew = this.#seen.size < this.#seen.add(place).size;
      if (isNew && radians + BLUR >= nearest && radians <= farthest) this.#points.push({ id: idOf(place), radians });
    }
    if (frontier === undefined) return [];
    const rest = { ...region, ...(region.descending ? { high: frontier } : { low: frontier + END }) };
    // The smallest cell that held these rows shows how close together points are here, so cut down to that.
    const [first, last] = [cellAt(places[0] ?? frontier), cellAt(frontier)];
    const crowded = last.slice(
      0,
      [...last, ''].findIndex((quarter, i) => quarter !== first[i]),
    );
    const cut = (each: Region): Region[] => {
      if (each.cell.length === LEVELS) return [{ ...each, pace: 2 * count }];
      return crowded.startsWith(each.cell) ? this.#quarters(each).flatMap(cut) : [each];
    };
    return cut(rest);
  }

  /** A region that reaches far beyond what is wanted is quartered, unread. */
  #narrowed(region: Region, reach: number): Region[] {
    const isWide =
      region.radians <= reach && region.cell.length < LEVELS && cellHeight(region.cell.length) > TALLEST * reach;
    return isWide ? this.#quarters(region).flatMap((quarter) => this.#narrowed(quarter, reach)) : [region];
  }

  #quarters(region: Region): Region[] {
    const { from, nearest, farthest } = this.#vicinity;
    const opposite = geoPoint(-from.latitude, from.longitude + (from.longitude > 0 ? -180 : 180));
    return ['0', '1', '2', '3'].flatMap((quarter) => {
      const cell = region.cell + quarter;
      const span = clipSpan(prefixSpan(POINT_PREFIX + cell), region.low, region.high);
      const radians = radiansToCell(from, cell);
      const isWanted = radians <= farthest && (nearest === 0 || Math.PI - radiansToCell(opposite, cell) >= nearest);
      return span && isWanted ? [{ ...span, cell, radians }] : [];
    });
  }
}

function cellAt(place: string): string {
  return place.slice(POINT_PREFIX.length, POINT_PREFIX.length + LEVELS);
}

function byRadians(a: { readonly radians: number }, b: { readonly radians: number }): number {
  return a.radians - b.radians;
}
