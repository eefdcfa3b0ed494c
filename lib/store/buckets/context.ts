import { messageOf } from '../../base/errors.ts';
import type { Defer, Log } from '../../base/host.ts';
import type { Path } from '../../model/path.ts';
import type { Ref, StoredObject } from '../../model/stored-object.ts';
import type { PatternEngine } from '../../query/pattern.ts';
import type { CommitOptions, Store } from '../store.ts';
import type { Bucket } from './bucket.ts';
import type { Placement, Placements } from './placement.ts';
import type { RecentVersions } from './read/recent-versions.ts';
import type { Outages } from './write/outages.ts';

/** What every step of replication works with. */
export interface BucketContext extends Pick<CommitOptions, 'admit'> {
  /** Decides every race. For a class at home in the buckets it holds only heads. */
  readonly primary: Pick<Store, 'get' | 'find' | 'count' | 'commit' | 'changes' | 'classes'>;
  readonly buckets: readonly Bucket[];
  readonly placements: Placements;
  readonly patterns: PatternEngine;
  readonly recent: RecentVersions;
  readonly outages: Outages;
  readonly pruning: 'onWrite' | 'scheduled';
  readonly defer: Defer;
  readonly log: Log;
  readonly now: () => number;
}

export function bucketsOf({ buckets }: BucketContext, { replicas }: Placement): Bucket[] {
  return buckets.filter(({ name }) => replicas.includes(name));
}

/** What the primary holds for `refs`, tombstones and purge stubs included. */
export async function readHeads(
  context: BucketContext,
  refs: readonly Ref[],
  keys?: readonly Path[],
): Promise<(StoredObject | undefined)[]> {
  const bare = refs.map(({ className, id }) => ({ className, id }));
  return bare.length === 0 ? [] : context.primary.get(bare, { removed: true, keys });
}

/** Lets `work` outlast the caller. Its failure is only logged, since the scheduled job does it again. */
export function inBackground({ defer, log }: BucketContext, event: string, work: Promise<unknown>): void {
  defer(work.catch((error) => log('warn', event, { error: messageOf(error) })));
}
