// What an object was at an instant, and what of that may come back.
import { type JsonObject, jsonEqual } from '../../base/json.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { randomSecret } from '../users/tokens.ts';

/** `absent` if it did not exist or was deleted, and `lost` if the versions that are kept cannot tell. */
export type Past = StoredObject | 'absent' | 'lost';

/** `versions` are newest first. Those from `imported` on came after `time`, whatever their dates say. */
export function pastOf(versions: readonly StoredObject[], time: number, imported = Number.POSITIVE_INFINITY): Past {
  const at = versions.findIndex(({ version, mtime }) => mtime <= time && version < imported);
  const [found, next, oldest] = [versions[at], versions[at - 1], versions.at(-1)];
  if (!found)
    return !oldest || oldest.version === 1 || oldest.version >= imported || oldest.ctime > time ? 'absent' : 'lost';
  if (next && next.version > found.version + 1) return 'lost';
  return found.removed ? 'absent' : found;
}

export function isSame(current: StoredObject, wanted: StoredObject | 'absent'): boolean {
  if (wanted === 'absent' || current.removed) return wanted === 'absent' && !!current.removed;
  return current.ctime === wanted.ctime && jsonEqual(current.acl, wanted.acl) && jsonEqual(current.data, wanted.data);
}

/**
 * A user as they were, but with their latest ways to log in: an old password or link may be what an intruder has.
 * `versions` are newest first.
 */
export function withLatestSecrets(past: StoredObject, versions: readonly StoredObject[]): StoredObject {
  const latest = versions.find(({ removed, ctime }) => !removed && ctime === past.ctime) ?? past;
  const part = ({ data }: StoredObject, secret: boolean): JsonObject =>
    Object.fromEntries(Object.entries(data).filter(([field]) => isSecret(field) === secret));
  // Sessions and mailed links from before the deletion may still be stored. They hold only under their own epoch.
  const epoch = latest !== versions[0] && { _epoch: randomSecret() };
  return { ...past, data: { ...part(past, false), ...part(latest, true), ...epoch } };
}

function isSecret(field: string): boolean {
  return field === 'authData' || (field.startsWith('_') && field !== '_usernameKey' && field !== '_emailKey');
}
