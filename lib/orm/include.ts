import { isArray, isObject, type Json, type JsonObject, mapValues } from '../model/json.ts';
import { toEmbedded } from '../model/parse-row.ts';
import type { Path } from '../model/path.ts';
import { type Ref, refKey, type StoredObject } from '../model/stored-object.ts';
import { isPointer, type Pointer } from '../model/tagged.ts';

/**
 * Reads the objects that pointers at `path` name, giving `undefined` for those that are gone or hidden. `uses` says how
 * many pointers name each, so that a loader can refuse an answer that would be too large.
 */
export type LoadIncluded = (
  refs: readonly Ref[],
  path: Path,
  uses: readonly number[],
) => Promise<readonly (StoredObject | undefined)[]>;

/**
 * Replaces the pointers along each of `paths` by their objects, with one `load` for each step. The key `*` stands for
 * every field. A pointer whose object cannot be loaded is dropped, as in Parse.
 */
export async function includePointers(
  objects: readonly StoredObject[],
  paths: readonly Path[],
  load: LoadIncluded,
): Promise<readonly StoredObject[]> {
  const prefixes = paths.flatMap((path) => path.map((_, i) => path.slice(0, i + 1)));
  let result = objects;
  for (const path of new Map(prefixes.map((prefix) => [JSON.stringify(prefix), prefix])).values()) {
    const refs = new Map<string, Ref>();
    const uses = new Map<string, number>();
    const note = (found: Pointer): undefined => {
      const key = keyOf(found);
      refs.set(key, { className: found.className, id: found.objectId });
      uses.set(key, (uses.get(key) ?? 0) + 1);
    };
    for (const { data } of result) replacePointers(data, path, note);
    if (refs.size === 0) continue;
    const loaded = (await load([...refs.values()], path, [...uses.values()])).filter((object) => object !== undefined);
    const embedded = new Map(loaded.map((object) => [refKey(object), toEmbedded(object)]));
    result = result.map((object) => ({
      ...object,
      data: replacePointers(object.data, path, (found) => embedded.get(keyOf(found))) as JsonObject,
    }));
  }
  return result;
}

function keyOf({ className, objectId }: Pointer): string {
  return refKey({ className, id: objectId });
}

function replacePointers(value: Json, path: Path, replace: (found: Pointer) => Json | undefined): Json | undefined {
  if (isArray(value))
    return value.map((item) => replacePointers(item, path, replace)).filter((item) => item !== undefined);
  const [next, ...rest] = path;
  if (next === undefined) return isPointer(value) ? replace(value) : value;
  if (!isObject(value)) return value;
  const replaced = mapValues(value, (child, key) =>
    next === key || next === '*' ? replacePointers(child, rest, replace) : child,
  );
  return Object.fromEntries(Object.entries(replaced).filter(([, child]) => child !== undefined)) as JsonObject;
}
