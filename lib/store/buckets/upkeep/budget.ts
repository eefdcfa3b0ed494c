import { InputError } from '../../../base/errors.ts';
import { type Bucket, deleteKeys } from '../bucket.ts';
import type { BucketContext } from '../context.ts';
import { DEFAULT_SLICE_REQUESTS, HEAD_PAGE, MAX_SLICE_REQUESTS } from '../limits.ts';
import type { Placement } from '../placement.ts';

/** What a call to the primary is taken to cost: it may read before it writes, or load after it queries. */
const PRIMARY_REQUESTS = 2;

/** A Context for one slice of work. It counts requests, and does not wait twice for a bucket that is down. */
export interface Budget extends BucketContext {
  left(): number;
  /** Whether a bucket has failed in this slice. */
  isDown(name: string): boolean;
  /** Counts a call that reaches the primary by another way. */
  paid<T>(call: Promise<T>): Promise<T>;
}

export function budgeted(context: BucketContext, requests: number, signal?: AbortSignal): Budget {
  let spent = 0;
  const { primary } = context;
  const paid = <T>(call: Promise<T>): Promise<T> => {
    spent += PRIMARY_REQUESTS;
    return call;
  };
  const failures = new Map<string, unknown>();
  const metered = (bucket: Bucket): Bucket => {
    const attempt = async <T>(call: () => Promise<T>): Promise<T> => {
      if (failures.has(bucket.name)) throw failures.get(bucket.name);
      spent++;
      return call().catch((error) => {
        failures.set(bucket.name, error);
        throw error;
      });
    };
    return {
      name: bucket.name,
      get: (key) => attempt(() => bucket.get(key)),
      put: (key, bytes) => attempt(() => bucket.put(key, bytes)).then(() => context.outages.end(bucket.name)),
      delete: (key) => attempt(() => bucket.delete(key)),
      deleteMany: bucket.deleteMany && ((keys) => attempt(() => deleteKeys(bucket, keys))),
      list: (folder, options) => attempt(() => bucket.list(folder, options)),
    };
  };
  return {
    ...context,
    buckets: context.buckets.map(metered),
    primary: {
      get: (refs, options) => paid(primary.get(refs, options)),
      find: (query) => paid(primary.find(query)),
      count: (query) => paid(primary.count(query)),
      commit: (writes) => paid(primary.commit(writes)),
      changes: (className, from) => paid(primary.changes(className, from)),
      classes: () => paid(primary.classes()),
    },
    left: () => (signal?.aborted ? 0 : requests - spent),
    isDown: (name) => failures.has(name),
    paid,
  };
}

/** A view of `budget` that runs out once `fraction` of what is now left has been spent. */
export function share(budget: Budget, fraction: number): Budget {
  const reserved = Math.max(0, budget.left()) * (1 - fraction);
  return { ...budget, left: () => budget.left() - reserved };
}

/** How many objects to take on next, were each to need refilling whole. Never none, so that every slice gets on. */
export function batchSize(budget: Budget, { replicas, maxVersions, indexed }: Placement): number {
  const worstCase = 2 * PRIMARY_REQUESTS + replicas.length * (1 + 2 * maxVersions + 2 * indexed.length);
  return Math.max(1, Math.min(HEAD_PAGE, Math.floor(budget.left() / worstCase)));
}

export function checkRequests(requests: number = DEFAULT_SLICE_REQUESTS): number {
  if (!Number.isInteger(requests) || requests < 1 || requests > MAX_SLICE_REQUESTS) {
    throw new InputError(`A slice takes from 1 to ${MAX_SLICE_REQUESTS} requests, not ${requests}.`);
  }
  return requests;
}
