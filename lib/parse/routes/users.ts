import { type Identity, requireMaster } from '../access/caller.ts';
import { withoutSecrets } from '../access/rules.ts';
import { CODE, invalidSession, ParseError } from '../errors.ts';
import type { Answer, Routes, Scope } from '../http/call.ts';
import { MAX_IDENTITY_LENGTH } from '../limits.ts';
import type { Mail } from '../options.ts';
import { followUp } from '../platform.ts';
import { SESSION, USER } from '../platform-classes.ts';
import { commitEach } from '../removal.ts';
import { accountOf, findUser, uniqueKeyOf } from '../users/account.ts';
import { authenticate } from '../users/authenticate.ts';
import { checkPassword, logIn, ownRow } from '../users/log-in.ts';
import { sendLink } from '../users/mail.ts';
import { toRow } from '../write/answers.ts';

export const userRoutes: Routes = {
  'GET /login': logInWithPassword,
  'POST /login': logInWithPassword,
  'GET /verifyPassword': verifyPassword,
  'POST /verifyPassword': verifyPassword,
  'POST /loginAs': logInAs,
  'POST /logout': logOut,
  'GET /users/me': ownUser,
  'GET /sessions/me': ownSession,
  'POST /requestPasswordReset': (scope) => requestLink(scope, 'passwordReset'),
  'POST /verificationEmailRequest': (scope) => requestLink(scope, 'emailVerification'),
};

async function logInWithPassword(scope: Scope): Promise<Answer> {
  return logIn(scope, await checkPassword(scope), 'password');
}

async function verifyPassword(scope: Scope): Promise<Answer> {
  return { body: await ownRow(scope, await checkPassword(scope)) };
}

async function logInAs(scope: Scope): Promise<Answer> {
  requireMaster(scope.caller);
  const { userId } = scope.call.params;
  if (typeof userId !== 'string' || userId === '') throw new ParseError(CODE.missingObjectId, 'userId is required.');
  const [user] = await scope.platform.database.get([{ className: USER, id: userId }]);
  if (!user) throw new ParseError(CODE.notFound, 'user not found');
  return logIn(scope, user, 'masterkey');
}

async function logOut(scope: Scope): Promise<Answer> {
  const { platform, call } = scope;
  if (!call.credentials.sessionToken) return { body: {} };
  const refs = [{ className: SESSION, id: (await holderOf(scope)).sessionId ?? '' }];
  await commitEach(platform.database, { kind: 'remove' }, refs);
  platform.defer(
    followUp(platform, 'parse.followUp.failed', () => commitEach(platform.database, { kind: 'purge' }, refs)),
  );
  return { body: {} };
}

async function ownUser(scope: Scope): Promise<Answer> {
  const { user } = await holderOf(scope);
  return { body: { ...(await ownRow(scope, user)), sessionToken: scope.call.credentials.sessionToken ?? null } };
}

async function ownSession(scope: Scope): Promise<Answer> {
  const { platform, call } = scope;
  const [session] = await platform.database.get([{ className: SESSION, id: (await holderOf(scope)).sessionId ?? '' }]);
  if (!session) throw invalidSession();
  const row = toRow({ ...session, data: withoutSecrets(session.data) }, call.extended);
  return { body: { ...row, sessionToken: call.credentials.sessionToken ?? null } };
}

/** The answer is the same whether or not the address has an account. */
async function requestLink(scope: Scope, kind: Mail['kind']): Promise<Answer> {
  const { platform, call } = scope;
  const { email } = call.params;
  if (!email) throw new ParseError(CODE.emailMissing, 'you must provide an email');
  if (typeof email !== 'string' || email.length > MAX_IDENTITY_LENGTH) {
    throw new ParseError(CODE.invalidEmail, 'you must provide a valid email string');
  }
  if (!platform.mailer) throw new ParseError(CODE.commandUnavailable, 'This app sends no mail: it has no mailer.');
  const send = async (): Promise<void> => {
    const user = await findUser(platform, ['_emailKey'], uniqueKeyOf(email));
    if (user && (kind === 'passwordReset' || !accountOf(user).emailVerified)) await sendLink(scope, kind, user);
  };
  platform.defer(followUp(platform, 'parse.mail.failed', send));
  return { body: {} };
}

/** The user of the call's token, which the master key otherwise sets aside. */
async function holderOf({ platform, caller }: Scope): Promise<Pick<Identity, 'user' | 'sessionId'>> {
  const { sessionToken } = caller.credentials;
  const { user, sessionId } = caller.master ? await authenticate(platform, { sessionToken }) : caller;
  if (!user) throw invalidSession();
  return { user, sessionId };
}
