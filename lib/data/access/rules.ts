import { getOwn, isArray } from '../../base/json.ts';
import { aclAllows, type StoredObject } from '../../model/stored-object.ts';
import { isPointer, pointer } from '../../model/tagged.ts';
import { and, type Filter, or } from '../../query/query.ts';
import { CODE, invalidSession, ParseError } from '../errors.ts';
import { INSTALLATION, SESSION, USER } from '../platform-classes.ts';
import type { ClassSchema } from '../schema/schema.ts';
import type { Caller } from './caller.ts';
import { type Action, admit } from './permissions.ts';

/** The objects of one class on which one caller may take one action. */
export interface Grant {
  allows(object: StoredObject): boolean;
  /** `allows` as a filter, for a read. */
  readonly filter: Filter | undefined;
  /** The fields that `allows` looks at. */
  readonly needs: readonly string[];
}

/** Throws if the class is closed to the caller altogether. */
export function grantOf(schema: ClassSchema, caller: Caller, action: Action): Grant {
  if (caller.master) return { allows: () => true, filter: undefined, needs: [] };
  const { className } = schema;
  if (!schema.isReachable) {
    throw new ParseError(CODE.forbidden, `This user is not allowed to access non-existent class: ${className}`);
  }
  if (className === INSTALLATION && ['find', 'count', 'delete'].includes(action)) {
    throw new ParseError(
      CODE.forbidden,
      `Clients aren't allowed to perform the ${action} operation on the installation collection.`,
    );
  }
  const { user, principals } = caller;
  if (className === SESSION && !user) {
    throw action === 'update' ? new ParseError(CODE.invalidSession, 'Session token required.') : invalidSession();
  }

  const granted = admit(schema, caller, action);
  const owners = className === SESSION ? ['user'] : granted;
  const right = action === 'get' || action === 'find' || action === 'count' ? 'read' : 'write';
  const leadsToUser = (field: string): Filter[] =>
    user ? [{ kind: 'eq', path: [field], value: pointer(USER, user.id) }] : [];
  return {
    allows: (object) =>
      aclAllows(object.acl, right, principals) && (!owners || owners.some((field) => pointsTo(object, field, caller))),
    filter: and([{ kind: 'readableBy', principals }, owners && or(owners.flatMap(leadsToUser))]),
    needs: owners ?? [],
  };
}

export function pointsTo({ data }: StoredObject, field: string, { user }: Caller): boolean {
  const value = getOwn(data, field);
  return (isArray(value) ? value : [value]).some(
    (item) => isPointer(item) && item.className === USER && item.objectId === user?.id,
  );
}
