import { inParallel, slices } from '../base/parallel.ts';
import type { StoredObject } from '../model/stored-object.ts';
import { dateValue, timeOf } from '../model/tagged.ts';
import type { Database } from '../orm/database.ts';
import type { Slice, SliceReport } from '../store/store.ts';
import { JOB_STATUS, PUSH_STATUS, RELAYED, REQUEST, SESSION, THROTTLE, TOKEN } from './platform-classes.ts';
import { commitEach } from './removal.ts';

/** How many records of each class one DynamoDB transaction can erase, with all their rows. */
const RECORDS_PER_COMMIT = {
  [REQUEST]: 4,
  [THROTTLE]: 5,
  [TOKEN]: 4,
  [RELAYED]: 8,
  [SESSION]: 12,
  [JOB_STATUS]: 3,
  [PUSH_STATUS]: 2,
};
const COMMITS_PER_PAGE = 24;
/** To read the records and to commit, and a share of finding them. */
const REQUESTS_PER_COMMIT = 2.25;

/**
 * Erases records whose time is up. It needs no cursor: what one slice leaves is what the next one finds. On DynamoDB
 * that is sessions, and the other records only as the first release stored them: the table's TTL deletes the rest.
 */
export async function removeExpired(
  database: Database,
  now: number,
  { requests, signal }: Slice,
): Promise<SliceReport> {
  const counts: Record<string, number> = {};
  let commits = Math.floor(requests / REQUESTS_PER_COMMIT);
  const open = Object.entries(RECORDS_PER_COMMIT);
  // A page of each class in turn, so that a flood of one cannot starve the others.
  while (commits > 0 && !signal?.aborted) {
    const [className, size] = open.shift() ?? [];
    if (!className || !size) break;
    const limit = size * Math.min(commits, COMMITS_PER_PAGE);
    const expired = await findExpired(database, className, now, limit);
    const groups = slices(expired, size);
    await inParallel(groups, (refs) => commitEach(database, { kind: 'purge', outright: true }, refs));
    if (expired.length > 0) counts[className] = (counts[className] ?? 0) + expired.length;
    if (expired.length === limit) open.push([className, size]);
    commits -= groups.length;
  }
  return { done: open.length === 0, counts };
}

/** For how long the oldest record has waited to be erased. */
export async function expiredRecordsAgeSeconds(database: Database, now: number): Promise<number> {
  const oldest = await inParallel(Object.keys(RECORDS_PER_COMMIT), (name) => findExpired(database, name, now, 1));
  return Math.round(Math.max(0, ...oldest.flat().map(({ data }) => now - (timeOf(data.expiresAt) ?? now))) / 1000);
}

async function findExpired(
  database: Database,
  className: string,
  now: number,
  limit: number,
): Promise<readonly StoredObject[]> {
  const path = ['expiresAt'];
  const filter = { kind: 'lte', path, value: dateValue(now) } as const;
  return (await database.find({ className, filter, order: [{ path }], limit, keys: [path] })).objects;
}
