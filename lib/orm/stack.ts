import { ConfigError, NotFoundError } from '../base/errors.ts';
import type { Model, ModelOptions } from '../model/model.ts';
import { type Example, modelByExample, type ShapeOf } from '../model/spellings/by-example.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { type Layer, layeredStore } from '../store/layers/layered-store.ts';
import { memoryStore } from '../store/memory/index.ts';
import type { Write } from '../store/store.ts';
import { Database } from './database.ts';
import { toRow } from './row.ts';
import { StackEmitter, type StackEvents } from './stack-events.ts';
import { StackModel } from './stack-model.ts';

/** Listens to a Stack's events, and may add layers to it. */
export interface Plugin {
  setup(stack: Stack): void | Promise<void>;
}

type ByExample<E> = StackModel<ShapeOf<E, 'output'>, ShapeOf<E, 'input'>>;

/**
 * Models by example over layered Stores, with plugins: a short spelling of a Database and its Repositories.
 *
 * @example
 * const Soda = await Stack.create().create.model('soda', { name: '', cost: 5 });
 * (await Soda.create({ name: 'cola' })).cost; // => 5
 */
export class Stack {
  readonly #events = new StackEmitter();
  readonly #layers: Layer[] = [];
  readonly #models = new Map<string, Model<object>>();
  #database: Database | undefined;
  #query: unknown;

  /** Over `database` if one is given, and otherwise over the layers that `use` adds, or memory if it adds none. */
  static create(database?: Database): Stack {
    const stack = new Stack();
    for (const model of database?.models.values() ?? []) stack.#models.set(model.name, model);
    if (database) stack.#open(database);
    return stack;
  }

  readonly create = {
    model: async <E extends Example>(name: string, example: E, options?: ModelOptions): Promise<ByExample<E>> =>
      this.add(modelByExample(name, example, options)),
  };

  readonly get = {
    model: async (name: string): Promise<StackModel | undefined> => {
      const model = this.#models.get(name);
      const { value } = await this.#events.raise('get-model', { name, value: model });
      if (value && value !== model) this.#register(value);
      return value && new StackModel(value as Model, this, this.#events);
    },
    context: async (): Promise<Record<string, unknown>> =>
      (await this.#events.raise('get-store-context', { layers: this.#layers, value: {} })).value,
  };

  readonly update = {
    /** Replaces a Model. Its objects stay as they are until they are next written. */
    model: async <E extends Example>(name: string, example: E, options?: ModelOptions): Promise<ByExample<E>> => {
      const { layout, undeclared } = this.#existing(name);
      return this.#announce('model-updated', modelByExample(name, example, { ...layout, undeclared, ...options }));
    },
  };

  readonly delete = {
    /** Forgets a Model. Its objects stay in the Stores. */
    model: async (target: string | { readonly name: string }): Promise<void> => {
      const model = this.#existing(typeof target === 'string' ? target : target.name);
      this.#models.delete(model.name);
      await this.#events.raise('model-deleted', { model });
    },
  };

  /** Made on first use, which fixes the layers. */
  get database(): Database {
    return (
      this.#database ?? this.#open(new Database(this.#layers.length > 0 ? layeredStore(this.#layers) : memoryStore()))
    );
  }

  /** Sets up a plugin, or adds a layer below those already there. */
  async use(part: Layer | Plugin): Promise<void> {
    if ('setup' in part) return part.setup(this);
    if (this.#database) throw new ConfigError('This Stack is in use: add layers before bootstrap, reads and writes.');
    this.#layers.push(part);
  }

  /** Adds a Model of any spelling. */
  async add<T extends object, Input extends object>(model: Model<T, Input>): Promise<StackModel<T, Input>> {
    if (this.#models.has(model.name)) throw new ConfigError(`The Model ${model.name} exists: use update.model.`);
    return this.#announce('model-created', model);
  }

  /** Call it once the Models and their symbols are complete, so that Stores and plugins can prepare for them. */
  async bootstrap(): Promise<void> {
    const { database } = this;
    const models = [...this.#models.values()];
    for (const { name, layout } of models) database.define(name, layout);
    await this.#events.raise('bootstrap', { models });
  }

  /** Returns the function that stops listening. */
  on<Name extends keyof StackEvents>(name: Name, listener: (event: StackEvents[Name]) => unknown): () => void {
    return this.#events.on(name, listener);
  }

  /** Keeps an object of the program's own queries, for whoever has the Stack. */
  setQuery<Queries>(query: Queries): void {
    this.#query = query;
  }

  getQuery<Queries>(): Queries | undefined {
    return this.#query as Queries | undefined;
  }

  #existing(name: string): Model<object> {
    const model = this.#models.get(name);
    if (!model) throw new NotFoundError(`This Stack has no Model ${name}: create it first.`);
    return model;
  }

  #register(model: Model<object>): void {
    if (Object.hasOwn(model.fields, 'save'))
      throw new ConfigError(`${model.name}.save would hide the method: name the field otherwise.`);
    this.#models.set(model.name, model);
    this.#database?.register(model);
  }

  async #announce<T extends object, Input extends object>(
    event: 'model-created' | 'model-updated',
    model: Model<T, Input>,
  ): Promise<StackModel<T, Input>> {
    this.#register(model);
    await this.#events.raise(event, { model });
    return new StackModel(model, this, this.#events);
  }

  #open(database: Database): Database {
    this.#database = database;
    for (const model of this.#models.values()) database.register(model);
    // From the Database, so that writes by a Repository or the Parse routes are heard too.
    database.on('commit', async (objects, writes) => {
      for (const [i, object] of objects.entries())
        await this.#report(await this.#whole(database, object, writes[i]), writes[i]?.kind);
    });
    return database;
  }

  /** An update with `keys` may give back only part of an object, and listeners are promised all of it. */
  async #whole(database: Database, object: StoredObject, write: Write | undefined): Promise<StoredObject> {
    const isHeard = this.#events.listeners('object-updated').length + this.#events.listeners('object-saved').length > 0;
    if (write?.kind !== 'update' || !write.keys || !isHeard) return object;
    return (await database.get([object], { removed: true }))[0] ?? object;
  }

  async #report(stored: StoredObject, kind: Write['kind'] | undefined): Promise<void> {
    const model = this.#models.get(stored.className);
    if (!model || kind === 'purge') return;
    const event = { model, object: toRow<Record<string, unknown>>(stored) };
    const change = kind === 'create' ? 'object-created' : 'object-updated';
    const names = stored.removed ? (['object-deleted'] as const) : ([change, 'object-saved'] as const);
    for (const name of names) await this.#events.raise(name, event);
  }
}
