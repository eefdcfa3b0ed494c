import { jsonEqual } from '../../base/json.ts';
import { assignFields } from '../../model/operation.ts';
import { isPointer } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import { CODE, invalidSession, ParseError } from '../errors.ts';
import { USER } from '../platform-classes.ts';
import { type ClassRules, settingOf, textSettingOf } from '../write/draft.ts';
import { accountOf } from './account.ts';
import type { Sessions } from './sessions.ts';
import { digestOf } from './tokens.ts';

const SET_BY_SERVER: readonly unknown[] = ['installationId', 'sessionToken', 'expiresAt', 'createdWith'];

/** A user may make further sessions and keep fields on them. The master key may also bring in tokens of its own. */
export const sessionRules = (database: Database, sessions: Sessions): ClassRules => ({
  async shape(caller, draft) {
    if (draft.acl) throw new ParseError(CODE.invalidKeyName, 'Cannot set ACL on a Session.');
    const fixed = draft.operations.find(({ path }) => !caller.master && SET_BY_SERVER.includes(path[0]));
    if (fixed) throw new ParseError(CODE.invalidKeyName, `Only the master key sets a session's ${fixed.path[0]}.`);
    const owner = settingOf(draft, 'user');
    const givenToken = textSettingOf(draft, 'sessionToken');
    const operations = draft.operations.filter(({ path }) => path[0] !== 'sessionToken' && path[0] !== 'user');
    if (draft.before) {
      if (givenToken === undefined && (owner === undefined || jsonEqual(owner, draft.before.data.user))) return draft;
      throw new ParseError(CODE.invalidKeyName, 'The user and token of a session cannot be changed.');
    }

    const userId = caller.master && isPointer(owner) ? owner.objectId : caller.user?.id;
    const [user] = userId ? await database.get([{ className: USER, id: userId }]) : [];
    if (!user) throw new ParseError(CODE.missingField, 'A session needs a user who exists.');
    const epoch = accountOf(user)._epoch;
    // The password may have changed since this request began, and its session must not live on through a new one.
    if (!caller.master && epoch !== caller.epoch) throw invalidSession();
    const createdWith = { action: 'create' };
    const { token, write } = await sessions.draft({
      userId: user.id,
      epoch,
      installationId: undefined,
      createdWith,
    });
    const sessionToken = givenToken || token;
    return {
      ...draft,
      id: await digestOf(sessionToken),
      operations: [...assignFields(write.data), ...operations],
      sessionToken,
    };
  },
});
