import { QueryError } from '../../../base/errors.ts';
import { inParallel } from '../../../base/parallel.ts';
import { compareStrings } from '../../../query/compare.ts';
import type { DynamoConnection } from '../connection.ts';
import type { Derived } from '../format/indexing.ts';
import { indexPartition } from '../format/keys.ts';
import { type TableRow, textOf } from '../format/rows.ts';
import { idOf, TOP } from '../format/sort-key.ts';
import { KEY_BUDGETS } from '../limits.ts';
import { clipSpan, type Span } from './spans.ts';

/** A range of one index. A row's place in the walk is its sort key, with `label` instead of `prefix`. */
export interface Leg extends Span {
  readonly index: string;
  readonly prefix?: string;
  readonly label?: string;
  /** Set if the index is a derived one, which may not list the strays. */
  readonly derived?: Derived;
}

export interface Terrain {
  readonly connection: DynamoConnection;
  readonly className: string;
  readonly shards: number;
  readonly maxKeys?: number | undefined;
}

/** Gives ids in the order of their places. */
export interface Feed {
  /** No id that is still to come has a place before this one. */
  readonly frontier: string | undefined;
  take(count: number, passed?: string): Promise<string[]>;
}

export interface Entry {
  readonly place: string;
  readonly id: string;
}

interface Stream {
  readonly leg: Leg;
  readonly partition: string;
  /** Read and not yet taken, the next one last. */
  entries: Entry[];
  /** The place of the last row read. */
  reached?: string;
  next?: TableRow;
  isDone: boolean;
}

/** With up to this many ranges, each is asked for a whole page, in case all the rows come from it. */
const FULL_PAGES = 4;
const SMALLEST_PAGE = 8;

/** Rows at a time, when all are wanted. */
export const KEY_ROUND = 5000;

/** Reads the ranges of each stage merged in order, and the stages one after another. */
export class Walk implements Feed {
  readonly #connection: DynamoConnection;
  readonly #direction: number;
  #stages: Stream[][];

  constructor({ connection, className, shards }: Terrain, stages: readonly (readonly Leg[])[], descending = false) {
    this.#connection = connection;
    this.#direction = descending ? -1 : 1;
    const streamsOf = (leg: Leg): Stream[] =>
      Array.from({ length: shards }, (_, shard) => ({
        leg,
        partition: indexPartition(className, shard, leg.index),
        entries: [],
        isDone: false,
      }));
    this.#stages = stages.map((legs) => legs.flatMap(streamsOf));
    this.#prune();
  }

  get isDone(): boolean {
    return this.#stages.length === 0;
  }

  get frontier(): string | undefined {
    const stream = this.#hindmost();
    return stream && this.#boundOf(stream);
  }

  async take(count: number, passed?: string): Promise<string[]> {
    return (await this.takeRows(count, passed)).map(({ id }) => id);
  }

  /** Up to `count` more rows: fewer at the end of a stage. Rows at the place `passed` do not count. */
  async takeRows(count: number, passed?: string): Promise<Entry[]> {
    const rows: Entry[] = [];
    const [stage] = this.#stages;
    while (rows.length < count && stage && this.#stages[0] === stage) {
      const starved = stage.filter(({ entries, isDone }) => entries.length === 0 && !isDone);
      const share = Math.max(SMALLEST_PAGE, Math.ceil((count * FULL_PAGES) / starved.length));
      // One more than is wanted shows where the walk stands, and another makes up for a passed row.
      await inParallel(starved, (stream) => this.#fill(stream, Math.min(count, share) + (passed ? 2 : 1)));
      while (rows.length < count) {
        const entry = this.#hindmost()?.entries.pop();
        if (!entry) break;
        if (entry.place !== passed) rows.push(entry);
      }
      this.#prune();
    }
    return rows;
  }

  #hindmost(): Stream | undefined {
    let first: Stream | undefined;
    for (const stream of this.#stages[0] ?? []) {
      if (stream.isDone && stream.entries.length === 0) continue;
      if (!first || compareStrings(this.#boundOf(stream), this.#boundOf(first)) * this.#direction < 0) first = stream;
    }
    return first;
  }

  #boundOf({ entries, reached, leg }: Stream): string {
    return entries.at(-1)?.place ?? reached ?? placeOf(leg, this.#direction > 0 ? leg.low : leg.high);
  }

  #prune(): void {
    this.#stages = this.#stages.filter((stage) => stage.some(({ entries, isDone }) => !isDone || entries.length > 0));
  }

  async #fill(stream: Stream, size: number): Promise<void> {
    const { leg, partition } = stream;
    const scope = { partition, low: leg.low, high: leg.high, descending: this.#direction < 0, attributes: ['SK'] };
    const { rows, next } = await this.#connection.page(scope, size, stream.next);
    const keys = rows.map((row) => textOf(row, 'SK')).reverse();
    stream.entries = keys.map((key) => ({ place: placeOf(leg, key), id: idOf(key) }));
    stream.reached = stream.entries[0]?.place ?? stream.reached;
    stream.next = next;
    stream.isDone = !next;
  }
}

/** All the rows of `legs`, in no order. */
export async function allRows(terrain: Terrain, legs: readonly Leg[]): Promise<Entry[]> {
  const walks = legs.map((leg) => new Walk(terrain, [[leg]]));
  const rows: Entry[] = [];
  await inParallel(walks, async (walk) => {
    while (!walk.isDone) checkKeys(terrain, rows.push(...(await walk.takeRows(KEY_ROUND))));
  });
  return rows;
}

export function checkKeys({ connection, className, maxKeys = Infinity }: Terrain, keys: number): void {
  const most = Math.min(maxKeys, KEY_BUDGETS * connection.settings.readBudget);
  if (keys <= most) return;
  throw new QueryError(`The query on ${className} needs over ${most} index rows: narrow it, or keep a counter.`);
}

/** What is left of `leg` from the places that start with `group` onwards. */
export function resumeLeg(leg: Leg, group: string, descending: boolean): Leg[] {
  const { prefix = '', label = '' } = leg;
  if (label.startsWith(group)) return [leg];
  if (!group.startsWith(label)) return compareStrings(label, group) < 0 === descending ? [leg] : [];
  const key = prefix + group.slice(label.length);
  return [(descending ? clipSpan(leg, '', key + TOP) : clipSpan(leg, key, leg.high)) ?? []].flat();
}

function placeOf({ label = '', prefix = '' }: Leg, sortKey: string): string {
  return label + sortKey.slice(prefix.length);
}
