import type { JsonObject } from '../../base/json.ts';
import { send } from '../../store/remote/connection.ts';
import type { App, CallOptions } from './app.ts';
import { encode, type Fields, fromRow, type Saved } from './object.ts';

type Credentials = { readonly username: string; readonly password: string };

/** Pass `sessionToken` to later calls. Where to keep it is up to you. */
export interface LoggedIn {
  readonly user: Saved<Fields & { username: string }>;
  readonly sessionToken: string;
}

/** Signs up, logs in and logs out. Nothing is remembered: pass the `sessionToken` to later calls. */
export const User = {
  signUp: async (app: App, fields: Credentials & Fields, options?: CallOptions): Promise<LoggedIn> =>
    loggedIn({ ...encode(fields), ...(await send(app.connection(options), 'POST', 'users', encode(fields))) }),
  logIn: async (app: App, credentials: Credentials, options?: CallOptions): Promise<LoggedIn> =>
    loggedIn(await send(app.connection(options), 'POST', 'login', credentials)),
  /** The user that a token belongs to. */
  forSession: async (app: App, sessionToken: string, options?: CallOptions): Promise<LoggedIn['user']> =>
    loggedIn(await send(app.connection({ ...options, sessionToken }), 'GET', 'users/me')).user,
  async logOut(app: App, sessionToken: string, options?: CallOptions): Promise<void> {
    await send(app.connection({ ...options, sessionToken }), 'POST', 'logout');
  },
};

function loggedIn({ sessionToken, password: _, ...row }: JsonObject): LoggedIn {
  return { user: fromRow('_User', row), sessionToken: sessionToken as string };
}
