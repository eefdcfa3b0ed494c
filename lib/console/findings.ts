// What the console and `selvedge doctor` both make of the replicas' state.

import { expiredRecordsAgeSeconds } from '../data/expire.ts';
import { relationWorkAgeSeconds } from '../data/relation-work.ts';
import type { ReplicationStatus } from '../store/buckets/upkeep/status.ts';
import { type Check, failed } from './check.ts';
import type { ConsoleHost } from './host.ts';

/** For each kind of background work, the seconds for which it has been waiting or under way. */
export async function backlogAges(
  { database, primary }: Pick<ConsoleHost, 'database' | 'primary'>,
  status: ReplicationStatus,
): Promise<Record<string, number>> {
  // With no requests to spend, it only reports.
  const { counts = {} } = (await primary?.maintain?.({ requests: 0 })) ?? {};
  return {
    'Old versions': status.pruningSeconds ?? 0,
    'repair pass': status.repairSeconds ?? 0,
    'new indexes': counts.backfillAgeSeconds ?? 0,
    'interrupted writes': counts.sweepAgeSeconds ?? 0,
    'expired records': await expiredRecordsAgeSeconds(database, Date.now()),
    'relation edits': await relationWorkAgeSeconds(database, Date.now()),
  };
}

/** Absent if no restore is needed. */
export function neededRestore({ restoreFrom, refusesWrites }: ReplicationStatus): Check | undefined {
  if (restoreFrom === undefined) return undefined;
  const restore = `Run "selvedge restore --from ${restoreFrom}"`;
  const detail = 'The buckets hold objects that the database lacks.';
  if (refusesWrites) {
    const remedy = `${restore}. To go on without that data, run "selvedge restore --afresh".`;
    return failed('Restore', `${detail} Writes are refused until they are restored.`, remedy);
  }
  const remedy = `${restore}, unless these buckets belong to another deployment, or you started afresh. If you rolled DynamoDB back, do not: point the app at its earlier tables, and use "selvedge rewind".`;
  return failed('Restore', detail, remedy);
}
