import { ConfigError } from '../../base/errors.ts';
import { getOwn, type Json, mapValues } from '../../base/json.ts';
import type { Access, OwnerOf } from '../access.ts';
import type { FieldRules, FieldType } from '../field.ts';
import { IMPLIED_ID_FIELDS, Model, type ModelOptions } from '../model.ts';
import { ArrayFieldProcessor, NestedFieldProcessor, type Undeclared } from '../processors/containers.ts';
import type { FieldConfig, FieldProcessor, ProcessorClass } from '../processors/field-processor.ts';
import {
  BooleanFieldProcessor,
  FileFieldProcessor,
  FloatFieldProcessor,
  GeoPointFieldProcessor,
  IntegerFieldProcessor,
  IsoDateProcessor,
  JsonFieldProcessor,
  PointerFieldProcessor,
  StringFieldProcessor,
} from '../processors/scalars.ts';
import type { InputOf, LinkedOf, OutputOf, WithoutOwner } from './infer.ts';

export type { InputOf, OutputOf };

/** One field of `defineModel`. Its type, if left out, follows from its other rules. */
export interface FieldDefinition
  extends Omit<FieldRules, 'minLength' | 'maxLength'>,
    Pick<FieldConfig, 'default' | 'regex' | 'validators'> {
  /** Implied by the other properties if omitted. */
  readonly type?: FieldType;
  /** Bounds on the length of a string or an array, or on the value of a number. */
  readonly min?: number;
  readonly max?: number;
  /** `values` and `labels` in one list. */
  readonly items?: readonly { readonly value: Json; readonly label?: string }[];
  /** The field is an array of these values. */
  readonly multi?: readonly Json[];
  /** The Model that a pointer must point to. Unlike `targetClass`, it gives an included object its type. */
  readonly target?: Model<object>;
  /** What an array holds. */
  readonly element?: FieldDefinition;
  /** What an object holds. */
  readonly fields?: FieldDefinitions;
  readonly undeclared?: Undeclared;
  /** A processor of one's own, in place of the type's. It is given this definition as its configuration. */
  readonly processor?: ProcessorClass<never>;
}

export type FieldDefinitions = Readonly<Record<string, FieldDefinition>>;

/** What `defineModel` takes: a class's name, its fields and its options. */
export interface TypeDefinition<Fields extends FieldDefinitions = FieldDefinitions> extends ModelOptions {
  readonly typeName: string;
  readonly fields?: Fields;
}

const PROCESSORS: Readonly<Record<FieldType, ProcessorClass<never>>> = {
  string: StringFieldProcessor,
  number: FloatFieldProcessor,
  integer: IntegerFieldProcessor,
  boolean: BooleanFieldProcessor,
  date: IsoDateProcessor,
  array: ArrayFieldProcessor,
  object: NestedFieldProcessor,
  pointer: PointerFieldProcessor,
  geopoint: GeoPointFieldProcessor,
  file: FileFieldProcessor,
  json: JsonFieldProcessor,
};

/**
 * A Model from a type definition. Its `alternateIdFields` are `name`, `username` and `email` unless set.
 *
 * @example
 * const Comment = defineModel({
 *   typeName: 'Comment',
 *   fields: { text: { required: true, max: 500 }, article: { target: Article }, author: { targetClass: '_User' } },
 *   access: { read: 'anyone', create: 'users', write: { owner: 'author' } },
 * });
 */
export function defineModel<
  const Fields extends FieldDefinitions,
  Name extends string = string,
  const Rules extends Access = Access,
>(
  definition: TypeDefinition<Fields> & { readonly typeName: Name; readonly access?: Rules },
): Model<OutputOf<Fields>, WithoutOwner<InputOf<Fields>, OwnerOf<Rules>>, LinkedOf<Fields, Name>> {
  const { typeName, fields = {}, alternateIdFields = IMPLIED_ID_FIELDS, ...options } = definition;
  return new Model(typeName, { ...options, alternateIdFields }, mapValues(fields, toProcessor));
}

function toProcessor(definition: FieldDefinition, name: string): FieldProcessor {
  const { required = false, min, max, items, multi, element, fields } = definition;
  const values = multi ?? definition.values ?? items?.map(({ value }) => value);
  const type = definition.type ?? impliedType(definition, values);
  const Processor = definition.processor ?? getOwn(PROCESSORS, type);
  if (!Processor) throw new ConfigError(`${name} needs a type among ${Object.keys(PROCESSORS).join(', ')}.`);
  const isNumeric = type === 'number' || type === 'integer';
  return new Processor({
    ...(isNumeric
      ? { minValue: min, maxValue: max }
      : { minLength: min ?? (multi && required ? 1 : undefined), maxLength: max }),
    nullable: !required,
    targetClass: definition.target?.name,
    labels: items?.map(({ value, label }) => label ?? String(value)),
    ...definition,
    required,
    values,
    emptyIsMissing: true,
    child: element && toProcessor({ nullable: false, ...element }, name),
    fields: fields && mapValues(fields, toProcessor),
  } as never);
}

function impliedType(definition: FieldDefinition, values: readonly Json[] | undefined): string {
  if (Object.keys(definition).length === 0) return 'json';
  if (definition.multi || definition.element) return 'array';
  if (definition.fields) return 'object';
  if (definition.targetClass || definition.target) return 'pointer';
  if ((definition.minValue ?? definition.maxValue) !== undefined) return 'number';
  const example = definition.default ?? values?.[0] ?? '';
  return example instanceof Date ? 'date' : Array.isArray(example) ? 'array' : typeof example;
}
