// How a Database gives and takes only the shape that a Model has today, whatever is stored.
import { ValidationError } from '../base/errors.ts';
import { isObject, type JsonObject } from '../base/json.ts';
import type { Model } from '../model/model.ts';
import type { Path } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import type { Write } from '../store/store.ts';
import { upgrade, upgraded, withoutFields } from './upgrade.ts';

/** `object` as programs see it. An old name that is still stored is hidden, since no access rule covers it. */
export function inNewShape(model: Model<object> | undefined, object: StoredObject): StoredObject {
  if (!model?.migrations.steps.length) return object;
  const data = withoutFields(upgraded(model, object).data, [...model.migrations.retired.keys()]);
  return data === object.data ? object : { ...object, data };
}

/** Whether what is at `paths` can depend on a migration, which takes the whole object. */
export function isMigrated(model: Model<object> | undefined, paths: readonly Path[] = [[]]): boolean {
  const steps = model?.migrations.steps ?? [];
  return steps.some(({ names }) => paths.some(([key]) => key === undefined || names.includes(key)));
}

/** A write that its Model has checked, made to upgrade its object in the same atomic step. */
export function withUpgrade(write: Write, model: Model<object> | undefined): Write {
  if (!model?.migrations.steps.length) return write;
  if (write.kind === 'create') {
    checkNames(model, Object.keys(write.data));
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
  checkNames(model, written);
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

function checkNames({ migrations: { retired } }: Model<object>, names: readonly string[]): void {
  const issues = names
    .filter((name) => retired.has(name))
    .map((name) => {
      const message = retired.get(name) ? `has been renamed to ${retired.get(name)}` : 'has been dropped';
      return { path: [name], code: 'retired', message };
    });
  if (issues.length > 0) throw new ValidationError(issues);
}
