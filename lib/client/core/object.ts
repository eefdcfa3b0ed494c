// Objects are frozen maps of fields. What the server last said of one, and what was done to it since, is kept aside.
import { encodeValue } from '../../model/encode.ts';
import { isArray, isObject, type Json, type JsonObject, mapValues } from '../../model/json.ts';
import { applyOperations, type Operation } from '../../model/operation.ts';
import { geoPoint, pointer } from '../../model/tagged.ts';

export type Fields = Record<string, unknown>;
export type Saved<T extends object = Fields> = Readonly<T & { objectId: string; createdAt: Date; updatedAt: Date }>;

export interface History {
  readonly className?: string;
  readonly base: JsonObject;
  readonly operations: readonly Operation[];
}

const histories = /* @__PURE__ */ new WeakMap<object, History>();

/** An object that was written by hand is all changes, but for its id and times. */
export function historyOf(object: object): History {
  const known = histories.get(object);
  if (known) return known;
  const { objectId, createdAt, updatedAt, ...fields } = object as Fields;
  const operations = Object.entries(encode(fields) as JsonObject).map(
    ([key, value]): Operation => ({ kind: 'set', path: [key], value }),
  );
  return { base: encode({ objectId, createdAt, updatedAt }) as JsonObject, operations };
}

export function build<T>(history: History): T {
  const { _version, ...row } = applyOperations(history.base, history.operations);
  const object = Object.freeze(
    mapValues(row, (value, key) =>
      /^(cre|upd)atedAt$/.test(key) && typeof value === 'string' ? new Date(value) : decode(value),
    ),
  );
  histories.set(object, history);
  return object as T;
}

export function fromRow<T>(className: string, { __type, className: _, ...base }: JsonObject): T {
  return build({ className, base, operations: [] });
}

/** The value of `field`, or a map of fields. In a value, a fetched object is a pointer and a bare position a GeoPoint. */
export function encode(value: unknown, field?: string): Json {
  return encodeValue(value, field ? [field] : [], (object, path) => {
    const item = object as Fields;
    if (path.length === 0) return item;
    const className = histories.get(item)?.className;
    if (className) return pointer(className, item.objectId as string);
    const isPoint = Object.keys(item).sort().join() === 'latitude,longitude';
    return isPoint ? geoPoint(item.latitude as number, item.longitude as number) : item;
  });
}

export function decode(value: Json): unknown {
  if (isArray(value)) return Object.freeze(value.map(decode));
  if (!isObject(value)) return value;
  if (value.__type === 'Date') return new Date(value.iso as string);
  if (value.__type === 'Object') return fromRow(value.className as string, value);
  return Object.freeze(mapValues(value, decode));
}
