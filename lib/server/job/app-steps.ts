import { WIND_DOWN_MS } from '../../data/jobs/limits.ts';
import type { SliceReport } from '../../store/store.ts';
import type { Services } from '../services.ts';

/** The scheduled job's steps that run an app's own code. An app with no such code pays for none. */
export function appSteps(
  { config: { parse = {} }, service, loaded }: Services,
  timeLeftMs: number,
): Record<string, () => Promise<SliceReport>> {
  async function jobs(): Promise<SliceReport> {
    const signal = AbortSignal.timeout(Math.max(0, Math.floor(timeLeftMs - WIND_DOWN_MS)));
    await loaded();
    return service.jobs.runDue(() => service.as(service.callers.master).code.request(), signal);
  }
  return { ...((parse.jobs || parse.cloud) && { jobs }) };
}
