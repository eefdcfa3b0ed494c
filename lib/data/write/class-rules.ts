import { DuplicateError } from '../../base/errors.ts';
import type { Json } from '../../base/json.ts';
import { assignFields } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { CODE, ParseError } from '../errors.ts';
import { COMMIT_CHUNK, MAX_IDENTITY_LENGTH, MAX_NAME_LENGTH } from '../limits.ts';
import { INSTALLATION } from '../platform-classes.ts';
import { type ClassRules, textSettingOf } from './draft.ts';

export const roleRules: ClassRules = {
  async shape(caller, draft) {
    const { before, acl } = draft;
    const name = textSettingOf(draft, 'name');
    if (before ? name === null : !name) throw new ParseError(CODE.incorrectType, 'name is required.');
    if (before ? acl === null : !acl) throw new ParseError(CODE.incorrectType, 'ACL is required.');
    if (typeof name === 'string' && (name.length > MAX_NAME_LENGTH || !/^[\w\- ]+$/.test(name))) {
      throw new ParseError(
        CODE.invalidRoleName,
        "A role's name can only contain alphanumeric characters, _, -, and spaces.",
      );
    }
    // ACLs name roles, so a new name would bring its members other rights.
    if (before && name && name !== before.data.name && !caller.master) {
      throw new ParseError(CODE.immutableField, "A role's name can only be changed with the master key.");
    }
    return draft;
  },
  explain: (_caller, error) =>
    error instanceof DuplicateError
      ? new ParseError(CODE.duplicateValue, 'A duplicate value for a field with unique values was provided')
      : error,
};

export const installationRules = (database: Database): ClassRules => ({
  /** An app that has lost its object id registers again, and must not become a second installation. */
  async existing(caller, data) {
    const given = data.installationId ?? (caller.master ? undefined : caller.credentials.installationId);
    const [byId, byToken] = await Promise.all([
      installationsWith(database, 'installationId', typeof given === 'string' ? given.toLowerCase() : undefined),
      installationsWith(database, 'deviceToken', data.deviceToken),
    ]);
    return (byId[0] ?? byToken.find((other) => typeof given !== 'string' || !other.data.installationId))?.id;
  },

  async shape(caller, draft) {
    const { before } = draft;
    const own = before || caller.master ? undefined : caller.credentials.installationId;
    const given = textSettingOf(draft, 'installationId');
    const installationId = given === null ? null : (given ?? own)?.toLowerCase();
    if (installationId && installationId.length > MAX_IDENTITY_LENGTH) {
      throw new ParseError(CODE.tooLarge, `installationId is at most ${MAX_IDENTITY_LENGTH} characters long.`);
    }
    for (const [field, value] of Object.entries({ installationId, deviceType: textSettingOf(draft, 'deviceType') })) {
      if (value !== undefined && before?.data[field] && value !== before.data[field]) {
        throw new ParseError(CODE.immutableField, `${field} may not be changed in this operation`);
      }
    }
    const token = textSettingOf(draft, 'deviceToken');
    // With no other id, a new token would make it another device.
    const onlyId = !installationId && !before?.data.installationId && before?.data.deviceToken;
    if (token && onlyId && token !== onlyId) {
      throw new ParseError(CODE.immutableField, 'deviceToken may not be changed in this operation');
    }
    if (!before && !installationId && !token) {
      throw new ParseError(
        CODE.missingField,
        'at least one ID field (deviceToken, installationId) must be specified in this operation',
      );
    }
    if (!before && !textSettingOf(draft, 'deviceType')) {
      throw new ParseError(CODE.missingField, 'deviceType must be specified in this operation');
    }
    const operations = [...draft.operations, ...(installationId ? assignFields({ installationId }) : [])];
    if (draft.imported || !token) return { ...draft, operations };
    // One that was known only by its token takes the place of the one that was known only by this id.
    const halves =
      before && !before.data.installationId ? await installationsWith(database, 'installationId', installationId) : [];
    const companions = halves
      .filter(({ data }) => !data.deviceToken)
      .map(({ id }) => ({ kind: 'remove', className: INSTALLATION, id }) as const);
    // A token is one app on one device. Its earlier installations would go on getting their last owner's pushes.
    const afterwards = async ({ id, data }: StoredObject): Promise<void> => {
      const isStale = (other: StoredObject): boolean =>
        other.id !== id && (!data.appIdentifier || other.data.appIdentifier === data.appIdentifier);
      const stale = (await installationsWith(database, 'deviceToken', data.deviceToken)).filter(isStale);
      for (const other of stale) await database.commit([{ kind: 'remove', className: INSTALLATION, id: other.id }]);
    };
    return { ...draft, operations, companions, afterwards };
  },
});

async function installationsWith(
  database: Database,
  field: string,
  value: Json | undefined,
): Promise<readonly StoredObject[]> {
  if (typeof value !== 'string') return [];
  const filter = { kind: 'eq', path: [field], value } as const;
  return (await database.find({ className: INSTALLATION, filter, limit: COMMIT_CHUNK })).objects;
}
