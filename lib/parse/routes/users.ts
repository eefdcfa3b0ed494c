import type { JsonObject } from '../../base/json.ts';
import type { Caller } from '../../data/access/caller.ts';
import { callerOf } from '../../data/access/caller.ts';
import { maskOf, withoutSecrets } from '../../data/access/mask.ts';
import { CODE, invalidSession, ParseError } from '../../data/errors.ts';
import { SESSION, USER } from '../../data/platform-classes.ts';
import type { Mail } from '../../data/policy.ts';
import type { DataService } from '../../data/service.ts';
import { readAuthData } from '../../data/users/auth-data.ts';
import type { HeldSessions } from '../../data/users/sessions.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Answer, Call, Route, Routes } from '../http/call.ts';
import { urlOf } from '../http/call.ts';
import { toWireRow } from '../write/rows.ts';

type Users = Pick<
  DataService,
  'database' | 'schemas' | 'callers' | 'accounts' | 'sessions' | 'mail' | 'logIn' | 'logOut'
>;

const CLASHES: readonly unknown[] = [CODE.usernameTaken, CODE.emailTaken, CODE.alreadyLinked];

export function userRoutes(users: Users): Routes {
  const { database, callers, accounts, sessions, mail } = users;
  // A server with the master key logs in for many, so its address says nothing.
  const byPassword = ({ params, request }: Call, { master }: Caller): Promise<StoredObject> =>
    accounts.byPassword(
      { ...params, ignoresVerification: master && !!params.ignoreEmailVerification },
      master ? undefined : request,
    );
  const withPassword: Route = async (call, { caller }) => {
    const held = sessions.heldBy(call.credentials.installationId);
    return logIn(users, call, await byPassword(call, caller), 'password', await held);
  };
  const verify: Route = async (call, { caller }) => ({
    body: await ownRow(users, call, await byPassword(call, caller)),
  });
  const requestLink =
    (kind: Exclude<Mail['kind'], 'message'>): Route =>
    async ({ params }) => {
      mail.request(kind, params.email);
      return { body: {} };
    };

  /** The user of the call's token, which the master key otherwise sets aside. */
  async function holderOf(
    caller: Caller,
  ): Promise<Caller & { user: StoredObject; sessionId: string; sessionToken: string }> {
    const { sessionToken = '' } = caller.credentials;
    const holder = caller.master ? await callers.authenticate({ sessionToken }) : caller;
    const { user, sessionId = '' } = holder;
    if (!user) throw invalidSession();
    return { ...holder, user, sessionId, sessionToken };
  }

  return {
    'GET /login': withPassword,
    'POST /login': withPassword,
    'GET /verifyPassword': verify,
    'POST /verifyPassword': verify,
    'POST /requestPasswordReset': requestLink('passwordReset'),
    'POST /verificationEmailRequest': requestLink('emailVerification'),
    async 'POST /loginAs'(call, { caller }) {
      if (!caller.master) throw new ParseError(CODE.forbidden, 'master key is required', 403);
      const { userId: id } = call.params;
      if (typeof id !== 'string' || id === '') {
        throw new ParseError(CODE.invalidValue, 'userId must not be empty, null, or undefined');
      }
      const [user] = await database.get([{ className: USER, id }]);
      if (!user) throw new ParseError(CODE.notFound, 'user not found');
      return logIn(users, call, user, 'masterkey');
    },
    async 'POST /logout'(call, { caller }) {
      if (call.credentials.sessionToken) await users.logOut(await holderOf(caller), call.request, call.context);
      return { body: {} };
    },
    async 'GET /users/me'(call, { caller }) {
      const { user, sessionToken } = await holderOf(caller);
      return { body: { ...(await ownRow(users, call, user)), sessionToken } };
    },
    async 'GET /sessions/me'(call, { caller }) {
      const { sessionId: id, sessionToken } = await holderOf(caller);
      const [session] = await database.get([{ className: SESSION, id }]);
      if (!session) throw invalidSession();
      return { body: { ...toWireRow(withoutSecrets(session), call.extended), sessionToken } };
    },
  };
}

/** A sign-up whose `authData` names a linked user is that user's log-in, even if another request only just made it. */
export async function logInOrSignUp(users: Users, call: Call, signUp: () => Promise<Answer>): Promise<Answer> {
  const { links } = readAuthData(call.params.authData);
  const logInIfLinked = async (): Promise<Answer | undefined> => {
    const user = await users.accounts.byLinks(links);
    if (!user) return undefined;
    const answer = await logIn(users, call, user, links.map(({ provider }) => provider).join());
    return { ...answer, headers: { location: urlOf(call, 'users', user.id) } };
  };
  const loggedIn = await logInIfLinked();
  if (loggedIn) return loggedIn;
  try {
    return await signUp();
  } catch (error) {
    const late = error instanceof ParseError && CLASHES.includes(error.code) && (await logInIfLinked());
    if (late) return late;
    throw error;
  }
}

async function logIn(
  users: Users,
  call: Call,
  user: StoredObject,
  provider: string,
  held?: HeldSessions,
): Promise<Answer> {
  const { installationId } = call.credentials;
  const [sessionToken, row] = await Promise.all([
    // As in Parse, the master key's log-in sets off no trigger.
    provider === 'masterkey'
      ? users.sessions.start(user, provider, installationId)
      : users.logIn(user, provider, { installationId, request: call.request, context: { ...call.context }, held }),
    ownRow(users, call, user),
  ]);
  return { body: { ...row, sessionToken } };
}

/** A user as it sees itself. */
async function ownRow({ schemas }: Users, { extended }: Call, user: StoredObject): Promise<JsonObject> {
  const mask = maskOf(await schemas.get(USER), callerOf({}, false, { user, roles: [] }));
  return toWireRow(mask.apply(user), extended);
}
