// Objects are frozen maps of fields. What the server last said of one, and what was done to it since, is kept aside.

import { isObject, type Json, type JsonObject, mapValues } from '../../base/json.ts';
import { encodeValue } from '../../model/encode.ts';

export type Fields = Record<string, unknown>;
/** An object as the server has it. */
export type Saved<T extends object = Fields> = Readonly<T & { objectId: string; createdAt: Date; updatedAt: Date }>;

/** As on the wire: the object now, the body of the update that saves it, and the object as it was read. */
type History = readonly [row: JsonObject, changes: JsonObject, base?: JsonObject, className?: string];

const histories = /* @__PURE__ */ new WeakMap<object, History>();

/** An object that was written by hand, or copied, has no base. Saving it sends all its fields, under its changes. */
export function historyOf(object: object): History {
  return histories.get(object) ?? [encode(object), {}];
}

export function build<T>(...history: History): T {
  // The object's own times are the only dates that travel as bare strings.
  const object = Object.freeze(
    mapValues(history[0], (value, key) =>
      /^(cre|upd)atedAt$/.test(key) && typeof value === 'string' ? new Date(value) : decode(value),
    ),
  );
  histories.set(object, history);
  return object as T;
}

export function fromRow<T>(className: string, { __type, className: _, _version, ...row }: JsonObject): T {
  return build(row, {}, row, className);
}

/** In the values of `fields`, a fetched object becomes a pointer and a bare position a GeoPoint. */
export function encode(fields: object): JsonObject {
  return encodeValue(fields, [], (item, path) => {
    const className = histories.get(item)?.[3];
    if (!path.length) return item;
    if (className) return { __type: 'Pointer', className, objectId: (item as Fields).objectId };
    return Object.keys(item).sort().join() === 'latitude,longitude' ? { __type: 'GeoPoint', ...item } : item;
  }) as JsonObject;
}

export function decode(value: Json | undefined): unknown {
  if (Array.isArray(value)) return Object.freeze(value.map(decode));
  if (!isObject(value)) return value;
  if (value.__type === 'Date') return new Date(value.iso as string);
  if (value.__type === 'Object') return fromRow(value.className as string, value);
  return Object.freeze(mapValues(value, decode));
}
