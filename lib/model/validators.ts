import { isArray, type Json, jsonEqual } from '../base/json.ts';
import { refuse } from './issues.ts';
import { MAX_MATCHED_LENGTH } from './limits.ts';

/** One rule for a value that already has its field's type. It must be synchronous, and calls `refuse` to fail. */
export interface Validator<T = unknown> {
  validate(value: T): void;
}

abstract class Limit {
  readonly limit: number;

  constructor(limit: number) {
    this.limit = limit;
  }
}

type Sized = string | readonly unknown[];

/** Refuses a string or an array that is shorter than its limit. */
export class MinLengthValidator extends Limit implements Validator<Sized> {
  validate(value: Sized): void {
    if (value.length < this.limit) refuse('minLength', `must have a length of at least ${this.limit}`);
  }
}

/** Refuses a string or an array that is longer than its limit. */
export class MaxLengthValidator extends Limit implements Validator<Sized> {
  validate(value: Sized): void {
    if (value.length > this.limit) refuse('maxLength', `must have a length of at most ${this.limit}`);
  }
}

/** Refuses a number below its limit. */
export class MinValueValidator extends Limit implements Validator<number> {
  validate(value: number): void {
    if (value < this.limit) refuse('minValue', `must be at least ${this.limit}`);
  }
}

/** Refuses a number above its limit. */
export class MaxValueValidator extends Limit implements Validator<number> {
  validate(value: number): void {
    if (value > this.limit) refuse('maxValue', `must be at most ${this.limit}`);
  }
}

/** Refuses a value that does not match its pattern, or is too long to be matched safely. */
export class RegexValidator extends MaxLengthValidator implements Validator<string | number> {
  readonly regex: RegExp;

  /** A regular expression can take very long on a long text, so one over `maxLength` is refused unread. */
  constructor(regex: RegExp, maxLength = MAX_MATCHED_LENGTH) {
    super(maxLength);
    this.regex = regex;
  }

  override validate(value: Sized | number): void {
    const text = String(value);
    super.validate(text);
    // Unlike `test`, `search` keeps no position between calls under the flags g and y.
    if (text.search(this.regex) < 0) refuse('regex', `must match ${this.regex}`);
  }
}

/** The value, or each element of an array, is one of `values`. */
export class ValuesValidator implements Validator<Json> {
  readonly values: readonly Json[];

  constructor(values: readonly Json[]) {
    this.values = values;
  }

  validate(value: Json): void {
    const isAllowed = (item: Json): boolean => this.values.some((allowed) => jsonEqual(allowed, item));
    if (!(isArray(value) ? value : [value]).every(isAllowed)) {
      refuse('values', `must be among ${JSON.stringify(this.values)}`);
    }
  }
}
