import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigError, LimitError, ValidationError } from '../base/errors.ts';
import { getOwn, type JsonObject } from '../base/json.ts';
import type { Access } from './access.ts';
import { encodeValue } from './encode.ts';
import type { Field } from './field.ts';
import { checkEach } from './issues.ts';
import type { Layout } from './layout.ts';
import { type LayoutOptions, layoutOf } from './layout-of.ts';
import type { Migrations, MigrationsDefinition } from './migrations.ts';
import type { Operation } from './operation.ts';
import { prepareOperation } from './prepare-operation.ts';
import { NestedFieldProcessor, type Processors, type Undeclared } from './processors/containers.ts';
import { JsonFieldProcessor } from './processors/scalars.ts';

/** What a Row and the Parse protocol put beside an object's fields. */
const RESERVED = ['id', 'version', 'ctime', 'mtime', 'acl', 'removed', 'objectId', 'createdAt', 'updatedAt', 'ACL'];

/** What a Model says besides its fields, however it is spelled. */
export interface ModelOptions extends LayoutOptions {
  readonly undeclared?: Undeclared;
  /** Who may read and write the class's objects. */
  readonly access?: Access;
  /** The steps that bring objects stored under earlier versions of the Model to its shape. */
  readonly migrations?: MigrationsDefinition;
  /** For input without an id, the first of these fields that holds text gives it. */
  readonly alternateIdFields?: readonly string[] | null;
  /** Refuse input that names no id, where a Repository would make one up. */
  readonly requireId?: boolean;
}

/** The alternate ids of a type definition that lists none. */
export const IMPLIED_ID_FIELDS: readonly string[] = ['name', 'username', 'email'];

/** The fields that programs read from a Model's objects. */
export type FieldsOf<M extends Model<object>> = NonNullable<M['types']>['output'];
/** The same, with each pointer knowing the fields of its target. */
export type LinkedFieldsOf<M extends Model<object>> = NonNullable<M['~linked']>;
/** What a new object of a Model is made from. */
export type InputOfModel<M extends Model<object>> = NonNullable<M['types']>['input'];

/**
 * A class of objects: its name, what a write must satisfy, and how Stores keep it. `T` is the shape
 * that programs read. Make one with `defineModel`, `modelByExample` or `Schema.model`.
 */
export class Model<T extends object = Record<string, unknown>, Input extends object = T, Linked extends object = T>
  implements StandardSchemaV1<Input, T>
{
  declare readonly types?: { readonly output: T; readonly input: Input };
  declare readonly '~linked'?: Linked;
  readonly name: string;
  /** The declared fields, as plain data. */
  readonly fields: Readonly<Record<string, Field>>;
  readonly undeclared: Undeclared;
  readonly access: Access | undefined;
  readonly layout: Layout;
  readonly migrations: Migrations | undefined;
  /** It says `undeclared: 'keep'` itself, which no default of an app overrides. */
  readonly wantsUndeclared: boolean;
  /** The Layout's symbols. More may be pushed until the Model is registered or its Stack is bootstrapped. */
  readonly symbols: NonNullable<Layout['symbols']>[number][];
  readonly '~standard': StandardSchemaV1.Props<Input, T>;
  /** What checks each field. */
  readonly processors: Processors;
  readonly #root: NestedFieldProcessor;
  /** For input without an id, the first of these that holds text gives it. */
  readonly idFields: readonly string[];
  readonly #requireId: boolean | undefined;

  constructor(name: string, options: ModelOptions = {}, processors: Processors = {}) {
    const { undeclared = 'keep', access, alternateIdFields, requireId, migrations, ...layout } = options;
    if (typeof name !== 'string' || !name) throw new ConfigError('A Model needs a name.');
    const reserved = RESERVED.find((key) => Object.hasOwn(processors, key));
    if (reserved) throw new ConfigError(`${name}.${reserved} is kept by the Store: name the field otherwise.`);

    this.name = name;
    this.undeclared = undeclared;
    this.access = access;
    this.processors = processors;
    this.#root = new NestedFieldProcessor({ fields: processors, undeclared });
    this.idFields = alternateIdFields ?? [];
    this.#requireId = requireId;
    this.fields = this.#root.describe().fields ?? {};
    if (Array.isArray(migrations)) throw new ConfigError(`Write the migrations of ${name} as defineMigrations([…]).`);
    this.migrations = migrations?.plan(name, this.fields);
    this.wantsUndeclared = options.undeclared === 'keep';
    this.symbols = [...(layout.symbols ?? [])];
    this.layout = layoutOf(name, { ...layout, symbols: this.symbols }, this.fields);
    this['~standard'] = { version: 1, vendor: 'selvedge', validate: (input) => this.validate(input) };
  }

  /** Its alternate ids were left to the default. Parse clients then get random ids, as they expect. */
  get hasImpliedIds(): boolean {
    return this.idFields === IMPLIED_ID_FIELDS;
  }

  /** The id that `input` names, if any. */
  idOf(input: object, impliedIds = true): string | undefined {
    const idFields = this.hasImpliedIds && !impliedIds ? [] : this.idFields;
    const values = input as Record<string, unknown>;
    const isId = (value: unknown): value is string => typeof value === 'string' && value !== '';
    const id = values.id ?? idFields.map((key) => values[key]).find(isId);
    if (isId(id) || (id === undefined && !this.#requireId)) return id;
    const code = id === undefined ? 'required' : 'type';
    throw new ValidationError([{ path: ['id'], code, message: 'must be a string that is not empty' }]);
  }

  /** Checks `input` as a new object, without storing it or throwing. */
  validate(input: unknown): { readonly value: T; readonly issues?: undefined } | Pick<ValidationError, 'issues'> {
    try {
      const value = this.#root.toInternalValue(input, 'create');
      encodeValue(value);
      return { value: value as T };
    } catch (error) {
      if (error instanceof LimitError) return { issues: [{ path: [], code: 'limit', message: error.message }] };
      if (error instanceof ValidationError) return { issues: error.issues };
      throw error;
    }
  }

  /** The data to store for a new object: defaults filled in, values processed and checked. */
  parse(input: unknown): JsonObject {
    return encodeValue(this.#root.toInternalValue(input, 'create')) as JsonObject;
  }

  /** `operations` with their values processed and checked, less those on fields that cannot be updated. */
  prepare(operations: readonly Operation[]): readonly Operation[] {
    const fixed = Object.entries(this.fields).filter(([, field]) => !field.updatable);
    const keep = fixed.map(([name]) => name);
    const isIgnored = (key: string): boolean => fixed.some(([name, field]) => key === name || key === field.fromField);
    return checkEach(
      operations.filter(({ path: [key] }) => key === undefined || !isIgnored(key)),
      ({ path }) => path,
      (operation) => {
        if (operation.path.length > 0 || operation.kind !== 'set') return prepareOperation(this.#root, operation);
        const value = encodeValue(this.#root.toInternalValue(operation.value, 'update', keep));
        return { kind: 'set', path: [], value, ...(keep.length > 0 && { keep }) };
      },
    );
  }

  /** The fields that can be judged only on the result of `operations`, as after an increment. */
  fieldsToVerify(operations: readonly Operation[]): readonly string[] {
    const partial = operations.filter(({ kind, path }) => path.length > 1 || (kind !== 'set' && kind !== 'unset'));
    return [...new Set(partial.flatMap(({ path }) => path.slice(0, 1)))].filter((name) => {
      const field = getOwn(this.processors, name);
      // Free-form JSON has no rule to break, and may be too large to read for nothing.
      return field && (field.validators.length > 0 || field.constructor !== JsonFieldProcessor);
    });
  }

  /** Checks `fields` of stored data. */
  verify(data: JsonObject, fields: readonly string[]): void {
    checkEach(
      fields,
      (name) => [name],
      (name) => getOwn(this.processors, name)?.process(getOwn(data, name), 'verify'),
    );
  }
}
