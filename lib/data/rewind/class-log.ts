import { dateValue } from '../../model/tagged.ts';
import { and } from '../../query/query.ts';
import { CHANGE_RETENTION_MS } from '../../store/dynamo/limits.ts';
import { findAll } from '../../store/find-all.ts';
import type { Change, Store } from '../../store/store.ts';
import { LOG_DELAY_MS, LOG_MARGIN_MS, WINDOW_CHANGES } from './limits.ts';

/** The writes that a rewind undoes are those after `to`, up to and with `until`. */
export interface Span {
  readonly to: number;
  readonly until: number;
}

/** What was written to one class within a Span. It also remembers what an object's own versions cannot tell. */
export class ClassLog {
  readonly #store: Store;
  readonly #className: string;
  readonly #span: Span;
  readonly #reach: number;
  /** For each object, the number of the version that its first change replaced, if it existed. */
  readonly #replaced = new Map<string, number | undefined>();
  /** The first version of each object that came after `to`, but is dated before it. */
  readonly imports = new Map<string, number>();
  #isWhole: Promise<void> | undefined;

  constructor(store: Store, className: string, span: Span, now: number) {
    this.#store = store;
    this.#className = className;
    this.#span = span;
    this.#reach = now - CHANGE_RETENTION_MS + LOG_MARGIN_MS;
  }

  /** The changes after `time`, in runs of about `objects` objects. A run never ends within a millisecond. */
  async *windows(time: number, objects: number): AsyncGenerator<Change[]> {
    let window: Change[] = [];
    const ids = new Set<string>();
    for await (const change of this.#after(time)) {
      const isFull = ids.size >= objects || window.length >= WINDOW_CHANGES;
      if (isFull && change.time > (window.at(-1)?.time ?? 0)) {
        yield window;
        window = [];
        ids.clear();
      }
      this.#note(change);
      window.push(change);
      ids.add(change.id);
    }
    if (window.length > 0) yield window;
  }

  /** Learns of the changes that other slices deal with, too. */
  readWhole(): Promise<void> {
    const read = async (): Promise<void> => {
      for await (const change of this.#after(this.#span.to)) {
        const { id, kind, version } = change;
        const existed = kind === 'update' || kind === 'remove';
        if (!this.#replaced.has(id)) this.#replaced.set(id, existed ? version - 1 : undefined);
        this.#note(change);
      }
    };
    this.#isWhole ??= read();
    return this.#isWhole;
  }

  /** The number of the version that the object's first change replaced. None, if the id was not in use at `to`. */
  async replaced(id: string): Promise<number | undefined> {
    await this.readWhole();
    return this.#replaced.get(id);
  }

  #note({ id, version, dated }: Change): void {
    if (dated === undefined || dated > this.#span.to) return;
    this.imports.set(id, Math.min(version, this.imports.get(id) ?? version));
  }

  async *#after(time: number): AsyncGenerator<Change> {
    const end = this.#span.until + LOG_DELAY_MS;
    if (time < this.#reach) yield* this.#lastChanges(time, Math.min(this.#reach, end));
    const from = Math.max(time, this.#reach);
    let page = await this.#store.changes(this.#className, from + 1);
    if (page.truncated) return yield* this.#lastChanges(from, end);
    for (;;) {
      // An import's dates cannot show that it came after `until`.
      yield* page.changes.filter(({ time, dated }) => time > from && time <= (dated ? this.#span.until : end));
      if (!page.more || page.changes.some((change) => change.time > end)) return;
      page = await this.#store.changes(this.#className, page.cursor);
    }
  }

  /** Where the log no longer reaches, the index of `updatedAt` still has each object's last change. */
  async *#lastChanges(after: number, end: number): AsyncGenerator<Change> {
    const className = this.#className;
    const path = ['updatedAt'];
    const filter = and([
      { kind: 'gt', path, value: dateValue(after) },
      { kind: 'lte', path, value: dateValue(end) },
    ]);
    const query = { className, filter, order: [{ path }], keys: [], removed: true };
    for await (const { id, version, mtime, ctime, removed } of findAll(this.#store, query, 100)) {
      const kind = ctime > this.#span.to ? 'create' : removed ? 'remove' : 'update';
      yield { className, id, version, kind, time: mtime };
    }
  }
}
