import type { StoredObject } from '../../../model/stored-object.ts';
import { dateValue } from '../../../model/tagged.ts';
import { and, type Filter, not, type Query } from '../../../query/query.ts';
import type { Change } from '../../store.ts';

/** No real tombstone was last changed before it was created. */
const TIMES = { ctime: 1, mtime: 0 } as const;

const IS_STUB: Filter = and([
  { kind: 'eq', path: ['createdAt'], value: dateValue(TIMES.ctime) },
  { kind: 'eq', path: ['updatedAt'], value: dateValue(TIMES.mtime) },
]);

/**
 * What a purge leaves: an id and a version. So an id's versions never start again, and whatever a stale bucket holds
 * is plainly older than the purge.
 */
export function purgeStub({ className, id, version }: StoredObject): StoredObject {
  return { className, id, version: version + 1, ...TIMES, acl: {}, removed: true, data: {} };
}

export function isPurgeStub({ removed, ctime, mtime }: StoredObject): boolean {
  return removed === true && ctime === TIMES.ctime && mtime === TIMES.mtime;
}

export function unlessPurged(object: StoredObject | undefined): StoredObject | undefined {
  return object && isPurgeStub(object) ? undefined : object;
}

export function withoutStubs(query: Query): Query {
  return query.removed ? { ...query, filter: and([query.filter, not(IS_STUB)]) } : query;
}

/** The primary logs a stub as a removal under an empty ACL. A real one would have had that ACL before, too. */
export function namePurge(change: Change): Change {
  const isStub = change.kind === 'remove' && change.acl && !change.previousAcl && Object.keys(change.acl).length === 0;
  return isStub ? { ...change, kind: 'purge' } : change;
}
