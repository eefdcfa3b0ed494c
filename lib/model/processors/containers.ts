import { ConfigError } from '../../base/errors.ts';
import { getOwn, isArray, mapValues } from '../../base/json.ts';
import type { Field, FieldType } from '../field.ts';
import { checkEach, refuse } from '../issues.ts';
import { isTagged } from '../tagged.ts';
import { type FieldConfig, FieldProcessor, type ProcessorClass, type Stage } from './field-processor.ts';

export type Processors = Readonly<Record<string, FieldProcessor>>;

/** What becomes of a key that no field declares. It is never dropped. */
export type Undeclared = 'keep' | 'refuse';

export interface ArrayFieldConfig extends FieldConfig {
  /** The processor of each element, or its class. Anything is allowed if omitted. */
  readonly child?: FieldProcessor | ProcessorClass<never>;
  readonly childConfig?: FieldConfig & Readonly<Record<string, unknown>>;
}

/** Takes an array, and checks each element with its `child`. */
export class ArrayFieldProcessor extends FieldProcessor<ArrayFieldConfig> {
  override readonly type: FieldType = 'array';
  readonly #child: FieldProcessor | undefined;

  constructor(configuration: ArrayFieldConfig = {}) {
    super(configuration);
    const { child, childConfig } = configuration;
    this.#child = typeof child === 'function' ? new child({ nullable: false, ...childConfig } as never) : child;
  }

  toInternalValue(data: unknown, stage: Stage): unknown[] {
    if (!isArray(data)) refuse('type', 'must be an array');
    const process = (item: unknown): unknown => (this.#child ? this.#child.process(item ?? null, stage) : item);
    return checkEach(data, (_item, position) => [String(position)], process);
  }

  override childAt(key: string): readonly [string, FieldProcessor?] {
    return [key, this.#child];
  }

  override describe(name?: string): Field {
    return { ...super.describe(name), ...(this.#child && { element: this.#child.describe() }) };
  }
}

export interface NestedFieldConfig extends FieldConfig {
  readonly fields?: Processors;
  /** `keep` if omitted. */
  readonly undeclared?: Undeclared;
}

/** Takes an object, and checks each of its `fields`. */
export class NestedFieldProcessor extends FieldProcessor<NestedFieldConfig> {
  override readonly type: FieldType = 'object';
  /** The field that each key of the input belongs to. */
  readonly #names = new Map<string, string>();
  readonly #fields: Processors;

  constructor(configuration: NestedFieldConfig = {}) {
    super(configuration);
    this.#fields = configuration.fields ?? {};
    for (const [name, field] of Object.entries(this.#fields)) {
      for (const key of new Set([name, field.configuration.fromField ?? name])) {
        if (this.#names.has(key)) throw new ConfigError(`Two fields read the key ${key}: change a fromField.`);
        this.#names.set(key, name);
      }
    }
  }

  toInternalValue(data: unknown, stage: Stage, skipped: readonly string[] = []): Record<string, unknown> {
    if (Object.prototype.toString.call(data) !== '[object Object]' || isTagged(data))
      refuse('type', 'must be an object');
    const input = data as Record<string, unknown>;
    const given = Object.keys(input).filter((key) => input[key] !== undefined);
    const seen = new Set(given.map((key) => this.#names.get(key)));
    const absent = Object.entries(this.#fields).filter(([name]) => !seen.has(name));
    const keys = [...given, ...absent.map(([name, field]) => field.configuration.fromField ?? name)];
    const entries = checkEach(
      keys.filter((key) => !skipped.includes(this.#names.get(key) ?? key)),
      (key) => [key],
      (key) => {
        const [name, field] = this.childAt(key);
        if (name !== key && getOwn(input, name) !== undefined) refuse('conflict', `is also given as ${name}`);
        return [name, field ? field.process(getOwn(input, key), stage) : input[key]] as const;
      },
    );
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  override childAt(key: string): readonly [string, FieldProcessor?] {
    const name = this.#names.get(key);
    if (name !== undefined) return [name, this.#fields[name]];
    return this.configuration.undeclared === 'refuse' ? refuse('undeclared', 'is not a declared field') : [key];
  }

  override describe(name?: string): Field {
    return { ...super.describe(name), fields: mapValues(this.#fields, (field, key) => field.describe(key)) };
  }
}
