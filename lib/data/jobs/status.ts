// The records of runs and of pushes. Until one ends it has `_due`: when the scheduled job must next attend to it.

import type { JsonObject } from '../../base/json.ts';
import { assignFields } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { dateValue } from '../../model/tagged.ts';
import type { Database } from '../../orm/database.ts';
import { isLostRace } from '../races.ts';
import { MAX_DUE_RECORDS, STATUS_LIFETIME_MS } from './limits.ts';

export function hasEnded({ data: { status } }: StoredObject): boolean {
  return status === 'succeeded' || status === 'failed';
}

/** The fields that end a record, and let its job run again. */
export function ended(status: string, now: number): JsonObject {
  return { status, _due: null, _running: null, expiresAt: dateValue(now + STATUS_LIFETIME_MS) };
}

/** Longest waiting first. */
export async function dueRecords(database: Database, className: string, now: number): Promise<StoredObject[]> {
  const path = ['_due'];
  const filter = { kind: 'lte', path, value: now } as const;
  const { objects } = await database.find({ className, filter, order: [{ path }], limit: MAX_DUE_RECORDS });
  // The master key may have ended one by hand, to call it off.
  for (const record of objects.filter(hasEnded)) await amend(database, record, ended(String(record.data.status), now));
  return objects.filter((record) => !hasEnded(record));
}

/** Sets fields of a record, unless someone else has changed it since it was read. */
export async function amend(
  database: Database,
  { className, id, version }: StoredObject,
  fields: JsonObject,
): Promise<StoredObject | undefined> {
  const write = { kind: 'update', className, id, operations: assignFields(fields), ifVersion: version } as const;
  return (await database.commit([write]).catch(unlessBeaten))?.[0];
}

/** For a `catch` in which another instance having got there first is no fault. */
export function unlessBeaten(error: unknown): undefined {
  if (!isLostRace(error)) throw error;
}
