import { WIND_DOWN_MS } from '../../data/jobs/limits.ts';
import type { PushAdapter } from '../../data/policy.ts';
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
  async function push(adapter: PushAdapter): Promise<SliceReport> {
    const { PushSender } = await import('../../data/push/sender.ts');
    return new PushSender(service, adapter).sendDue();
  }
  const adapter = parse.push?.adapter;
  return { ...((parse.jobs || parse.cloud) && { jobs }), ...(adapter && { push: () => push(adapter) }) };
}
