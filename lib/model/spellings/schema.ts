import { ConfigError } from '../../base/errors.ts';
import { Model, type ModelOptions } from '../model.ts';
import { NestedFieldProcessor, type Processors, type Undeclared } from '../processors/containers.ts';
import type { FieldConfig, FieldProcessor, ProcessorClass } from '../processors/field-processor.ts';

export interface SchemaClass<Instance extends object = object> {
  new (payload?: unknown): Instance;
  readonly name: string;
  readonly undeclared: Undeclared;
}

/** The data that a Schema's properties describe. */
export type DataOf<T> = T extends readonly (infer Element)[]
  ? DataOf<Element>[]
  : T extends { validate: unknown; toData: unknown }
    ? { [Key in keyof T as T[Key] extends (...values: never) => unknown ? never : Key]: DataOf<T[Key]> }
    : T;

/** The type that the Schema names or, if it names none, that of its properties. */
type Declared<T, Instance> = [T] extends [never] ? DataOf<Instance> : T;

/** The second argument of a decorator: a context under the standard, a key under `experimentalDecorators`. */
export type FieldKey = string | symbol | Pick<ClassFieldDecoratorContext, 'name' | 'addInitializer'>;

type Declarations = Map<string, (initial: FieldConfig) => FieldProcessor>;

/** By prototype for legacy decorators. Standard ones never see the prototype, so theirs are by instance. */
const declarations = /* @__PURE__ */ new WeakMap<object, Declarations>();
const processorsByClass = /* @__PURE__ */ new WeakMap<SchemaClass, Processors>();

/**
 * A class whose decorated properties describe a payload.
 *
 * @example
 * class Ticket extends Schema {
 *   @StringField({ maxLength: 40 }) name!: string;
 * }
 * Ticket.model('Ticket').parse({ name: 'Vespers' }); // => { name: 'Vespers' }
 */
export class Schema<T extends object = never> {
  /** A Schema vets what strangers send, so a key that it does not declare is refused unless this is `keep`. */
  static undeclared: Undeclared = 'refuse';

  readonly #payload: unknown;
  #data: object | undefined;

  constructor(payload?: unknown) {
    this.#payload = payload;
  }

  /** The Model with this Schema's fields. The name is spelled out because minifiers rename classes. */
  static model<Instance extends { toData(): unknown }>(
    this: SchemaClass<Instance>,
    name: string,
    options?: ModelOptions,
  ): Model<Extract<ReturnType<Instance['toData']>, object>> {
    // biome-ignore lint/complexity/noThisInStatic: `this` is the subclass, whose fields are wanted.
    const { fields, undeclared } = nestedConfig(this);
    return new Model(name, { undeclared, ...options }, fields);
  }

  /** Rejects with a ValidationError that lists every bad field. */
  async validate(): Promise<void> {
    this.#data = undefined;
    const processor = new NestedFieldProcessor(nestedConfig(this.constructor as SchemaClass));
    this.#data = processor.toInternalValue(this.#payload, 'create');
  }

  toData(): Declared<T, this> {
    if (!this.#data) throw new ConfigError('There is no data until validate() has succeeded.');
    return this.#data as Declared<T, this>;
  }
}

/** Declares a field. A decorator of one's own passes on the two arguments that it was given. */
export function registerField<Config extends FieldConfig>(
  target: object | undefined,
  key: FieldKey,
  configuration: Config | undefined,
  Processor: ProcessorClass<Config>,
): void {
  const name = typeof key === 'object' ? key.name : key;
  if (typeof name !== 'string' || name === 'validate' || name === 'toData') {
    throw new ConfigError(`A Schema cannot have a field called ${String(name)}: rename it, and use fromField.`);
  }
  const declare = (owner: object): void => {
    const own: Declarations = declarations.get(owner) ?? new Map();
    own.set(name, (initial) => new Processor({ ...initial, ...configuration } as Config));
    declarations.set(owner, own);
  };
  if (typeof key !== 'object') declare(target as object);
  else
    key.addInitializer(function (this: unknown) {
      declare(this as object);
    });
}

/** What a NestedFieldProcessor needs to check a value against `schema`. */
export function nestedConfig(schema: SchemaClass): { fields: Processors; undeclared: Undeclared } {
  const fields = processorsByClass.get(schema) ?? buildProcessors(schema);
  processorsByClass.set(schema, fields);
  return { fields, undeclared: schema.undeclared };
}

function buildProcessors(schema: SchemaClass): Processors {
  const sample = new schema();
  const entries = [...declaredOn(sample)].map(([name, build]) => {
    // A property's initializer is its default, and runs anew for each object.
    const hasInitializer = Object.hasOwn(sample, name) && Reflect.get(sample, name) !== undefined;
    return [name, build(hasInitializer ? { default: () => Reflect.get(new schema(), name) } : {})];
  });
  return Object.fromEntries(entries);
}

function declaredOn(owner: object | null): Declarations {
  return new Map(owner && [...declaredOn(Object.getPrototypeOf(owner)), ...(declarations.get(owner) ?? [])]);
}
