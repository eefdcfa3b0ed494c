// No object records which steps it has had. Each step knows an old shape when it sees it, so that the same steps serve
// whatever a restore, a rewind, an import or an older version of the app may store.
import { ConfigError } from '../base/errors.ts';
import { getOwn } from '../base/json.ts';
import { didYouMean } from '../base/nearest-name.ts';
import type { Field } from './field.ts';
import type { FileValue, GeoPoint, Pointer } from './tagged.ts';

/** The kinds of value that a conversion can start from. */
interface Kinds {
  string: string;
  number: number;
  boolean: boolean;
  date: Date;
  array: unknown[];
  object: Record<string, unknown>;
  pointer: Pointer;
  geopoint: GeoPoint;
  file: FileValue;
}

const KINDS = ['string', 'number', 'boolean', 'date', 'array', 'object', 'pointer', 'geopoint', 'file'];

/** An object's fields as the steps so far have left them. */
type Fields = Readonly<Record<string, unknown>> & { readonly id: string; readonly ctime: number };

/** Ruling out the other verbs lets the compiler tell which step it has, and so the types of its functions. */
type Only<Step> = Step & { readonly [Key in Exclude<'rename' | 'from' | 'fill', keyof Step>]?: undefined };

interface Rename {
  readonly rename: string;
  readonly to: string;
  /** Converts the value on its way. */
  with?(value: unknown, object: Fields): unknown;
  /** Joins what an older version of the app has written under the old name since, with the value under the new one. */
  merge?(old: unknown, current: unknown): unknown;
}

type Convert = {
  [Kind in keyof Kinds]: {
    readonly convert: string;
    readonly from: Kind;
    readonly with: (value: Kinds[Kind], object: Fields) => unknown;
  };
}[keyof Kinds];

interface Fill {
  readonly fill: string;
  /** The field's default if omitted. */
  readonly with?: ((object: Fields) => unknown) | string | number | boolean | object;
}

interface Drop {
  readonly drop: string;
}

/**
 * One step from an earlier shape of a class towards its Model's. A step's function must always give the same answer
 * for the same object, and may throw to leave the field as it is.
 */
export type Migration = Only<Rename> | Only<Convert> | Only<Fill> | Only<Drop>;

/** The same, in the form that `in` tells apart. */
type AnyStep = Rename | Convert | Fill | Drop;

/** A step, with the names that its field has from there on. The last is the one that it ends with. */
export interface PlannedStep {
  readonly step: AnyStep;
  readonly names: readonly string[];
  readonly field: string;
}

/** A Model's steps, checked. */
export interface Migrations {
  readonly steps: readonly PlannedStep[];
  /** The names that are no longer in use, each with today's name, unless the field was dropped. */
  readonly retired: ReadonlyMap<string, string | undefined>;
}

/** What `defineMigrations` gives. */
export interface MigrationsDefinition {
  plan(className: string, fields: Readonly<Record<string, Field>>): Migrations;
}

/** Each verb with the other keys that it needs, and those that it may have. */
const SPELLINGS: Readonly<Record<string, readonly [needs: string[], takes: string[]]>> = {
  rename: [['to'], ['with', 'merge']],
  convert: [['from', 'with'], []],
  fill: [[], ['with']],
  drop: [[], []],
};

export function planMigrations(
  className: string,
  given: readonly AnyStep[],
  fields: Readonly<Record<string, Field>>,
): Migrations {
  const refuse = (at: number, reason: string): never => {
    throw new ConfigError(`Migration ${at + 1} of ${className} ${reason}`);
  };
  const subjects = given.map((step, at) => subjectOf(step, (reason) => refuse(at, reason)));
  const retired = new Map<string, string | undefined>();
  const steps = given.map((step, at): PlannedStep => {
    const name = subjects[at] as string;
    const names = [name];
    const later: AnyStep[] = [];
    for (const [i, next] of given.entries()) {
      if (i < at || subjects[i] !== names.at(-1)) continue;
      later.push(next);
      if ('rename' in next) names.push(next.to);
    }
    const field = names.at(-1) as string;
    const declared = getOwn(fields, field);
    const isRetiring = 'rename' in step || 'drop' in step;
    const reused = names.slice(0, 2).find((each) => retired.has(each)) ?? (isRetiring && getOwn(fields, name) && name);
    if (reused || new Set(names).size < names.length) {
      refuse(at, `needs the name ${reused || name} to stay unused once it is renamed or dropped. Choose another.`);
    }
    if (!declared && !later.some((next) => 'drop' in next)) {
      refuse(at, `leads to ${field}, which is not a field of the Model.${didYouMean(field, Object.keys(fields))}`);
    }
    const kind = declared?.type.replace('integer', 'number');
    if ('convert' in step && names.length === 1 && (kind === step.from || kind === 'json')) {
      refuse(at, `would convert today's values of ${field} too. Use { rename, to, with }, which can tell them apart.`);
    }
    if ('fill' in step && step.with === undefined && !declared?.hasDefault) {
      refuse(at, `has nothing to fill ${name} with. Give it "with", or give the field a default.`);
    }
    if (isRetiring) retired.set(name, declared && field);
    return { step, names, field };
  });
  return { steps, retired };
}

function subjectOf(step: AnyStep, refuse: (reason: string) => never): string {
  const keys: Readonly<Record<string, unknown>> = { ...step };
  const [verb, [needs, takes]] =
    Object.entries(SPELLINGS).find(([each]) => each in keys) ?? refuse('must be a rename, convert, fill or drop.');
  const odd = Object.keys(keys).find((key) => ![verb, ...needs, ...takes].includes(key));
  const missing = needs.find((key) => keys[key] === undefined);
  if (odd || missing) refuse(odd ? `is a ${verb}, which takes no "${odd}".` : `needs "${missing}".`);
  for (const name of verb === 'rename' ? [keys.rename, keys.to] : [keys[verb]]) {
    if (typeof name !== 'string' || !/^[^_.][^.]*$/.test(name)) refuse(`must name a top-level field, not "${name}".`);
  }
  if (verb === 'convert' && !KINDS.includes(String(keys.from))) refuse(`needs a "from" among ${KINDS.join(', ')}.`);
  if (verb !== 'fill' && [keys.with, keys.merge].some((each) => each !== undefined && typeof each !== 'function')) {
    refuse('takes only a function as "with" or "merge".');
  }
  return String(keys[verb]);
}
