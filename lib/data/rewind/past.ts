// What an object was at an instant, and what of that may come back.
import { type JsonObject, jsonEqual } from '../../base/json.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { Store } from '../../store/store.ts';
import { randomSecret } from '../users/tokens.ts';

/** `absent` if it did not exist or was deleted, and `lost` if the versions that are kept cannot tell. */
export type Past = StoredObject | 'absent' | 'lost';

export async function pastOf(store: Store, current: StoredObject, time: number): Promise<Past> {
  if (current.version === 1) return current.mtime > time ? 'absent' : unlessRemoved(current);
  const found = current.mtime > time ? await store.versionAt?.(current, { time }) : current;
  if (found) return unlessRemoved(found);
  const isNew = current.ctime > time || ((await store.versionAt?.(current, { version: 1 }))?.mtime ?? 0) > time;
  return isNew ? 'absent' : 'lost';
}

/** The past of an object whose version `imported` came after `time`, whatever its dates say. */
export async function pastBeforeImport(store: Store, ref: Ref, imported: number, time: number): Promise<Past> {
  const found = await lastVersion(store, ref, imported, ({ mtime }) => mtime <= time);
  return found === 'lost' || found === 'absent' ? found : unlessRemoved(found);
}

export function isSame(current: StoredObject, wanted: StoredObject | 'absent'): boolean {
  if (wanted === 'absent' || current.removed) return wanted === 'absent' && !!current.removed;
  return current.ctime === wanted.ctime && jsonEqual(current.acl, wanted.acl) && jsonEqual(current.data, wanted.data);
}

/** A user as they were, but with their latest ways to log in: an old password or link may be what an intruder has. */
export async function withLatestSecrets(store: Store, past: StoredObject, current: StoredObject): Promise<Past> {
  const isSameUser = ({ removed, ctime }: StoredObject): boolean => !removed && ctime === past.ctime;
  const latest = isSameUser(current) ? current : await lastVersion(store, current, current.version, isSameUser);
  if (typeof latest === 'string') return 'lost';
  const part = ({ data }: StoredObject, secret: boolean): JsonObject =>
    Object.fromEntries(Object.entries(data).filter(([field]) => isSecret(field) === secret));
  // Sessions and mailed links from before the deletion may still be stored. They hold only under their own epoch.
  const epoch = latest !== current && { _epoch: randomSecret() };
  return { ...past, data: { ...part(past, false), ...part(latest, true), ...epoch } };
}

async function lastVersion(
  store: Store,
  ref: Ref,
  below: number,
  isWanted: (version: StoredObject) => boolean,
): Promise<Past> {
  for (let version = below - 1; version > 0; version--) {
    const found = await store.versionAt?.(ref, { version });
    if (!found || isWanted(found)) return found ?? 'lost';
  }
  return 'absent';
}

function unlessRemoved(object: StoredObject): Past {
  return object.removed ? 'absent' : object;
}

function isSecret(field: string): boolean {
  return field === 'authData' || (field.startsWith('_') && field !== '_usernameKey' && field !== '_emailKey');
}
