import type { JsonObject } from '../../model/json.ts';
import { send } from '../../store/relay/connection.ts';
import type { App, CallOptions } from './app.ts';
import { encode, type Fields, fromRow, type Saved } from './object.ts';

type Credentials = { readonly username: string; readonly password: string };
type User = Saved<Fields & { username: string }>;

/** Pass `sessionToken` to later calls. Where to keep it is up to you. */
export interface LoggedIn {
  readonly user: User;
  readonly sessionToken: string;
}

export async function signUp(app: App, fields: Credentials & Fields, options?: CallOptions): Promise<LoggedIn> {
  const body = encode(fields) as JsonObject;
  return loggedIn({ ...body, ...(await send(app.connection(options), 'POST', 'users', body)) });
}

export async function logIn(app: App, credentials: Credentials, options?: CallOptions): Promise<LoggedIn> {
  return loggedIn(await send(app.connection(options), 'POST', 'login', credentials));
}

/** The user that a token belongs to. */
export async function forSession(app: App, sessionToken: string, options?: CallOptions): Promise<User> {
  return loggedIn(await send(app.connection({ ...options, sessionToken }), 'GET', 'users/me')).user;
}

export async function logOut(app: App, sessionToken: string, options?: CallOptions): Promise<void> {
  await send(app.connection({ ...options, sessionToken }), 'POST', 'logout');
}

function loggedIn({ sessionToken, password: _, ...row }: JsonObject): LoggedIn {
  return { user: fromRow('_User', row), sessionToken: sessionToken as string };
}
