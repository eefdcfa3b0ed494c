import { ValidationError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import type { Caller } from '../data/access/caller.ts';
import { withoutSecrets } from '../data/access/mask.ts';
import type { Db, User } from '../data/db.ts';
import { asStoreError, CODE, ParseError } from '../data/errors.ts';
import { USER } from '../data/platform-classes.ts';
import type { DataService } from '../data/service.ts';
import { encodeValue } from '../model/encode.ts';
import { diffData } from '../model/operation.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { toRow } from '../orm/row.ts';
import type { Store } from '../store/store.ts';
import { sessionCookie, visitorOf } from './session-cookie.ts';

/** A user who has just logged in. Put `cookie` in a `Set-Cookie` header, and pages know them from then on. */
export interface LoggedIn {
  readonly user: User;
  /** Absent after a sign-up whose address must be confirmed first. */
  readonly sessionToken: string | undefined;
  readonly cookie: string;
}

/**
 * An app's data under its rules, for its own routes and scripts.
 *
 * @example
 * routes(app, { data }) {
 *   app.get('/my/notes', async (c) => {
 *     const db = await data.visitor(c.req.raw);
 *     return c.json(await db(Note).find());
 *   });
 * }
 */
export interface Data {
  /** With no access rules. Schemas, Models and triggers still apply. */
  readonly master: Db;
  /** As someone who is not logged in. */
  readonly public: Db;
  /** As whoever sent a request: by its session cookie, unless another site posted it, or by `X-Parse-Session-Token`. */
  visitor(request: Request): Promise<Db>;
  /** A Store that reads and commits as `caller`, such as the `reader.caller` of a function. */
  as(caller: Caller): Store;
  /** Makes an account as the public may, and logs it in. */
  signUp(request: Request, fields: { username: string; password: string; [field: string]: unknown }): Promise<LoggedIn>;
  /** `name` is a username or an email address. A wrong one, or a wrong password, is a ValidationError. */
  logIn(request: Request, name: string, password: string): Promise<LoggedIn>;
  /** Mails a link for choosing a new password, if the address has an account. */
  requestPasswordReset(email: string): void;
  /** Ends the request's session, and returns the `Set-Cookie` that removes its cookie. */
  logOut(request: Request): Promise<string>;
}

export function dataOf(service: DataService): Data {
  const { callers, accounts, sessions } = service;
  const loggedIn = (request: Request, user: StoredObject, sessionToken: string | undefined): LoggedIn => ({
    user: toRow(withoutSecrets(user)),
    sessionToken,
    cookie: sessionCookie(request, sessionToken, sessions.lifetimeMs),
  });
  return {
    get master() {
      return service.as(callers.master).db;
    },
    get public() {
      return service.as(callers.public).db;
    },
    visitor: async (request) => service.as(await visitorOf(callers, request)).db,
    as: (caller) => service.as(caller),
    async signUp(request, given) {
      const changes = { operations: diffData({}, encodeValue(given) as JsonObject), relations: [] };
      const { object, sessionToken } = await service
        .as(callers.public)
        .writer.writeOne({ kind: 'save', className: USER, changes, returns: 'object', logsIn: true })
        .catch((error: unknown) => Promise.reject(asStoreError(error)));
      return loggedIn(request, object, sessionToken);
    },
    async logIn(request, username, password) {
      const user = await accounts.byPassword({ username, password }, request).catch((error: unknown) => {
        if (!(error instanceof ParseError) || error.code !== CODE.notFound) throw asStoreError(error);
        throw new ValidationError([{ path: ['password'], code: 'wrong', message: 'does not match that username' }]);
      });
      return loggedIn(request, user, await service.logIn(user, 'password', { request }));
    },
    requestPasswordReset: (email) => service.mail.request('passwordReset', email),
    async logOut(request) {
      await service.logOut(await visitorOf(callers, request), request);
      return sessionCookie(request, undefined, 0);
    },
  };
}
