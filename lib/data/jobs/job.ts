import { messageOf } from '../../base/errors.ts';
import type { JsonObject } from '../../base/json.ts';
import { didYouMean } from '../../base/nearest-name.ts';
import type { JobFunction } from '../triggers.ts';
import { scheduleOf } from './schedule.ts';

/**
 * Work that runs on a schedule, or when the master key calls `POST /parse/jobs/NAME`.
 *
 * @example
 * defineApp({ parse: { jobs: { digest: { every: '1d', at: '06:30', run: ({ db }) => mailDigest(db) } } } });
 */
export interface Job {
  /** Leave it out for a job that Cloud Code defines. */
  readonly run?: JobFunction;
  /** Whole minutes or more, as in `15m`, `1d` or `1w`. Weeks begin on Monday. */
  readonly every?: string;
  /** The time in UTC from which `every` counts. Midnight by default. */
  readonly at?: string;
  /** For the runs on this schedule. */
  readonly params?: JsonObject;
  /** A call leaves the run to the scheduled job, which has more time than a request. */
  readonly queued?: boolean;
}

export type JobsByName = Readonly<Record<string, Job | JobFunction>>;

const OPTIONS: readonly string[] = ['run', 'every', 'at', 'params', 'queued'] satisfies (keyof Job)[];

export function jobOf(given: Job | JobFunction): Job {
  return typeof given === 'function' ? { run: given } : { ...given };
}

/** All that is wrong with an app's jobs, a sentence each. */
export function* jobProblems(jobs: JobsByName = {}, hasCloudCode = false): Generator<string> {
  for (const [name, given] of Object.entries(jobs)) {
    const job = jobOf(given);
    for (const key of Object.keys(job).filter((each) => !OPTIONS.includes(each))) {
      yield `The job ${name} has no option ${key}.${didYouMean(key, OPTIONS)}`;
    }
    if (typeof job.run !== 'function' && (job.run || !hasCloudCode)) yield `The job ${name} needs a run function.`;
    try {
      scheduleOf(job);
    } catch (error) {
      yield `The job ${name} has a bad schedule: ${messageOf(error)}`;
    }
  }
}
