import { getOwn } from '../../base/json.ts';
import { didYouMean, nearestName } from '../../base/nearest-name.ts';
import { USER } from '../platform-classes.ts';
import type { SchemaFields } from '../schema/fields.ts';
import type { ClassPermissions } from './permissions.ts';

const KEYWORDS = ['requiresAuthentication', 'pointerFields', 'authenticated', 'public', 'anyone', 'everyone', 'users'];

/**
 * What in `permissions` names a field or a principal that does not exist, a sentence each. Without `fields`, the
 * class's fields are not known.
 */
export function* unknownNames(
  permissions: ClassPermissions,
  fields: SchemaFields | undefined,
  mayBeUserId: (id: string) => boolean,
): Generator<string> {
  function* checkFields(place: string, names: readonly string[], leadsToUser?: boolean): Generator<string> {
    for (const name of fields ? names : []) {
      const field = getOwn(fields ?? {}, name);
      const hint = field ? '' : didYouMean(name, Object.keys(fields ?? {}));
      if (leadsToUser && field?.type !== 'Array' && !(field?.type === 'Pointer' && field.targetClass === USER)) {
        yield `'${name}' is not a valid column for class level pointer permissions ${place}${hint && `.${hint}`}`;
      } else if (!field) {
        yield `Field '${name}' in ${place} does not exist${hint && `.${hint}`}`;
      }
    }
  }
  function* checkPrincipal(place: string, who: string, keywords: readonly string[]): Generator<string> {
    if (who === '*' || /^role:./.test(who) || keywords.includes(who)) return;
    if (mayBeUserId(who) && !nearestName(who, KEYWORDS)) return;
    const advice = /^[A-Za-z]/.test(who) ? `. In ${place}, use *, role:Name, a user's id or ${keywords[0]}.` : '';
    yield `'${who}' is not a valid key for class level permissions${advice}`;
  }

  const { ACL = {}, protectedFields = {}, readUserFields = [], writeUserFields = [], ...actions } = permissions;
  for (const [action, grants] of Object.entries(actions)) {
    for (const [who, grant] of Object.entries(grants)) {
      yield* checkPrincipal(action, who, ['requiresAuthentication', 'pointerFields']);
      if (typeof grant === 'object') yield* checkFields(`${action}:${who}`, grant, true);
    }
  }
  for (const [who, names] of Object.entries(protectedFields)) {
    const [, owner] = /^userField:(.*)/s.exec(who) ?? [];
    yield* owner
      ? checkFields('protectedFields', [owner], true)
      : checkPrincipal('protectedFields', who, ['authenticated']);
    yield* checkFields(`protectedFields:${who}`, names);
  }
  for (const who of Object.keys(ACL)) yield* checkPrincipal('ACL', who, ['currentUser']);
  yield* checkFields('writeUserFields', writeUserFields, true);
  yield* checkFields('readUserFields', readUserFields, true);
}
