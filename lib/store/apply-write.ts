import { DuplicateError, InputError, NotFoundError, SyncError } from '../base/errors.ts';
import type { JsonObject } from '../base/json.ts';
import { applyOperations } from '../model/operation.ts';
import { refKey, type StoredObject } from '../model/stored-object.ts';
import type { Change, Write } from './store.ts';

/**
 * What `write` makes of an object, or why it is refused. Every Store reads, calls this, and swaps the result in if the
 * version has not moved. `before` may be a tombstone.
 */
export function applyWrite(before: StoredObject | undefined, write: Write, now: number): StoredObject {
  const { className, id } = write;
  const version = (before?.version ?? 0) + 1;
  if (write.kind === 'copy') {
    checkVersion(before, write);
    return write.object;
  }
  if (write.kind === 'create') {
    if (before && !before.removed) throw new DuplicateError(className, [['id']]);
    const { ctime = now, mtime = ctime, acl, data } = write;
    return { className, id, version, ctime, mtime, ...(acl && { acl }), data };
  }
  if (write.kind === 'purge' && before) {
    if (before.removed || write.outright) return { ...before, removed: true, data: {} };
    throw new InputError(`${className} ${id} must be removed before it is purged.`);
  }
  if (!before || before.removed || write.kind === 'purge')
    throw new NotFoundError(`${className} ${id} does not exist.`);

  write.guard?.(before);
  checkVersion(before, write);
  // Writers' clocks differ, and clients take a later mtime to mean a later version.
  const mtime = Math.max(now, before.mtime + 1);
  const acl = write.kind === 'update' && write.acl !== undefined ? write.acl : before.acl;
  const head = { className, id, version, ctime: before.ctime, mtime, ...(acl && { acl }) };
  if (write.kind === 'remove') return { ...head, removed: true, data: {} };

  const reshaped = (data: JsonObject): JsonObject => write.reshape?.({ ...head, data }) ?? data;
  const after = { ...head, data: reshaped(applyOperations(reshaped(before.data), write.operations)) };
  write.verify?.(after);
  return after;
}

/** The change log's record of a write. */
export function changeOf(before: StoredObject | undefined, after: StoredObject, write: Write, time: number): Change {
  const { className, id, version, acl } = after;
  const existed = before && !before.removed;
  const kind = write.kind === 'purge' ? 'purge' : after.removed ? 'remove' : existed ? 'update' : 'create';
  return {
    className,
    id,
    kind,
    version,
    time,
    ...(write.kind === 'create' && write.ctime !== undefined && after.mtime < time && { dated: after.mtime }),
    ...(acl && { acl }),
    ...(existed && before.acl && { previousAcl: before.acl }),
  };
}

export function checkDistinct(writes: readonly Write[]): void {
  const seen = new Set<string>();
  for (const write of writes) {
    if (seen.has(refKey(write))) throw new InputError(`${write.className} ${write.id} is written twice in one commit.`);
    seen.add(refKey(write));
  }
}

function checkVersion(before: StoredObject | undefined, write: Write & { readonly ifVersion?: number }): void {
  const actual = before?.version ?? 0;
  if (write.ifVersion !== undefined && write.ifVersion !== actual) {
    throw new SyncError(
      `${write.className} ${write.id} is at version ${actual}, not ${write.ifVersion}: read it again.`,
    );
  }
}
