import type { TextCondition } from './conditions.ts';
import type { TextField, Word } from './reading.ts';
import type { Value } from './values.ts';

/** A field, or a function of one: `area`, `sum(area)` or `distance(place, :here)`. */
export interface Term extends TextField {
  readonly function?: string;
  readonly argument?: Value;
}

export type Column = Term & { readonly alias?: Word };
export type Ordering = Term & { readonly descending: boolean };

export interface Clauses {
  readonly filter?: TextCondition;
  readonly by?: readonly Term[];
  readonly columns?: readonly Column[];
  readonly include?: readonly TextField[];
  readonly order?: readonly Ordering[];
  readonly limit?: Value<number>;
  readonly skip?: Value<number>;
  readonly after?: Value<string>;
  readonly removed?: true;
}

export type Clause = readonly [keyword: Word, content: Clauses];
