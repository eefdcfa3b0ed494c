import type { Log } from '../base/host.ts';
import type { Runtime } from './runtime.ts';

/** Shorter secrets are the local stack's, and would match ordinary words. */
const MIN_SECRET_LENGTH = 12;

const SESSION_TOKEN = /r:[0-9a-f]{32}/g;
const QUERY_STRING = /(https?:\/\/[^\s?]{1,2048})\?\S*/g;

/** One line of JSON for each event. Keys, session tokens and query strings are struck out, whoever passed them. */
export function jsonLog(
  requestId: Runtime['requestId'],
  secrets: readonly string[] = [],
  print?: Runtime['print'],
): Log {
  const struck = secrets.filter(({ length }) => length >= MIN_SECRET_LENGTH);
  function clean(_key: string, value: unknown): unknown {
    const text = value instanceof Error ? value.stack : value;
    if (typeof text !== 'string') return text;
    return struck
      .reduce((rest, secret) => rest.replaceAll(secret, '[secret]'), text)
      .replace(SESSION_TOKEN, '[secret]')
      .replace(QUERY_STRING, '$1?[query]');
  }
  return (level, event, fields) => {
    const entry = { time: new Date().toISOString(), level, event, requestId: requestId(), ...fields };
    (print ?? console[level === 'info' ? 'log' : level])(JSON.stringify(entry, clean));
  };
}
