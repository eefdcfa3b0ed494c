import { DuplicateError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import type { Layout } from '../../model/layout.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import { rankedByDefault } from '../../query/order.ts';
import type { PatternEngine } from '../../query/pattern.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import { type Page, runQuery } from '../../query/run.ts';
import { applyWrite, changeOf, checkDistinct } from '../apply-write.ts';
import type { Change, ChangePage, ReadOptions, Store, Write } from '../store.ts';
import { claimsOf } from '../unique.ts';

/** Changes remembered for each class. */
const LOG_LENGTH = 10_000;

interface Table {
  readonly objects: Map<string, StoredObject>;
  /** The id that holds each unique claim. */
  claims: Map<string, string>;
  readonly log: Change[];
  /** How many changes have fallen off the log's start. */
  dropped: number;
}

interface Step {
  readonly write: Write;
  readonly before: StoredObject | undefined;
  readonly after: StoredObject;
}

/** Objects in Maps. The reference for what the other Stores must do. */
export class MemoryStore implements Store {
  readonly #tables = new Map<string, Table>();
  readonly #layouts = new Map<string, Layout>();
  readonly #patterns: PatternEngine;
  readonly #now: () => number;

  constructor(patterns: PatternEngine, now: () => number = Date.now) {
    this.#patterns = patterns;
    this.#now = now;
  }

  define(className: string, layout: Layout): void {
    this.#layouts.set(className, layout);
    const table = this.#tables.get(className);
    if (!table) return;
    const objects = [...table.objects.values()];
    table.claims = new Map(objects.flatMap((object) => claimsOf(object, layout).map(({ key }) => [key, object.id])));
  }

  async get(refs: readonly Ref[], { keys, removed }: ReadOptions = {}): Promise<(StoredObject | undefined)[]> {
    return refs.map((ref) => {
      const object = this.#read(ref);
      return object && (removed || !object.removed) ? project(object, keys) : undefined;
    });
  }

  async find(query: Query): Promise<Page> {
    const ranked = rankedByDefault(query, this.#layouts.get(query.className)?.words);
    return runQuery(this.#tables.get(query.className)?.objects.values() ?? [], ranked, this.#patterns);
  }

  async count({ className, filter, removed }: Query): Promise<number> {
    return (await this.find({ className, filter, removed })).objects.length;
  }

  async commit(writes: readonly Write[]): Promise<StoredObject[]> {
    checkDistinct(writes);
    const now = this.#now();
    const steps = writes.map((write): Step => {
      const before = this.#read(write);
      // A copy, so that the caller's later edits to its own value do not reach into the Store.
      return { write, before, after: structuredClone(applyWrite(before, write, now)) };
    });
    this.#checkClaims(steps);
    for (const step of steps) this.#release(step);
    for (const step of steps) this.#keep(step, now);
    return steps.map(({ after }) => after);
  }

  async changes(className: string, from: string | number): Promise<ChangePage> {
    const { log = [], dropped = 0 } = this.#tables.get(className) ?? {};
    const start =
      typeof from === 'string'
        ? Number(readCursor(from)[0]) - dropped
        : log.findLastIndex(({ time }) => time < from) + 1;
    const truncated = typeof from === 'string' ? start < 0 || start > log.length : start === 0 && dropped > 0;
    return {
      changes: log.slice(Math.max(0, start)),
      cursor: writeCursor([dropped + log.length]),
      more: false,
      truncated,
    };
  }

  async classes(): Promise<string[]> {
    return [...this.#tables.keys()];
  }

  #read({ className, id }: Ref): StoredObject | undefined {
    return this.#tables.get(className)?.objects.get(id);
  }

  /** Judges the commit as a whole, so that two objects can swap unique values. */
  #checkClaims(steps: readonly Step[]): void {
    for (const [className, ofClass] of groupBy(steps, ({ write }) => write.className)) {
      const written = new Set(ofClass.map(({ write }) => write.id));
      const taken = new Set<string>();
      for (const { index, key } of ofClass.flatMap(({ after }) => claimsOf(after, this.#layouts.get(className)))) {
        const holder = this.#tables.get(className)?.claims.get(key);
        if (taken.has(key) || (holder !== undefined && !written.has(holder))) {
          throw new DuplicateError(className, index.paths);
        }
        taken.add(key);
      }
    }
  }

  #release({ write: { className }, before }: Step): void {
    for (const { key } of claimsOf(before, this.#layouts.get(className)))
      this.#tables.get(className)?.claims.delete(key);
  }

  #keep({ write, before, after }: Step, now: number): void {
    const { className, id } = write;
    const table: Table = this.#tables.get(className) ?? { objects: new Map(), claims: new Map(), log: [], dropped: 0 };
    this.#tables.set(className, table);
    if (write.kind === 'purge') table.objects.delete(id);
    else table.objects.set(id, after);
    for (const { key } of claimsOf(after, this.#layouts.get(className))) table.claims.set(key, id);
    if (table.log.push(changeOf(before, after, write, now)) >= 2 * LOG_LENGTH) {
      table.dropped += table.log.splice(0, LOG_LENGTH).length;
    }
  }
}
