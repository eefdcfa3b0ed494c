import { ConfigError } from '../../base/errors.ts';
import { mapValues } from '../../base/json.ts';
import { Model, type ModelOptions } from '../model.ts';
import { ArrayFieldProcessor, NestedFieldProcessor } from '../processors/containers.ts';
import type { FieldConfig, FieldProcessor } from '../processors/field-processor.ts';
import {
  BooleanFieldProcessor,
  FloatFieldProcessor,
  GeoPointFieldProcessor,
  IntegerFieldProcessor,
  IsoDateProcessor,
  JsonFieldProcessor,
  PointerFieldProcessor,
  StringFieldProcessor,
} from '../processors/scalars.ts';
import { type GeoPoint, isGeoPoint, type Pointer } from '../tagged.ts';
import type { Flatten, ListOf, Side, Values } from './infer.ts';

/** Stands for a type where a value could not say enough. */
class Kind<Type extends keyof Values<Side> = keyof Values<Side>> {
  declare readonly type?: Type;
  readonly processor: (configuration: FieldConfig) => FieldProcessor;

  constructor(processor: (configuration: FieldConfig) => FieldProcessor) {
    this.processor = processor;
  }
}

/** What a function in an example is given: `({ ref }) => ref('Soda')`, `({ string }) => [string]`. */
export interface Kinds {
  readonly string: string;
  readonly number: number;
  readonly bool: boolean;
  readonly int: Kind<'integer'>;
  readonly uint: Kind<'integer'>;
  readonly date: Kind<'date'>;
  ref(className: string): Kind<'pointer'>;
}

type Referable = { readonly name: string; readonly model: Model<object> } | Model<object>;
type Sample = null | string | number | boolean | Date | Kind | Referable | readonly Sample[] | Example;

export interface Example {
  readonly [field: string]: Sample | ((kinds: Kinds) => Sample);
}

type Resolved<V> = V extends (kinds: never) => infer Result ? Result : V;
type IsOptional<V> = Resolved<V> extends Referable | Kind<'pointer' | 'date'> ? true : false;

type ValueOf<V, S extends Side> = readonly Sample[] extends V
  ? unknown
  : string extends keyof V
    ? Record<string, unknown>
    : Widened<V, S>;

type Widened<V, S extends Side> = V extends null
  ? unknown
  : V extends string
    ? string
    : V extends number
      ? number
      : V extends boolean
        ? boolean
        : V extends Date
          ? Values<S>['date']
          : V extends GeoPoint
            ? Values<S>['geopoint']
            : V extends Referable | Pointer
              ? Values<S>['pointer']
              : V extends Kind<infer Type>
                ? Values<S>[Type]
                : V extends readonly (infer Element)[]
                  ? ListOf<[Element] extends [never] ? unknown : ValueOf<Element, S>, S>
                  : ShapeOf<V, S>;

/** The fields that an example implies. All are optional in input, as they have defaults. */
export type ShapeOf<E, S extends Side> = Flatten<
  {
    -readonly [Key in keyof E as [S, IsOptional<E[Key]>] extends ['output', false] ? Key : never]: ValueOf<
      Resolved<E[Key]>,
      S
    >;
  } & {
    -readonly [Key in keyof E as [S, IsOptional<E[Key]>] extends ['output', false] ? never : Key]?:
      | ValueOf<Resolved<E[Key]>, S>
      | (IsOptional<E[Key]> extends true ? null : never);
  }
>;

/**
 * A Model whose fields have the types of the example's values, and those values as their defaults.
 *
 * @example
 * const Soda = modelByExample('soda', { name: '', cost: 5, stock: ({ uint }) => uint });
 * Soda.parse({ name: 'cola' }); // => { name: 'cola', cost: 5, stock: 0 }
 */
export function modelByExample<E extends Example>(
  name: string,
  example: E,
  options?: ModelOptions,
): Model<ShapeOf<E, 'output'>, ShapeOf<E, 'input'>> {
  return new Model(name, options, mapValues(example, toField));
}

function toField(given: Example[string], name: string): FieldProcessor {
  return toProcessor(typeof given === 'function' ? given(kinds()) : given, name, {});
}

function toProcessor(sample: Sample, name: string, overrides: FieldConfig): FieldProcessor {
  const target = sample instanceof Model ? sample : Reflect.get(Object(sample), 'model');
  if (target instanceof Model && (target === sample || Reflect.get(Object(sample), 'name') === target.name)) {
    return kinds().ref(target.name).processor(overrides);
  }
  if (sample instanceof Kind) return sample.processor(overrides);
  if (sample === null) return new JsonFieldProcessor({ default: null, ...overrides, nullable: true });

  const configuration = { default: sample, nullable: false, ...overrides };
  if (typeof sample === 'string') return new StringFieldProcessor(configuration);
  if (typeof sample === 'number') return new FloatFieldProcessor(configuration);
  if (typeof sample === 'boolean') return new BooleanFieldProcessor(configuration);
  if (sample instanceof Date) return new IsoDateProcessor(configuration);
  if (isGeoPoint(sample)) return new GeoPointFieldProcessor(configuration);
  if (Array.isArray(sample)) {
    const [first] = sample;
    const child = first === undefined ? undefined : toProcessor(first, name, { default: undefined, nullable: false });
    // `['']`, `[0]` and `[Soda]` only show what the array holds, while `['new']` is meant as a value.
    const isValue = typeof first !== 'object' && (sample.length > 1 || !!first);
    return new ArrayFieldProcessor({ ...configuration, default: isValue ? sample : [], ...overrides, child });
  }
  if (Object.prototype.toString.call(sample) !== '[object Object]') {
    throw new ConfigError(`The example for ${name} has no type that can be stored: give a JSON value, Date or Model.`);
  }
  const fields = mapValues(sample as Example, toField);
  return new NestedFieldProcessor({ ...configuration, default: {}, ...overrides, fields });
}

function kinds(): Kinds {
  const whole = (minValue?: number): Kind<'integer'> =>
    new Kind((overrides) => new IntegerFieldProcessor({ default: 0, nullable: false, minValue, ...overrides }));
  return {
    string: '',
    number: 0,
    bool: false,
    int: whole(),
    uint: whole(0),
    date: new Kind((overrides) => new IsoDateProcessor({ required: false, ...overrides })),
    ref: (targetClass) =>
      new Kind((overrides) => new PointerFieldProcessor({ required: false, targetClass, ...overrides })),
  };
}
