import { type Issue, LimitError, ValidationError } from '../../base/errors.ts';
import { getOwn, jsonEqual } from '../../base/json.ts';
import type { Model } from '../../model/model.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { upgrade } from '../../orm/upgrade.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { USER } from '../platform-classes.ts';
import { BUILT_IN_FIELDS } from '../schema/fields.ts';

/** A stored object that is at odds with its Model. */
export interface MigrationProblem {
  /** `unconverted`: a step failed, and the field is kept as it was. `invalid`: no step deals with what is wrong. */
  readonly kind: 'unconverted' | 'invalid';
  readonly className: string;
  readonly id: string;
  readonly detail: string;
}

/** How a stored object stands to its Model: whether migrations would change it, and what is wrong even then. */
export function inspect(model: Model<object>, object: StoredObject): { isOld: boolean; problem?: MigrationProblem } {
  const { className, id } = object;
  const { data, stuck } = upgrade(model, object);
  const issues = stuck.length > 0 ? stuck : issuesOf(model, { ...object, data });
  const isOld = !jsonEqual(data, object.data);
  if (issues.length === 0) return { isOld };
  const kind = stuck.length > 0 ? 'unconverted' : 'invalid';
  return { isOld, problem: { kind, className, id, detail: new ValidationError(issues).message } };
}

/** A page of objects as they are stored, which is shorter if they are too large to hold at once. */
export async function storedPage(database: Database, query: Query & { readonly limit: number }): Promise<Page> {
  try {
    return await database.store.find(query);
  } catch (error) {
    if (!(error instanceof LimitError) || query.limit === 1) throw error;
    return storedPage(database, { ...query, limit: Math.ceil(query.limit / 8) });
  }
}

function issuesOf(model: Model<object>, { className, data }: StoredObject): Issue[] {
  // A password is checked as it is given, and stored only as its hash.
  const fields = Object.keys(model.fields).filter((name) => className !== USER || name !== 'password');
  const known = { ...model.fields, ...getOwn(BUILT_IN_FIELDS, className) };
  const undeclared = Object.keys(model.undeclared === 'refuse' ? data : {})
    .filter((name) => !name.startsWith('_') && !Object.hasOwn(known, name))
    .map((name) => ({ path: [name], code: 'undeclared', message: 'is not a declared field' }));
  try {
    model.verify(data, fields);
    return undeclared;
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const reworded = (issue: Issue): Issue =>
      issue.code === 'partial' ? { ...issue, message: 'is not stored as its Model would store it' } : issue;
    return [...error.issues.map(reworded), ...undeclared];
  }
}
