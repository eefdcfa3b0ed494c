// How a Database gives and takes only the shape that a Model has today, whatever is stored.
import { ValidationError } from '../base/errors.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import { type Migration, type Migrations, type MigrationsDefinition, planMigrations } from '../model/migrations.ts';
import type { Model } from '../model/model.ts';
import type { Path } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { compileFilter } from '../query/evaluate.ts';
import { linearPatterns } from '../query/linear-pattern.ts';
import { project } from '../query/project.ts';
import { fieldFilters } from '../query/query.ts';
import type { Store, Write } from '../store/store.ts';
import { upgrade, upgraded, withoutFields } from './upgrade.ts';

/** The part of a Store that objects pass through. */
export type ObjectStore = Pick<Store, 'get' | 'find' | 'commit' | 'history'>;

/** Migrations bring the code that runs them, so that it is in no bundle without them, such as a browser's. */
export interface RunningMigrations extends Migrations {
  over(store: Store, models: ReadonlyMap<string, Model<object>>): ObjectStore;
}

/**
 * The steps from a class's earlier shapes to its Model's, oldest first. Reads give the new shape at once, and
 * `selvedge migrate` stores it.
 *
 * @example
 * const Product = defineModel({
 *   typeName: 'Product',
 *   fields: { title: { required: true }, price: { type: 'number' } },
 *   migrations: defineMigrations([
 *     { rename: 'name', to: 'title' },
 *     { convert: 'price', from: 'string', with: (text) => Number(text) },
 *   ]),
 * });
 */
export function defineMigrations(steps: readonly Migration[]): MigrationsDefinition {
  return { plan: (className, fields): RunningMigrations => ({ ...planMigrations(className, steps, fields), over }) };
}

function over(store: Store, models: ReadonlyMap<string, Model<object>>): ObjectStore {
  const shown = (object: StoredObject): StoredObject => inNewShape(models.get(object.className), object);
  const history = store.history?.bind(store);
  return {
    async get(refs, options) {
      const keys = options?.keys;
      if (!refs.some(({ className }) => isMigrated(models.get(className), keys))) return store.get(refs, options);
      const found = await store.get(refs, { ...options, keys: undefined });
      return found.map((object) => object && project(shown(object), keys));
    },

    async find(query) {
      const { className, filter, keys } = query;
      const filtered = fieldFilters(filter).map(({ path }) => path);
      if (!isMigrated(models.get(className), keys && [...keys, ...filtered])) return store.find(query);
      const page = await store.find({ ...query, keys: undefined });
      // An object may match only in its old shape, as a draft does "not a draft" before its status is filled in.
      const matches = filter && isMigrated(models.get(className), filtered) && compileFilter(filter, linearPatterns);
      const objects = page.objects.flatMap((stored) => {
        const object = shown(stored);
        return object === stored || !matches || matches(object) ? [project(object, keys)] : [];
      });
      return { ...page, objects };
    },

    async commit(writes, options) {
      const upgrading = writes.map((write) => withUpgrade(write, models.get(write.className)));
      return (await store.commit(upgrading, options)).map(shown);
    },

    history: history && (async (ref) => (await history(ref)).map(shown)),
  };
}

/** `object` as programs see it. An old name that is still stored is hidden, since no access rule covers it. */
function inNewShape(model: Model<object> | undefined, object: StoredObject): StoredObject {
  if (!model?.migrations) return object;
  const data = withoutFields(upgraded(model, object).data, [...model.migrations.retired.keys()]);
  return data === object.data ? object : { ...object, data };
}

/** Whether what is at `paths` can depend on a migration, which takes the whole object. */
function isMigrated(model: Model<object> | undefined, paths: readonly Path[] = [[]]): boolean {
  const steps = model?.migrations?.steps ?? [];
  return steps.some(({ names }) => paths.some(([key]) => key === undefined || names.includes(key)));
}

/** A write that its Model has checked, made to upgrade its object in the same atomic step. */
function withUpgrade(write: Write, model: Model<object> | undefined): Write {
  if (!model?.migrations) return write;
  if (write.kind === 'create') {
    checkNames(model.migrations, Object.keys(write.data));
    return { ...write, data: upgrade(model, { ...write, ctime: write.ctime ?? Date.now() }).data };
  }
  if (write.kind !== 'update' && write.kind !== 'remove') return write;
  const guard = write.guard && ((before: StoredObject) => write.guard?.(inNewShape(model, before)));
  if (write.kind === 'remove') return { ...write, guard, keys: undefined };

  const written = write.operations.flatMap((operation) => {
    if (operation.kind === 'unset') return [];
    return operation.kind === 'set' && operation.path.length === 0 && isObject(operation.value)
      ? Object.keys(operation.value)
      : operation.path.slice(0, 1);
  });
  checkNames(model.migrations, written);
  // A new value settles a field that was stuck, so what waited under its old names goes.
  const settled = write.operations.filter(
    ({ kind, path }) => path.length === 1 && (kind === 'set' || kind === 'unset'),
  );
  const outdated = [...model.migrations.retired].flatMap(([old, field]) =>
    settled.some(({ path }) => path[0] === field) ? [old] : [],
  );
  const reshape = (object: StoredObject): JsonObject => withoutFields(upgrade(model, object).data, outdated);
  return { ...write, guard, keys: undefined, reshape };
}

function checkNames({ retired }: Migrations, names: readonly string[]): void {
  const issues = names
    .filter((name) => retired.has(name))
    .map((name) => {
      const message = retired.get(name) ? `has been renamed to ${retired.get(name)}` : 'has been dropped';
      return { path: [name], code: 'retired', message };
    });
  if (issues.length > 0) throw new ValidationError(issues);
}
