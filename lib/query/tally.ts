import type { Json } from '../base/json.ts';
import { type Path, valueAt } from '../model/path.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { equalityKey } from './compare.ts';
import { fieldElements, fieldValues } from './field-values.ts';
import type { TallyKey } from './query.ts';
import type { Tally } from './run.ts';

/** The one value at `path`. An array is one value here: a group does not look through it as a filter does. */
export function groupedValue(object: StoredObject, path: Path): Json | undefined {
  return path.length === 1 ? fieldValues(object, path)[0] : valueAt(object.data, path);
}

/** The values under which `object` is counted. */
export function talliedValues(object: StoredObject, { path, each }: TallyKey): Json[] {
  if (!each) return [path.length === 0 ? null : (groupedValue(object, path) ?? null)];
  const elements = fieldElements(object, path).filter((value) => value !== undefined && value !== null);
  return [...new Map(elements.map((value) => [equalityKey(value), value])).values()];
}

/** Counts values, and lists them as they first came. */
export class Tallies {
  readonly #counts = new Map<string, Tally>();

  add(value: Json, count = 1): void {
    const key = equalityKey(value);
    const known = this.#counts.get(key);
    this.#counts.set(key, { value: known ? known.value : value, count: (known?.count ?? 0) + count });
  }

  list(): Tally[] {
    return [...this.#counts.values()];
  }
}
