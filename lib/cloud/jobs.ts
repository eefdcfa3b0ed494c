import { mapValues } from '../base/json.ts';
import type { JobFunction } from '../data/triggers.ts';
import type { Run } from './run.ts';
import { Parse } from './sdk.ts';

/** A `Parse.Cloud.job` as one of our own. */
export function jobFunctionOf(run: Run, jobName: string): JobFunction {
  return (request) => {
    const { params, jobId, message, signal } = request;
    const decoded = mapValues(params, (value) => Parse._decode(undefined, value));
    return run(request, { jobName, jobId, message, signal, params: decoded });
  };
}
