import { InputError } from '../base/errors.ts';
import type { Json } from '../base/json.ts';
import { encodeValue } from '../model/encode.ts';
import type { Operation } from '../model/operation.ts';
import { toPath } from '../model/path.ts';

type ByPath<T> = Readonly<Record<string, T>>;

/** Atomic changes by dotted path: `{ set: { 'address.city': 'Lyon' }, increment: { visits: 1 } }`. */
export interface Patch {
  readonly set?: ByPath<unknown>;
  readonly unset?: readonly string[];
  readonly increment?: ByPath<number>;
  readonly add?: ByPath<readonly unknown[]>;
  readonly addUnique?: ByPath<readonly unknown[]>;
  readonly remove?: ByPath<readonly unknown[]>;
}

/** The options of a Repository's `patch`. */
export interface PatchOptions {
  /** Fails with a SyncError unless the object is at this version. */
  readonly version?: number;
  /** The paths to return, or none. A large object is then not read whole. */
  readonly keys?: readonly string[];
}

const KINDS = ['set', 'unset', 'increment', 'add', 'addUnique', 'remove'];

export function toOperations(patch: Patch): Operation[] {
  const stray = Object.keys(patch).find((key) => !KINDS.includes(key));
  if (stray) throw new InputError(`A patch has no ${stray}. To change a field, write { set: { ${stray}: … } }.`);
  const [badAmount] = Object.entries(patch.increment ?? {}).find(([, amount]) => typeof amount !== 'number') ?? [];
  if (badAmount !== undefined) throw new InputError(`${badAmount} can only be incremented by a number.`);
  const each = (values: ByPath<unknown> = {}): { path: readonly string[]; value: Json }[] =>
    Object.entries(values).map(([key, value]) => ({ path: toPath(key), value: encodeValue(value, toPath(key)) }));
  return [
    ...each(patch.set).map((change): Operation => ({ kind: 'set', ...change })),
    ...(patch.unset ?? []).map((key): Operation => ({ kind: 'unset', path: toPath(key) })),
    ...each(patch.increment).map(({ path, value }): Operation => ({ kind: 'increment', path, amount: Number(value) })),
    ...(['add', 'addUnique', 'remove'] as const).flatMap((kind) =>
      each(patch[kind]).map(({ path, value }): Operation => ({ kind, path, values: [value].flat() })),
    ),
  ];
}
