import { callerOf } from '../../parse/access/caller.ts';
import type { Reader } from '../../parse/access/reader.ts';
import type { Services } from '../services.ts';

/** Sees every object, but neither the platform's own records nor the secrets in a user. */
export function masterReader({ parse, settings: { masterKey } }: Services): Reader {
  return parse.reader(callerOf({ masterKey }, true));
}
