import type { Log } from '../model/host.ts';

/** Shorter secrets are the local stack's, and would match ordinary words. */
const MIN_SECRET_LENGTH = 12;

const SESSION_TOKEN = /\br:[0-9a-f]{32}\b/g;
const QUERY_STRING = /(https?:\/\/[^\s"?\\]*)\?[^\s"\\]*/g;

/** One line of JSON for each event. Keys, session tokens and query strings are struck out, whoever passed them. */
export function jsonLog(requestId: () => string | undefined, secrets: readonly string[] = []): Log {
  const asLogged = secrets
    .filter(({ length }) => length >= MIN_SECRET_LENGTH)
    .map((s) => JSON.stringify(s).slice(1, -1));
  return (level, event, fields) => {
    const entry = { time: new Date().toISOString(), level, event, requestId: requestId(), ...fields };
    const line = JSON.stringify(entry, (_key, value: unknown) => (value instanceof Error ? value.stack : value));
    const clean = asLogged.reduce((text, secret) => text.replaceAll(secret, '[secret]'), line);
    console[level === 'info' ? 'log' : level](
      clean.replace(SESSION_TOKEN, '[secret]').replace(QUERY_STRING, '$1?[query]'),
    );
  };
}
