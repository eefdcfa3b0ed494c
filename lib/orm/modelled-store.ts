import { Emitter } from '../base/emitter.ts';
import { UnknownOutcomeError } from '../base/errors.ts';
import type { Layout } from '../model/layout.ts';
import type { Model } from '../model/model.ts';
import type { Ref, StoredObject } from '../model/stored-object.ts';
import type { Query } from '../query/query.ts';
import type { Page } from '../query/run.ts';
import type { ChangePage, CommitOptions, ReadOptions, Slice, SliceReport, Store, Write } from '../store/store.ts';
import { checkWrite } from './check-write.ts';
import type { ObjectStore, RunningMigrations } from './define-migrations.ts';
import { includeRows } from './include.ts';

export interface DatabaseEvents {
  /** After a commit, and before its caller hears of it. Listeners are awaited. */
  commit: [objects: readonly StoredObject[], writes: readonly Write[]];
  /** A commit's outcome is unknown, so its writes may stand. */
  unsettled: [writes: readonly Write[]];
  /** A `commit` listener failed. The write stands. */
  error: [error: unknown];
}

/** A Database without its Repositories, which is all that a Session needs, and so all that its browser loads. */
export class ModelledStore extends Emitter<DatabaseEvents> implements Store {
  readonly store: Store;
  /** Whether a new object's id comes from its `name`, `username` or `email`, where its Model names no id fields. */
  readonly impliedIds: boolean;
  readonly #models = new Map<string, Model<object>>();
  readonly #layouts = new Map<string, Layout>();
  readonly #lastSteps = new Map<string, (write: Write) => Promise<Write>>();
  /** The Store, behind the Models' migrations if there are any. */
  #objects: ObjectStore;

  constructor(store: Store, models: readonly Model<object>[] = [], { impliedIds = true } = {}) {
    super();
    this.#objects = store;
    this.impliedIds = impliedIds;
    this.store = store;
    for (const model of models) this.register(model);
  }

  register(model: Model<object>): void {
    if (this.#models.get(model.name) === model) return;
    this.#models.set(model.name, model);
    this.define(model.name, model.layout);
    if (model.migrations) this.#objects = (model.migrations as RunningMigrations).over(this.store, this.#models);
  }

  get models(): ReadonlyMap<string, Model<object>> {
    return this.#models;
  }

  /** Has every write to a class pass through `step`, after its Model has checked it. */
  finishWrites(className: string, step: (write: Write) => Promise<Write>): void {
    this.#lastSteps.set(className, step);
  }

  async commit(writes: readonly Write[], options?: CommitOptions): Promise<StoredObject[]> {
    const checked = writes.map((write) => checkWrite(write, this.#models.get(write.className)));
    for (const [i, write] of checked.entries()) {
      const step = this.#lastSteps.get(write.className);
      if (step) checked[i] = await step(write);
    }
    const objects = await this.#objects.commit(checked, options).catch((error: unknown) => {
      if (error instanceof UnknownOutcomeError) this.emit('unsettled', checked);
      throw error;
    });
    // Throwing would tell the caller that a write which stands was refused, and one listener must not stop another.
    await Promise.allSettled(
      this.listeners('commit').map(async (listener) => {
        try {
          await listener(objects, checked);
        } catch (error) {
          if (this.emit('error', error).length === 0) console.error(error);
        }
      }),
    );
    return objects;
  }

  async find(query: Query): Promise<Page> {
    const page = await this.#objects.find(query);
    if (!query.include?.length) return page;
    return { ...page, objects: await includeRows(this, page.objects, query.include) };
  }

  get(refs: readonly Ref[], options?: ReadOptions): Promise<(StoredObject | undefined)[]> {
    return this.#objects.get(refs, options);
  }

  count(query: Query): Promise<number> {
    return this.store.count(query);
  }

  changes(className: string, from: string | number): Promise<ChangePage> {
    return this.store.changes(className, from);
  }

  classes(): Promise<string[]> {
    return this.store.classes();
  }

  define(className: string, layout: Layout): void {
    this.store.define(className, layout);
    this.#layouts.set(className, layout);
  }

  /** How a class is kept, as it was last defined. */
  layoutOf(className: string): Layout | undefined {
    return this.#layouts.get(className);
  }

  async maintain(slice: Slice): Promise<SliceReport> {
    return (await this.store.maintain?.(slice)) ?? { done: true, counts: {} };
  }

  /** The versions that are still kept, newest first. A Store without history keeps only the present one. */
  async history(ref: Ref): Promise<StoredObject[]> {
    const versions = await (this.#objects.history?.(ref) ?? this.get([ref], { removed: true }));
    return versions.filter((version) => version !== undefined);
  }
}
