import { parseSigned, serialize, serializeSigned } from 'hono/utils/cookie';
import { secretsEqual } from '../base/bytes.ts';
import { DuplicateError } from '../base/errors.ts';
import { STAMP, TOKEN } from '../data/platform-classes.ts';
import { digestOf, randomSecret } from '../data/users/tokens.ts';
import { dateValue } from '../model/tagged.ts';
import type { Store } from '../store/store.ts';
import { SESSION_SECONDS } from './limits.ts';
import { HOME } from './screen.ts';

const COOKIE = 'selvedge_console';
const FORMAT = '1';

/** A sign-in. It is signed and not stored, so that the console can show the health of a database that is down. */
export interface ConsoleSession {
  readonly id: string;
  readonly expiresAt: number;
}

export function newSession(now: number): ConsoleSession {
  return { id: randomSecret(), expiresAt: now + SESSION_SECONDS * 1000 };
}

/** Its `Set-Cookie` holds nothing of the key but a signature, so a new key ends every session. */
export function sessionCookie(masterKey: string, url: URL, { id, expiresAt }: ConsoleSession): Promise<string> {
  const value = [FORMAT, id, expiresAt].join('-');
  return serializeSigned(COOKIE, value, secretOf(masterKey), attributes(url, SESSION_SECONDS));
}

export async function readSession(
  masterKey: string,
  headers: Headers,
  now: number,
): Promise<ConsoleSession | undefined> {
  const value = (await parseSigned(headers.get('cookie') ?? '', secretOf(masterKey), COOKIE))[COOKIE];
  const [format, id = '', expiresAt] = (value || '').split('-');
  return format === FORMAT && now < Number(expiresAt) ? { id, expiresAt: Number(expiresAt) } : undefined;
}

export function clearedCookie(url: URL): string {
  return serialize(COOKIE, '', attributes(url, 0));
}

/** Makes copies of the cookie worthless too. The scheduled job removes the record with other expired tokens. */
export async function revoke(store: Store, { id, expiresAt }: ConsoleSession): Promise<void> {
  const data = { ...STAMP, kind: 'consoleSignOut', expiresAt: dateValue(expiresAt) };
  await store.commit([{ kind: 'create', className: TOKEN, id: `console-${id}`, data }]).catch((error: unknown) => {
    if (!(error instanceof DuplicateError)) throw error;
  });
}

export async function isRevoked(store: Store, { id }: ConsoleSession): Promise<boolean> {
  const [record] = await store.get([{ className: TOKEN, id: `console-${id}` }]);
  return record !== undefined;
}

export function formToken(masterKey: string, session: ConsoleSession | undefined): Promise<string> {
  return digestOf(`${session?.id ?? ''}:${secretOf(masterKey)}`);
}

export function isMasterKey(given: string | null, masterKey: string): boolean {
  return secretsEqual(given?.trim() ?? '', masterKey);
}

function secretOf(masterKey: string): string {
  return `console:${masterKey}`;
}

function attributes({ protocol }: URL, maxAge: number): Parameters<typeof serialize>[2] {
  return { path: HOME, httpOnly: true, sameSite: 'Strict', secure: protocol === 'https:', maxAge };
}
