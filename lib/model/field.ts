import type { Json } from '../base/json.ts';

/** `json` is any value at all. */
export type FieldType =
  'string' | 'number' | 'integer' | 'boolean' | 'date' | 'array' | 'object' | 'pointer' | 'geopoint' | 'file' | 'json';

/** How a user interface should offer a field. `hidden` is shown only to admins, and `system` to nobody. */
export type Control = 'text' | 'password' | 'label' | 'textarea' | 'select' | 'multi' | 'flag' | 'hidden' | 'system';

/** What a field's configuration and its description have in common. */
export interface FieldRules {
  /** The field must be present. */
  readonly required?: boolean;
  /** The field may hold null. */
  readonly nullable?: boolean;
  /** If false, the field is set when the object is created, and later changes to it are ignored. */
  readonly updatable?: boolean;
  /** Bounds on the length of a string or an array. */
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly minValue?: number;
  readonly maxValue?: number;
  /** The values allowed in the field or, if it is an array, in its elements. */
  readonly values?: readonly Json[];
  /** What to call each of `values`. */
  readonly labels?: readonly string[];
  readonly control?: Control;
  /** The class that a pointer must point to. */
  readonly targetClass?: string;
  /** The key that input may use in place of the field's name. */
  readonly fromField?: string;
  /**
   * `true` declares an index on the field, and `false` keeps its subtree out of every index. `'words'` indexes its text
   * for searches, and `'caseless'` for an order that ignores case and accents.
   */
  readonly index?: boolean | 'words' | 'caseless';
  readonly unique?: boolean;
}

/** A field as plain data, for schemas, forms and editors. */
export interface Field extends FieldRules {
  readonly type: FieldType;
  readonly required: boolean;
  readonly nullable: boolean;
  readonly updatable: boolean;
  readonly control: Control;
  readonly hasDefault: boolean;
  /** As it is stored. Absent if a function computes it. */
  readonly default?: Json;
  readonly regex?: { readonly source: string; readonly flags: string };
  /** What an array holds. */
  readonly element?: Field;
  /** What an object holds. */
  readonly fields?: Readonly<Record<string, Field>>;
}
