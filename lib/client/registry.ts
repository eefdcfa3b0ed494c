import { ConfigError } from '../base/errors.ts';
import { getOwn } from '../base/json.ts';
import { Database } from '../orm/database.ts';
import { type BindingOptions, BoundRepository } from '../orm/entity/bound-repository.ts';
import { type EntityModel, shapeOf } from '../orm/entity/entity-model.ts';
import type { Store } from '../store/store.ts';
import { indexedDbStore, localStorageStore, memoryStore, sessionStorageStore } from './local/stores.ts';

const STORES = {
  memory: memoryStore,
  local: localStorageStore,
  session: sessionStorageStore,
  indexedDB: indexedDbStore,
};

type Medium = keyof typeof STORES | Store;

/** One kind of entity in a Registry: its properties, and where it is kept. */
export interface EntitySchema {
  readonly name: string;
  readonly model: EntityModel;
  /** Where the entities are kept: the Registry's Store if omitted. */
  readonly repository?: Medium | (BindingOptions & { readonly type?: Medium });
}

/**
 * Schemas by name, and a BoundRepository for each.
 *
 * @example
 * const model = { displayProperty: 'name', properties: [{ name: 'name' }] };
 * const registry = await new Registry().createSchemas([{ name: 'Users', model }]).createBoundRepositories();
 * (await registry.getRepository('Users').add({ name: 'Ann' })).displayValue; // => 'Ann'
 */
export class Registry {
  readonly #medium: Medium;
  readonly #schemas = new Map<string, EntitySchema>();
  readonly #repositories = new Map<string, BoundRepository>();

  constructor(medium: Medium = 'memory') {
    this.#medium = medium;
  }

  createSchemas(schemas: readonly EntitySchema[]): this {
    for (const schema of schemas) {
      if (this.#schemas.has(schema.name)) throw new ConfigError(`There is already a schema called ${schema.name}.`);
      this.#schemas.set(schema.name, schema);
    }
    return this;
  }

  /** Binds and loads a repository for each schema that has none. */
  async createBoundRepositories(): Promise<this> {
    for (const { name, model, repository = {} } of this.#schemas.values()) {
      if (this.#repositories.has(name)) continue;
      const { type = this.#medium, ...options } =
        typeof repository === 'string' || 'commit' in repository ? { type: repository } : repository;
      const store = typeof type === 'string' ? getOwn<() => Store>(STORES, type)?.() : type;
      if (!store) throw new ConfigError(`${name} needs a Store, or one of ${Object.keys(STORES)}.`);
      const bound = new BoundRepository(
        store instanceof Database ? store : new Database(store),
        shapeOf(name, model),
        options,
      );
      await bound.load();
      this.#repositories.set(name, bound);
    }
    return this;
  }

  getSchema(name: string): EntitySchema | undefined {
    return this.#schemas.get(name);
  }

  getRepository<T extends object = Record<string, unknown>>(name: string): BoundRepository<T> {
    const repository = this.#repositories.get(name);
    if (!repository)
      throw new ConfigError(`${name} is not bound: create its schema, then await createBoundRepositories.`);
    return repository as unknown as BoundRepository<T>;
  }
}
