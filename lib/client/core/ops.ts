// Each function returns a new object that shows the change, and remembers it for Save. A field may be a dotted path.
import type { Json } from '../../model/json.ts';
import type { Operation } from '../../model/operation.ts';
import { toPath } from '../../model/path.ts';
import { build, encode, type Fields, historyOf } from './object.ts';

export function set<T extends object, Changes extends object>(
  object: T,
  changes: Changes,
): Readonly<Omit<T, keyof Changes> & Changes> {
  return change(
    object,
    ...Object.entries(changes).map(([field, value]): Operation => {
      const path = toPath(field);
      return value === undefined ? { kind: 'unset', path } : { kind: 'set', path, value: encode(value, field) };
    }),
  );
}

export function unset<T extends object, F extends string>(object: T, field: F): Readonly<Omit<T, F>> {
  return change(object, { kind: 'unset', path: toPath(field) });
}

export function increment<T extends object>(object: T, field: string, amount = 1): Readonly<T & Fields> {
  return change(object, { kind: 'increment', path: toPath(field), amount });
}

type ArrayOperation = <T extends object>(object: T, field: string, items: unknown) => Readonly<T & Fields>;

export const add: ArrayOperation = /* @__PURE__ */ onArray('add');
export const addUnique: ArrayOperation = /* @__PURE__ */ onArray('addUnique');
export const remove: ArrayOperation = /* @__PURE__ */ onArray('remove');

/** Drops the unsaved changes to one field, or to all. */
export function revert<T extends object>(object: T, field?: string): Readonly<T> {
  const history = historyOf(object);
  return build({ ...history, operations: history.operations.filter(({ path }) => field && path[0] !== field) });
}

function onArray(kind: 'add' | 'addUnique' | 'remove'): ArrayOperation {
  return (object, field, items) =>
    change(object, { kind, path: toPath(field), values: encode([items].flat(), field) as Json[] });
}

function change<T>(object: object, ...operations: Operation[]): T {
  const history = historyOf(object);
  return build({ ...history, operations: [...history.operations, ...operations] });
}
