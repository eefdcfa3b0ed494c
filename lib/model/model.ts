import { encodeValue } from './encode.ts';
import { ValidationError } from './errors.ts';
import { isObject, type JsonObject } from './json.ts';
import type { Layout } from './layout.ts';
import type { Operation } from './operation.ts';

/** A class of objects: its name, what a write must satisfy, and how Stores keep it. `T` is the shape programs read. */
export class Model<T extends object = Record<string, unknown>, Input extends object = T> {
  declare readonly types?: { readonly output: T; readonly input: Input };
  readonly name: string;
  readonly layout: Layout;

  constructor(name: string, layout: Layout = {}) {
    this.name = name;
    this.layout = layout;
  }

  /** The id that `input` names, if any. */
  idOf(input: object): string | undefined {
    return 'id' in input && typeof input.id === 'string' ? input.id : undefined;
  }

  /** The data to store for a new object: defaults filled in, values processed and checked. */
  parse(input: unknown): JsonObject {
    const data = encodeValue(input);
    if (!isObject(data)) throw new ValidationError([{ path: [], code: 'type', message: 'must be an object' }]);
    return data;
  }

  /** `operations` with their values processed and checked, less those on fields that cannot be updated. */
  prepare(operations: readonly Operation[]): readonly Operation[] {
    return operations;
  }

  /** The fields that can be judged only on the result of `operations`, as after an increment. */
  fieldsToVerify(_operations: readonly Operation[]): readonly string[] {
    return [];
  }

  /** Checks `fields` of stored data. */
  verify(_data: JsonObject, _fields: readonly string[]): void {}
}
