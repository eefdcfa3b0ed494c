import { DuplicateError } from '../../base/errors.ts';
import { randomId } from '../../base/id.ts';
import { getOwn, jsonEqual } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { assignFields } from '../../model/operation.ts';
import type { Acl } from '../../model/stored-object.ts';
import type { Create } from '../../store/store.ts';
import type { Caller } from '../access/caller.ts';
import { CODE, notFound, ParseError } from '../errors.ts';
import { MAX_IDENTITY_LENGTH } from '../limits.ts';
import { STAMP, USER } from '../platform-classes.ts';
import { type ClassRules, type Draft, settingOf, textSettingOf } from '../write/draft.ts';
import type { PasswordFields } from './account.ts';
import { accountOf, passwordFields, uniqueKeyOf } from './account.ts';
import type { AccountSources } from './accounts.ts';
import type { ProviderLink } from './auth-data.ts';
import { alreadyLinked, linking, readAuthData, unlinking, unsupportedService, verifyLinks } from './auth-data.ts';
import type { MailLinks } from './mail-links.ts';
import { isPasswordHash } from './passwords.ts';
import type { Sessions } from './sessions.ts';
import { randomSecret } from './tokens.ts';

/** These are stored only as the rules below write them. */
const REWRITTEN = ['password', 'authData', 'email'];

interface Sources extends AccountSources {
  readonly sessions: Sessions;
  readonly mail: MailLinks;
  readonly sendsMail: boolean;
}

export const userRules = (sources: Sources): ClassRules => ({
  masterOnly: ['emailVerified'],

  /** No ACL means public for other classes. It must not mean that anyone can take over an account. */
  guard(caller, before) {
    if (!caller.master && (!caller.user || (!before.acl && before.id !== caller.user.id))) throw notFound();
  },

  async shape(caller, draft) {
    const { database, policy, sessions, mail } = sources;
    const { id, before, imported } = draft;
    const { links, unlinked } = readLinks(draft);
    const username = usernameEdits(draft, links.length > 0);
    const email = emailEdits(sources, draft);
    const verified = imported ? links : await verifyLinks(sources, links, before && accountOf(before).authData);
    const password = await passwordEdits(sources, draft, links.length > 0);
    // A Model may require the password. The last step of the commit takes its text out again.
    const keepsText = !before && database.models.get(USER)?.fields.password;
    const isRewritten = (field = ''): boolean => REWRITTEN.includes(field) && !(keepsText && field === 'password');
    const session = await sessionFor(sources, caller, draft, password?._epoch, links[0]);
    return {
      ...draft,
      operations: [
        ...draft.operations.filter(({ path }) => !isRewritten(path[0])),
        ...assignFields({ ...(!before && STAMP), ...password }),
        ...username,
        ...email,
        ...unlinked.flatMap(unlinking),
        ...verified.flatMap(linking),
      ],
      acl: aclWithOwner(caller, draft),
      companions: session && [session.write],
      sessionToken: session?.token,
      async afterwards(user) {
        const verifies = policy.verifyEmails && email.length > 0 && !imported;
        if (verifies && !accountOf(user).emailVerified) mail.send('emailVerification', user);
        if (before && password) await sessions.endOtherEpochs(id, password._epoch);
      },
    };
  },

  explain(caller, error, id) {
    if (error instanceof ParseError && error.code === CODE.notFound && !caller.master) {
      return new ParseError(CODE.sessionMissing, caller.user ? 'Insufficient auth.' : `Cannot modify user ${id}.`);
    }
    switch (error instanceof DuplicateError && error.issues[0]?.path[0]) {
      case '_usernameKey':
        return new ParseError(CODE.usernameTaken, 'Account already exists for this username.');
      case '_emailKey':
        return new ParseError(CODE.emailTaken, 'Account already exists for this email address.');
      case '_links':
        return alreadyLinked();
      default:
        return error;
    }
  },

  afterRemove: (id) => sources.sessions.endAll(id),
});

/** The SDKs send every link with each change to one, and tokens in the others may be long dead. */
function readLinks(draft: Draft): ReturnType<typeof readAuthData> {
  const stored = (draft.before && accountOf(draft.before).authData) ?? {};
  const given = settingOf(draft, 'authData');
  // It would leave an anonymous account with no way in. A provider is unlinked by name.
  if (given === null && draft.before && !draft.imported) throw unsupportedService();
  if (given === null) return { links: [], unlinked: Object.keys(stored) };
  const { links, unlinked } = readAuthData(given);
  return { links: links.filter(({ provider, data }) => !jsonEqual(data, getOwn(stored, provider))), unlinked };
}

function usernameEdits(draft: Draft, isLinked: boolean): Operation[] {
  const given = textSettingOf(draft, 'username');
  if (draft.before && given === undefined) return [];
  const username = given || (isLinked && !draft.before && randomId(25));
  if (!username || username.length > MAX_IDENTITY_LENGTH) {
    throw new ParseError(CODE.usernameMissing, 'bad or missing username');
  }
  return assignFields({ username, _usernameKey: uniqueKeyOf(username) });
}

function emailEdits({ policy, sendsMail }: Sources, draft: Draft): Operation[] {
  const email = textSettingOf(draft, 'email');
  const { email: old, emailVerified } = draft.before?.data ?? {};
  // An address that is only repeated is not written: another may have been set and verified since it was read.
  if (email === undefined || email === old) return [];
  if (email && (email.length > MAX_IDENTITY_LENGTH || !/^[^\p{Cc}@]+@[^\p{Cc}\s@]+$/u.test(email))) {
    throw new ParseError(CODE.invalidEmail, 'Email address format is invalid.');
  }
  // A new address has not been verified, whatever the old one was, or with a mailer may have become since.
  const hasFlag = policy.verifyEmails || emailVerified || (draft.before && sendsMail);
  const isUnverified = hasFlag && settingOf(draft, 'emailVerified') === undefined;
  return [
    ...draft.operations.filter(({ path }) => path[0] === 'email'),
    ...assignFields({ _emailKey: email ? uniqueKeyOf(email) : null, ...(isUnverified && { emailVerified: false }) }),
  ];
}

async function passwordEdits(sources: Sources, draft: Draft, isLinked: boolean): Promise<PasswordFields | undefined> {
  const { before, imported } = draft;
  const hash = imported?.passwordHash;
  if (isPasswordHash(hash)) return { _password: hash, _epoch: randomSecret() };
  if (hash) throw new ParseError(CODE.incorrectType, '_hashed_password must be a bcrypt hash with a cost of 4 to 14.');
  const password = textSettingOf(draft, 'password');
  if (password === undefined && (before || isLinked || imported)) return undefined;
  const account = before && accountOf(before);
  return passwordFields(sources, password, {
    ...account,
    username: textSettingOf(draft, 'username') ?? account?.username,
  });
}

/** A new user is logged in. One who changes their own password loses every session, and so gets a new one. */
async function sessionFor(
  { policy, sessions }: Sources,
  caller: Caller,
  { id: userId, before, imported, logsIn }: Draft,
  epoch: string | undefined,
  link: ProviderLink | undefined,
): Promise<{ token: string; write: Create } | undefined> {
  if (!logsIn) return undefined;
  const mustVerify = policy.verifyEmails === 'required' && !link;
  if (before ? !epoch || caller.user?.id !== userId : imported || mustVerify) return undefined;
  const createdWith = { action: before || link ? 'login' : 'signup', authProvider: link?.provider ?? 'password' };
  return sessions.draft({ userId, epoch, installationId: caller.credentials.installationId, createdWith });
}

/** A user cannot shut themselves out, and a new one is private unless it says otherwise. */
function aclWithOwner(caller: Caller, { id, before, acl, imported }: Draft): Acl | null | undefined {
  if (before && acl === undefined) return undefined;
  const isBan = caller.master && acl && Object.keys(acl).length === 0;
  if (acl && (imported || isBan)) return acl;
  return { ...acl, [id]: { read: true, write: true } };
}
