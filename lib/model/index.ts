export {
  AccessError,
  ConfigError,
  DuplicateError,
  InputError,
  type Issue,
  LimitError,
  NotFoundError,
  QueryError,
  SelvedgeError,
  SyncError,
  UnavailableError,
  UnknownOutcomeError,
  ValidationError,
} from '../base/errors.ts';
export type { Access } from './access.ts';
export type { Control, Field, FieldType } from './field.ts';
export { refuse } from './issues.ts';
export type { Layout } from './layout.ts';
export { Model, type ModelOptions } from './model.ts';
export { ArrayFieldProcessor, NestedFieldProcessor } from './processors/containers.ts';
export { DateFieldProcessor } from './processors/date.ts';
export { EmailFieldProcessor } from './processors/email.ts';
export { type FieldConfig, FieldProcessor } from './processors/field-processor.ts';
export {
  BooleanFieldProcessor,
  FloatFieldProcessor,
  GeoPointFieldProcessor,
  IntegerFieldProcessor,
  JsonFieldProcessor,
  PointerFieldProcessor,
  StringFieldProcessor,
} from './processors/scalars.ts';
export { modelByExample } from './spellings/by-example.ts';
export {
  ArrayField,
  BooleanField,
  DateField,
  type DecoratorFieldConfig,
  EmailField,
  FloatField,
  fieldDecorator,
  GeoPointField,
  IntegerField,
  JsonField,
  NestedField,
  PointerField,
  StringField,
  type StringFieldConfig,
  type ValidationField,
} from './spellings/decorators.ts';
export { registerField, Schema } from './spellings/schema.ts';
export { defineModel, type FieldDefinition, type TypeDefinition } from './spellings/type-definition.ts';
export { type FileValue, type GeoPoint, geoPoint, type Pointer, pointer } from './tagged.ts';
export {
  MaxLengthValidator,
  MaxValueValidator,
  MinLengthValidator,
  MinValueValidator,
  RegexValidator,
  type Validator,
  ValuesValidator,
} from './validators.ts';
