import { InputError, NotFoundError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest-name.ts';
import { CONFIG, JOB_STATUS, JOIN, PUSH_STATUS, SCHEMA, SESSION } from '../platform-classes.ts';
import { isClassName } from '../schema/names.ts';
import type { DataService } from '../service.ts';
import { MAX_REWIND_IDS } from './limits.ts';

/** What a rewind is about. With no classes, it is the whole app. */
export interface Scope {
  readonly classes?: readonly string[] | undefined;
  /** Only these objects of the one class, with their relations. */
  readonly ids?: readonly string[] | undefined;
}

/** One pass over the changes to one class. */
export interface Stage {
  readonly name: string;
  readonly className: string;
}

/** Access rules come back before the objects that they protect, and go only after them. */
export const SCHEMAS_FIRST: Stage = { name: ':first', className: SCHEMA };
export const SCHEMAS_LAST: Stage = { name: ':last', className: SCHEMA };

/** They record what has happened. A session that has ended stays ended, and a push that was sent stays sent. */
const NEVER_REWOUND = [SESSION, JOB_STATUS, PUSH_STATUS];

export async function stagesOf({ database, options }: DataService, { classes, ids }: Scope): Promise<Stage[]> {
  if (ids && classes?.length !== 1) throw new InputError('To rewind objects by id, name their one class too.');
  if (ids && ids.length > MAX_REWIND_IDS) {
    throw new InputError(`A rewind takes at most ${MAX_REWIND_IDS} ids. Rewind their class, or some at a time.`);
  }
  const stored = await database.classes();
  const schemas = await database.get(
    (classes ?? []).map((id) => ({ className: SCHEMA, id })),
    { removed: true, keys: [] },
  );
  const known = new Set([...stored, ...database.models.keys(), ...schemas.flatMap((schema) => schema?.id ?? [])]);
  const isRelayed = (className: string): boolean => !!options.upstream?.holds(className);
  for (const name of classes ?? []) {
    if (NEVER_REWOUND.includes(name)) throw new InputError(`${name} records what has happened, and is never rewound.`);
    if (isRelayed(name)) throw new InputError(`${name} is relayed, so its history is not kept here.`);
    if (!isClassName(name) || !known.has(name)) {
      throw new NotFoundError(
        `There is no class ${name} to rewind.${didYouMean(name, [...known].filter(isClassName))}`,
      );
    }
  }
  const objects = await database.get(
    (ids ?? []).map((id) => ({ className: classes?.[0] ?? '', id })),
    { removed: true, keys: [] },
  );
  const unknown = ids?.find((_, i) => !objects[i]);
  if (unknown !== undefined)
    throw new NotFoundError(`${classes} ${unknown} has been purged, or never existed. Leave that id out.`);
  const own = (classes ?? stored).filter(
    (name) => isClassName(name) && !NEVER_REWOUND.includes(name) && !isRelayed(name),
  );
  const names = [...new Set(own.sort()), JOIN, ...(classes ? [] : [CONFIG])];
  return [SCHEMAS_FIRST, ...names.map((name) => ({ name, className: name })), ...(ids ? [] : [SCHEMAS_LAST])];
}

export function isInScope({ classes, ids }: Scope, className: string, id?: string): boolean {
  return (!classes || classes.includes(className)) && (!ids || id === undefined || ids.includes(id));
}
