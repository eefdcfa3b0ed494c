import { ConfigError } from '../../base/errors.ts';
import { type ArrayFieldConfig, ArrayFieldProcessor, NestedFieldProcessor } from '../processors/containers.ts';
import { type DateFieldConfig, DateFieldProcessor } from '../processors/date.ts';
import { EmailFieldProcessor } from '../processors/email.ts';
import type { FieldConfig, ProcessorClass } from '../processors/field-processor.ts';
import {
  BooleanFieldProcessor,
  FloatFieldProcessor,
  GeoPointFieldProcessor,
  IntegerFieldProcessor,
  JsonFieldProcessor,
  PointerFieldProcessor,
  StringFieldProcessor,
} from '../processors/scalars.ts';
import { type FieldKey, nestedConfig, registerField, Schema, type SchemaClass } from './schema.ts';

/** Works both as a standard decorator and under `experimentalDecorators`. */
export type FieldDecorator = {
  // As a method, it also admits a decorator of your own that is written for only one of the two.
  decorate(target: object | undefined, key: FieldKey): void;
}['decorate'];

/** The type of a decorator such as `StringField`, for writing one of your own. */
export type ValidationField<Config = FieldConfig> = (configuration?: Config) => FieldDecorator;

/** What a decorator is given. Code that was written for themis names this. */
export type DecoratorFieldConfig<Config = FieldConfig> = Config & Pick<FieldConfig, 'fromField'>;

/** The configuration of `StringField`, by its name in themis. */
export type StringFieldConfig = FieldConfig;

/** The decorator of a processor. */
export function fieldDecorator<Config extends FieldConfig>(Processor: ProcessorClass<Config>): ValidationField<Config> {
  return (configuration) => (target, key) => registerField(target, key, configuration, Processor);
}

/** Text. */
export const StringField: ValidationField = /* @__PURE__ */ fieldDecorator(StringFieldProcessor);
/** `true` or `false`. */
export const BooleanField: ValidationField = /* @__PURE__ */ fieldDecorator(BooleanFieldProcessor);
/** A whole number. */
export const IntegerField: ValidationField = /* @__PURE__ */ fieldDecorator(IntegerFieldProcessor);
/** Any finite number. */
export const FloatField: ValidationField = /* @__PURE__ */ fieldDecorator(FloatFieldProcessor);
/** An email address. */
export const EmailField: ValidationField = /* @__PURE__ */ fieldDecorator(EmailFieldProcessor);
/** Any JSON value. */
export const JsonField: ValidationField = /* @__PURE__ */ fieldDecorator(JsonFieldProcessor);
/** A pointer to an object of `targetClass`. */
export const PointerField: ValidationField = /* @__PURE__ */ fieldDecorator(PointerFieldProcessor);
/** A latitude and a longitude. */
export const GeoPointField: ValidationField = /* @__PURE__ */ fieldDecorator(GeoPointFieldProcessor);
/** A date, from ISO 8601 text or from one of `formats`. */
export const DateField: ValidationField<DateFieldConfig> =
  /* @__PURE__ */ fieldDecorator<DateFieldConfig>(DateFieldProcessor);

/** An object that another Schema checks. */
export function NestedField({
  schema,
  ...configuration
}: FieldConfig & { readonly schema: SchemaClass }): FieldDecorator {
  if (!isSchema(schema)) throw new ConfigError('NestedField needs a Schema class that is already defined.');
  return fieldDecorator(NestedFieldProcessor)({ ...configuration, ...nestedConfig(schema) });
}

interface ElementsConfig extends Omit<ArrayFieldConfig, 'child'> {
  readonly child?: ArrayFieldConfig['child'] | SchemaClass;
}

/** A list, whose elements are checked by `child`: a processor or a Schema. */
export function ArrayField(configuration: ElementsConfig = {}): FieldDecorator {
  return fieldDecorator(ArrayFieldProcessor)(withProcessors(configuration));
}

/** Puts a processor in the place of a Schema, however deep in arrays of arrays it is. */
function withProcessors({ child, childConfig = {}, ...rest }: ElementsConfig): ArrayFieldConfig {
  if (isSchema(child))
    return { ...rest, child: NestedFieldProcessor, childConfig: { ...childConfig, ...nestedConfig(child) } };
  return {
    ...rest,
    child,
    childConfig: child === ArrayFieldProcessor ? { ...withProcessors(childConfig) } : childConfig,
  };
}

function isSchema(value: unknown): value is SchemaClass {
  return typeof value === 'function' && value.prototype instanceof Schema;
}
