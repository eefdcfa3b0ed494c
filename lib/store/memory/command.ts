import { QueryError } from '../../base/errors.ts';
import { getOwn, isObject, type Json } from '../../base/json.ts';
import { encodeValue } from '../../model/encode.ts';
import type { Path } from '../../model/path.ts';
import { and, type Filter, not } from '../../query/query.ts';
import type { DataStoreFields } from './data-store.ts';

export type Condition = '===' | '!==' | '<' | '>' | '<=' | '>=' | '!exist' | 'exists';

/** What `Base.execute` takes. */
export interface Command {
  readonly action: 'get' | 'set' | 'drop' | 'add' | 'delete';
  readonly store: string;
  readonly key?: string;
  readonly data?: DataStoreFields;
  readonly where?: DataStoreFields;
  /** How every entry of `where` is compared. */
  readonly condition?: Condition;
}

const PARTS = ['key', 'data', 'where', 'condition'] as const;

/** The parts that each action may be given, in the order of `PARTS`. */
const FORMS: Readonly<Record<Command['action'], readonly string[]>> = {
  get: ['key', 'where and condition'],
  delete: ['key', 'where and condition'],
  set: ['data', 'key and data'],
  add: ['nothing'],
  drop: ['nothing'],
};

const CONDITIONS: Readonly<Record<Condition, (path: Path, value: Json) => Filter>> = {
  '===': (path, value) => ({ kind: 'eq', path, value }),
  '!==': (path, value) => not({ kind: 'eq', path, value }),
  '<': (path, value) => ({ kind: 'lt', path, value }),
  '>': (path, value) => ({ kind: 'gt', path, value }),
  '<=': (path, value) => ({ kind: 'lte', path, value }),
  '>=': (path, value) => ({ kind: 'gte', path, value }),
  exists: (path) => ({ kind: 'exists', path }),
  '!exist': (path) => not({ kind: 'exists', path }),
};

export function checkCommand(command: Command): void {
  const forms = isObject(command) && getOwn(FORMS, command.action);
  if (!forms) throw new QueryError(`A command's action is one of ${Object.keys(FORMS).join(', ')}.`);
  const { action, store, key = '', data = {} } = command;
  if (typeof store !== 'string' || typeof key !== 'string') throw new QueryError('store and key must be strings.');
  const given = PARTS.filter((part) => command[part] !== undefined).join(' and ') || 'nothing';
  if (!forms.includes(given)) {
    throw new QueryError(`Besides the store, ${action} takes ${forms.join(', or ')}; it was given ${given}.`);
  }
  if (!isObject(data)) throw new QueryError('data must be an object.');
}

/** A command's `where` and `condition` as a Filter on the fields under `parent`. */
export function filterOf({ where, condition }: Pick<Command, 'where' | 'condition'>, parent: Path): Filter {
  const compare = condition && getOwn(CONDITIONS, condition);
  if (!compare) throw new QueryError(`A condition is one of ${Object.keys(CONDITIONS).join(', ')}.`);
  const entries = isObject(where) ? Object.entries(where) : [];
  // An empty one would match, and so delete, everything.
  if (entries.length === 0) throw new QueryError('where must be an object with at least one key.');
  return and(entries.map(([key, value]) => compare([...parent, key], encodeValue(value ?? null, [key]))));
}
