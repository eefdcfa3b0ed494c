import { randomId } from '../../base/id.ts';
import type { JsonObject } from '../../base/json.ts';
import { inParallel } from '../../base/parallel.ts';
import type { Layout } from '../../model/layout.ts';
import type { Path } from '../../model/path.ts';
import type { DynamoConnection } from './connection.ts';
import { ContentionError } from './failure.ts';
import {
  type ClassRecord,
  currentIndexing,
  GUARDS,
  guardStamp,
  isFilling,
  readClass,
  withRevision,
  writeClass,
} from './format/class-record.ts';
import {
  crowdedPaths,
  type Indexing,
  indexingOf,
  likelyPaths,
  sameIndexing,
  withAdditions,
} from './format/indexing.ts';
import { CLASSES, classKey, FORMAT, guardKey, isStorable, type Key } from './format/keys.ts';
import { numberOf, type TableRow, textOf } from './format/rows.ts';
import { CLASS_CACHE_MS, FILLING_CACHE_MS, MAX_COMPLETE_PATHS, REQUEST_ATTEMPTS } from './limits.ts';
import { ABSENT, check, equals, type ItemAction, put, set } from './write/actions.ts';

/** A class's record as it was last read. */
export interface KnownClass {
  readonly record: ClassRecord;
  readonly text: string;
  /** No change with an earlier time can be logged any more. */
  readonly floor: number;
  readonly readAt: number;
}

/**
 * What this instance knows of each class. The stored record rules, not the layout that the instance was given, and
 * every commit checks one of the class's guard rows: so an instance that is behind finds out before it writes.
 */
export class Catalog {
  readonly layouts = new Map<string, Layout>();
  readonly #known = new Map<string, KnownClass>();
  #guard: number | undefined;

  /** In turn, so that the commits of one batch do not conflict with each other. */
  nextGuard(): number {
    this.#guard = ((this.#guard ?? Math.floor(Math.random() * GUARDS)) + 1) % GUARDS;
    return this.#guard;
  }

  has(className: string): boolean {
    return this.#known.has(className);
  }

  async list(connection: DynamoConnection): Promise<KnownClass[]> {
    const readAt = connection.settings.now();
    return (await connection.list({ partition: CLASSES })).map((row) => this.#remember(row, readAt));
  }

  async refresh(connection: DynamoConnection, className: string): Promise<KnownClass | undefined> {
    const readAt = connection.settings.now();
    const row = isStorable({ className, id: '' }) ? await connection.get(classKey(className)) : undefined;
    if (!row) this.#known.delete(className);
    return row && this.#remember(row, readAt);
  }

  async forReading(connection: DynamoConnection, className: string): Promise<KnownClass | undefined> {
    const known = this.#known.get(className);
    const age = Math.abs(connection.settings.now() - (known?.readAt ?? 0));
    const isFresh = known && (age < FILLING_CACHE_MS || (age < CLASS_CACHE_MS && !isFilling(known.record)));
    return isFresh ? known : this.refresh(connection, className);
  }

  /** The class, created if need be, and with every index that this instance's layout declares or `sample` calls for. */
  async forWriting(connection: DynamoConnection, className: string, sample: JsonObject): Promise<KnownClass> {
    const layout = this.layouts.get(className) ?? {};
    let known = this.#known.get(className) ?? (await this.refresh(connection, className));
    for (let attempt = 0; attempt < REQUEST_ATTEMPTS; attempt++) {
      await connection.settings.admit?.(className, known?.record.created);
      const spread = crowdedPaths(sample, known ? currentIndexing(known.record) : indexingOf(layout));
      const wanted = indexingOf(layout, { spread, complete: known ? [] : likelyPaths(sample) });
      const record = known ? extended(connection, known.record, wanted) : firstRecord(connection, className, wanted);
      if (record === known?.record) return known;
      known = (await this.save(connection, known, record)) ?? (await this.refresh(connection, className));
    }
    throw new ContentionError(`The indexes of ${className} keep being changed by others: try again.`);
  }

  /** Starts listing the objects that lack `path` in its index, if the class has room for another such path. */
  async complete(connection: DynamoConnection, known: KnownClass, path: Path): Promise<void> {
    if (currentIndexing(known.record).complete.length >= MAX_COMPLETE_PATHS) return;
    const record = extended(connection, known.record, indexingOf({}, { complete: [path] }));
    if (record !== known.record) await this.save(connection, known, record);
  }

  /** Replaces the record, unless someone else has. A new revision reaches all the guards at the same instant. */
  async save(
    connection: DynamoConnection,
    from: KnownClass | undefined,
    record: ClassRecord,
  ): Promise<KnownClass | undefined> {
    const { settings } = connection;
    const { className } = record;
    const text = writeClass(record);
    const guard = { Stamp: guardStamp(record), ...(!from && { Floor: 0 }) };
    const guards = record.revision === from?.record.revision ? [] : guardKeys(className);
    const isSaved = await connection.attempt([
      { Update: set(settings, classKey(className), { Record: text }, from ? equals('Record', from.text) : ABSENT) },
      ...guards.map((key) => (from ? { Update: set(settings, key, guard) } : put(settings, key, guard))),
    ]);
    if (!isSaved) return undefined;
    const known = { record: readClass(text), text, floor: from?.floor ?? 0, readAt: settings.now() };
    this.#known.set(className, known);
    return known;
  }

  /** The floor that a writer must respect, which during a sealing is ahead of the record's. */
  async floorAt(connection: DynamoConnection, className: string, guard: number): Promise<number> {
    return numberOf((await connection.get(guardKey(className, guard))) ?? {}, 'Floor');
  }

  /** Closes the change log before `floor`. The guards go first, so the record never promises more than they enforce. */
  async seal(connection: DynamoConnection, className: string, floor: number): Promise<void> {
    const expression = 'attribute_exists(#PK) AND (attribute_not_exists(#Floor) OR #Floor < :Floor)';
    const raise = (key: Key): Promise<boolean> =>
      connection.update(set(connection.settings, key, { Floor: floor }, { expression }));
    await inParallel(guardKeys(className), raise);
    await raise(classKey(className));
    await this.refresh(connection, className);
  }

  #remember(row: TableRow, readAt: number): KnownClass {
    const text = textOf(row, 'Record');
    const known = { record: readClass(text), text, floor: numberOf(row, 'Floor'), readAt };
    this.#known.set(known.record.className, known);
    return known;
  }
}

/** Holds if the class is still indexed as `record` says, and its log is open at `time`. */
export function guardCheck(connection: DynamoConnection, record: ClassRecord, guard: number, time: number): ItemAction {
  return check(connection.settings, guardKey(record.className, guard), {
    expression: '#Stamp = :stamp AND #Floor <= :time',
    values: { ':stamp': guardStamp(record), ':time': time },
  });
}

function guardKeys(className: string): Key[] {
  return Array.from({ length: GUARDS }, (_, guard) => guardKey(className, guard));
}

function firstRecord({ settings }: DynamoConnection, className: string, first: Indexing): ClassRecord {
  return {
    format: FORMAT,
    className,
    epoch: randomId(),
    created: settings.now(),
    revision: 1,
    indexings: { 1: first },
  };
}

function extended({ settings }: DynamoConnection, record: ClassRecord, wanted: Indexing): ClassRecord {
  const current = currentIndexing(record);
  const indexing = withAdditions(current, wanted);
  return sameIndexing(indexing, current) ? record : withRevision(record, indexing, settings.now());
}
