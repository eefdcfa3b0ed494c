import { jsonEqual } from '../../base/json.ts';
import { changedKeys } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Write } from '../../store/store.ts';
import { JOIN } from '../platform-classes.ts';
import type { RewindChange } from './report.ts';

/** An object as it is, and as it is to be. */
export interface Step {
  readonly current: StoredObject;
  readonly wanted: StoredObject | 'absent';
}

/**
 * A new version, dated `time` or later, which is refused if the object has moved. It is a copy, so that no Model
 * processes the values again, ignores a field that cannot be updated, or refuses what it once allowed.
 */
export function writeOf({ current, wanted }: Step, time: number): Write {
  const { className, id, version, ctime, acl } = current;
  const state =
    wanted === 'absent' ? { className, id, ctime, ...(acl && { acl }), removed: true as const, data: {} } : wanted;
  const object = { ...state, version: version + 1, mtime: Math.max(time, current.mtime + 1) };
  return { kind: 'copy', className, id, object, ifVersion: version };
}

export function describeStep({ current, wanted }: Step): RewindChange {
  const { className, id } = current;
  if (className === JOIN) {
    const { field, ...owner } = ownerOf(wanted === 'absent' ? current : wanted);
    return { ...owner, action: wanted === 'absent' ? 'unlink' : 'link', fields: [field] };
  }
  if (wanted === 'absent') return { className, id, action: 'remove', fields: [] };
  if (current.removed) return { className, id, action: 'bring back', fields: [] };
  const fields = changedKeys(current.data, wanted.data).filter((field) => !field.startsWith('_'));
  return { className, id, action: 'revert', fields: jsonEqual(current.acl, wanted.acl) ? fields : [...fields, 'ACL'] };
}

/** The object and the relation that a join belongs to. */
export function ownerOf(join: StoredObject): { className: string; field: string; id: string } {
  const [className = '', field = '', ...id] = String(join.data.owner).split(':');
  return { className, field, id: id.join(':') };
}
