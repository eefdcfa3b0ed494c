import { type Issue, messageOf, ValidationError } from '../base/errors.ts';
import { getOwn, isArray, isObject, type Json, type JsonObject, mapValues } from '../base/json.ts';
import { encodeValue } from '../model/encode.ts';
import type { PlannedStep } from '../model/migrations.ts';
import type { Model } from '../model/model.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { isTagged } from '../model/tagged.ts';
import { decodeValue } from './row.ts';

type Subject = Pick<StoredObject, 'id' | 'ctime' | 'data'>;

export interface Upgrade {
  /** The very data that was given, if no step applied. */
  readonly data: JsonObject;
  /** The fields that could not be converted, and so are as they were. */
  readonly stuck: readonly Issue[];
}

/**
 * An object's data after its Model's migrations, as it should be stored. A field has all of its steps or none. While one
 * is stuck nothing is dropped, since a mended step may need it.
 */
export function upgrade(model: Model<object>, object: Subject): Upgrade {
  const stuck: Issue[] = [];
  for (;;) {
    const isStuck = ({ field, step }: PlannedStep): boolean =>
      stuck.some(({ path }) => path[0] === field || 'drop' in step);
    const steps = model.migrations?.steps.filter((step) => !isStuck(step)) ?? [];
    const computed = new Set<string>();
    let { data } = object;
    let field = '';
    try {
      for (const planned of steps) {
        field = planned.field;
        const before = data;
        data = take(model, planned, { ...object, data });
        if (data !== before && isComputing(planned)) computed.add(field);
      }
      for (field of computed) {
        const processor = getOwn(model.processors, field);
        if (processor) data = put(data, field, processor.process(getOwn(data, field), 'update'));
      }
      return { data, stuck };
    } catch (error) {
      const own = error instanceof ValidationError && error.issues[0];
      const message = own ? `would get a value that ${own.message}` : `cannot be converted: ${messageOf(error)}`;
      stuck.push({ path: [field], code: 'migration', message });
    }
  }
}

/** `object` as it should be stored. */
export function upgraded(model: Model<object> | undefined, object: StoredObject): StoredObject {
  if (!model?.migrations || object.removed) return object;
  const { data } = upgrade(model, object);
  return data === object.data ? object : { ...object, data };
}

export function withoutFields(data: JsonObject, names: readonly string[]): JsonObject {
  if (!names.some((name) => Object.hasOwn(data, name))) return data;
  return Object.fromEntries(Object.entries(data).filter(([name]) => !names.includes(name)));
}

function take(model: Model<object>, { step, names, field }: PlannedStep, { id, ctime, data }: Subject): JsonObject {
  const [name = ''] = names;
  const value = getOwn(data, name);
  const fields = (): { id: string; ctime: number } => ({ ...mapValues(data, decodeValue), id, ctime });
  if ('fill' in step) {
    const isAbsent = (each: string): boolean =>
      !Object.hasOwn(data, each) || (data[each] === null && getOwn(model.fields, field)?.nullable === false);
    if (!names.every(isAbsent)) return data;
    const source = step.with === undefined ? getOwn(model.processors, field)?.configuration.default : step.with;
    return put(data, name, typeof source === 'function' ? source(fields()) : source);
  }
  if (value === undefined) return data;
  if ('drop' in step) return withoutFields(data, [name]);
  if ('convert' in step) {
    return kindOf(value) === step.from ? put(data, name, step.with(decodeValue(value) as never, fields())) : data;
  }

  let moved: unknown = step.with && value !== null ? step.with(decodeValue(value), fields()) : decodeValue(value);
  const current = names
    .slice(1)
    .map((each) => getOwn(data, each) ?? undefined)
    .find((each) => each !== undefined);
  if (current !== undefined && step.merge) moved = step.merge(moved, decodeValue(current));
  // An older app that finds its field gone increments it from 0, or adds to an empty array. That is no whole value.
  else if (current !== undefined && ['number', 'array', 'object'].includes(kindOf(value))) {
    throw new Error(`it was also written under its old name, ${name}. Set it anew, or give the rename a "merge"`);
  }
  return put(withoutFields(data, names), step.to, moved);
}

function isComputing({ step }: PlannedStep): boolean {
  return 'rename' in step ? !!(step.with ?? step.merge) : !('drop' in step);
}

function put(data: JsonObject, name: string, value: unknown): JsonObject {
  return value === undefined ? withoutFields(data, [name]) : { ...data, [name]: encodeValue(value) };
}

function kindOf(value: Json | undefined): string {
  if (isTagged(value)) return value.__type.toLowerCase();
  return isArray(value) ? 'array' : isObject(value) ? 'object' : value === null ? 'null' : typeof value;
}
