import { messageOf, UnavailableError } from '../../base/errors.ts';
import { BELL } from '../../cache/tags.ts';
import { removeExpired } from '../../data/expire.ts';
import { CRON_MS } from '../../data/jobs/limits.ts';
import { RELAYED } from '../../data/platform-classes.ts';
import { resumeRelationWork } from '../../data/relation-work.ts';
import type { SliceReport, Store } from '../../store/store.ts';
import { canBeCached } from '../expiry.ts';
import {
  JOB_DEADLINES_MS,
  JOB_RELATION_REQUESTS,
  JOB_SHARED_UPKEEP_REQUESTS,
  JOB_SWEEP_REQUESTS,
  JOB_UPKEEP_REQUESTS,
  UPGRADE_MS,
} from '../limits.ts';
import type { Services } from '../services.ts';
import { appSteps } from './app-steps.ts';
import { deliverExpiries, type LogPlaces } from './deliver-expiries.ts';
import { JOB_STATE, resume } from './job-state.ts';
import { NEVER_PURGED, purgeCache } from './purge-cache.ts';

/** The first release keeps a place in the log of every class. For a while after those are found, it may still be running. */
async function isSoonAfterUpgrade(store: Store, placesId: string): Promise<boolean> {
  const [saved] = await store.get([{ className: JOB_STATE, id: placesId }]);
  const places: LogPlaces = JSON.parse(String(saved?.data.state ?? '[]'));
  if (places.every(([className]) => className === RELAYED)) return false;
  const { isSoon } = await resume(store, `upgraded-${placesId}`, 0 as number, async (since) => {
    const isSoon = since === 0 || Date.now() < since + UPGRADE_MS;
    return { isSoon, state: isSoon ? since || Date.now() : 0 };
  });
  return isSoon;
}

/**
 * A bucket that is catching up needs a request for each write, so upkeep gets what other steps have left. On Workers it
 * shares one allowance with the app's own jobs and pushes, and leaves most of that to any which is at work.
 */
export function upkeepRequests(summary: Record<string, unknown>, own: readonly string[], isMetered: boolean): number {
  const isIdle = (name: string): boolean =>
    name in summary && Object.values(summary[name] ?? {}).every((count) => !count || count === true);
  const isAtWork = (name: string): boolean => (name === 'push' ? !isIdle(name) : !(name in summary));
  if (isMetered && own.some(isAtWork)) return JOB_SHARED_UPKEEP_REQUESTS;
  const erased = Object.values(summary.records ?? {}).reduce(
    (sum: number, count) => sum + (count === true ? 0 : count),
    0,
  );
  // At worst two records share a commit, so each takes about a request.
  const spare = Math.max(0, JOB_SWEEP_REQUESTS - erased) + (isIdle('relations') ? JOB_RELATION_REQUESTS : 0);
  return JOB_UPKEEP_REQUESTS + spare;
}

/** One slice of each kind of background work, and one line of summary. A step that fails does not stop the others. */
export async function runJob(services: Services, timeLeftMs = CRON_MS): Promise<void> {
  const { store, cache, cacheTier, config, service, log } = services;
  const [expiriesDue, cacheDue, recordsDue, storageDue] = JOB_DEADLINES_MS.map((ms) => AbortSignal.timeout(ms));
  const ownSteps = appSteps(services, timeLeftMs);
  const [ownNames, isMetered] = [Object.keys(ownSteps), services.runtime.fetch !== undefined];
  const steps: Record<string, () => Promise<SliceReport>> = {
    // Each shared tier keeps its own place in the log.
    async expiries() {
      const id = `expiries-${cacheTier.name}`;
      const isUpgrading = await isSoonAfterUpgrade(store, id);
      // The first release learns of writes only from stamps, and does not stamp the bell.
      if (isUpgrading) await cache.expire([BELL]);
      const isStamped = isUpgrading ? canBeCached : (className: string): boolean => className === RELAYED;
      return resume(store, id, [] as LogPlaces, (places) =>
        deliverExpiries(store, cache, places, expiriesDue, isStamped),
      );
    },
    cache: () =>
      resume(store, `purge-${cacheTier.name}`, NEVER_PURGED, (state) =>
        purgeCache(cache, config.cache?.purge ?? [], state, Date.now(), cacheDue),
      ),
    records: () => removeExpired(service.database, Date.now(), { requests: JOB_SWEEP_REQUESTS, signal: recordsDue }),
    relations: () =>
      resumeRelationWork(service.database, Date.now(), { requests: JOB_RELATION_REQUESTS, signal: storageDue }),
    storage: async () => {
      // Upkeep retires the indexes that it is not told of.
      await service.schemas.all();
      return services.database.maintain({ requests: upkeepRequests(summary, ownNames, isMetered), signal: storageDue });
    },
  };

  const summary: Record<string, unknown> = {};
  const failures: string[] = [];
  const attempt = <T>(name: string, work: Promise<T>): Promise<T | undefined> =>
    work.catch((error: unknown) => void failures.push(`${name}: ${messageOf(error)}`));
  const take = async (name: string, step: () => Promise<SliceReport>): Promise<void> => {
    const report = await attempt(name, step());
    summary[name] = report && { done: report.done, ...report.counts };
  };
  // The app's own work may be long, so it runs beside the upkeep.
  const own = Object.entries(ownSteps).map(([name, step]) => take(name, step));
  for (const [name, step] of Object.entries(steps)) await take(name, step);
  await Promise.all(own);
  const status = await attempt('status', store.status());
  const bucketsDown = status?.replicas.filter(({ healthy }) => !healthy).length;
  log(failures.length > 0 ? 'error' : 'info', 'scheduled', { ...summary, ...status, bucketsDown, failures });
  if (failures.length > 0) throw new UnavailableError(`The scheduled job failed in ${failures.length} of its steps.`);
}
