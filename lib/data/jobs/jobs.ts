import { ConfigError, messageOf } from '../../base/errors.ts';
import type { Host } from '../../base/host.ts';
import { randomId } from '../../base/id.ts';
import type { JsonObject } from '../../base/json.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { findAll } from '../../store/find-all.ts';
import type { SliceReport } from '../../store/store.ts';
import { CODE, ParseError } from '../errors.ts';
import { JOB_SCHEDULE, JOB_STATUS, recordOf, STAMP } from '../platform-classes.ts';
import type { CloudRequest, JobFunction } from '../triggers.ts';
import { type Job, type JobsByName, jobOf } from './job.ts';
import { REQUEST_RUN_MS, SILENCE_MS } from './limits.ts';
import { carryOut, ending } from './run.ts';
import { dueTime, readStoredSchedule, type Schedule, scheduleOf } from './schedule.ts';
import { amend, dueRecords, unlessBeaten } from './status.ts';

const DIED = 'The run stopped without finishing. It may have passed the time limit of its platform.';

/** A run that has not ended also has its job's name in `_running`. That field is unique, so one goes at a time. */
type Run = {
  readonly jobName: string;
  readonly source: 'api' | 'schedule';
  readonly status: 'queued' | 'running' | 'succeeded' | 'failed';
  readonly _due: number;
  /** As JSON, while it is queued. */
  readonly _params?: string;
};

/** An app's jobs in either spelling, and their runs. */
export class Jobs {
  readonly #database: Database;
  readonly #host: Host;
  readonly #jobs: Map<string, Job>;
  /** The jobs whose code is in the app's config. */
  readonly #ownNames: ReadonlySet<string>;

  constructor(database: Database, host: Host, jobs: JobsByName = {}) {
    this.#database = database;
    this.#host = host;
    this.#jobs = new Map(Object.entries(jobs).map(([name, job]) => [name, jobOf(job)]));
    this.#ownNames = new Set(this.names.filter((name) => this.#jobs.get(name)?.run));
  }

  get names(): string[] {
    return [...this.#jobs.keys()];
  }

  /** Takes in the jobs of Cloud Code, which the app's config may have given schedules. */
  add(added: Readonly<Record<string, JobFunction>>): void {
    for (const [name, run] of Object.entries(added)) {
      if (this.#ownNames.has(name)) {
        throw new ConfigError(`The job ${name} is defined both in the app and in its Cloud Code. Keep one.`);
      }
      this.#jobs.set(name, { ...this.#jobs.get(name), run });
    }
  }

  /** For when Cloud Code has loaded. */
  checkDefined(): void {
    const [missing] = [...this.#jobs].find(([, { run }]) => !run) ?? [];
    if (missing) throw new ConfigError(`The job ${missing} has no run function, and Cloud Code does not define it.`);
  }

  /** Starts a run that goes on after the answer, and gives its id. */
  async start(jobName: string, params: JsonObject, request: CloudRequest): Promise<string> {
    const job = this.#jobs.get(jobName);
    if (!job) throw new ParseError(CODE.scriptFailed, 'Invalid job.');
    const queued = { status: 'queued', _due: this.#host.now(), _params: JSON.stringify(params) } as const;
    const run = await this.#begin(randomId(), { jobName, source: 'api', ...(job.queued ? queued : this.#alive()) });
    if (!run) throw new ParseError(CODE.scriptFailed, `The job ${jobName} has not finished its last run.`, 409);
    if (!job.queued) this.#host.defer(this.#run(run, params, request, AbortSignal.timeout(REQUEST_RUN_MS)));
    return run.id;
  }

  /** For the scheduled job: marks dead runs failed, and carries out those that are queued or on a schedule. */
  async runDue(request: () => CloudRequest, signal: AbortSignal): Promise<SliceReport> {
    if (this.#jobs.size === 0) return { done: true, counts: {} };
    const database = this.#database;
    const now = this.#host.now();
    const runs: Promise<void>[] = [];
    let dead = 0;
    try {
      for (const record of await dueRecords(database, JOB_STATUS, now)) {
        const { jobName, status, _params = '{}' } = recordOf<Run>(record);
        if (status !== 'queued') {
          if (await this.#bury(record)) dead++;
        } else if (this.#jobs.has(jobName)) {
          const run = await amend(database, record, { ...this.#alive(), _params: null });
          if (run) runs.push(this.#run(run, JSON.parse(_params), request(), signal));
        }
      }
      for await (const [key, jobName, schedule] of this.#schedules()) {
        const time = dueTime(schedule, now);
        if (time === undefined) continue;
        // The id names the time, so that each time gets one run, however many instances see it come.
        const id = `${key}@${new Date(time).toISOString()}`;
        const [earlier] = await database.get([{ className: JOB_STATUS, id }], { keys: [], removed: true });
        const run = !earlier && (await this.#begin(id, { jobName, source: 'schedule', ...this.#alive() }));
        if (run) runs.push(this.#run(run, structuredClone(schedule.params), request(), signal));
      }
    } finally {
      await Promise.all(runs);
    }
    return { done: true, counts: { ran: runs.length, dead } };
  }

  async *#schedules(): AsyncGenerator<[key: string, jobName: string, Schedule]> {
    for (const [name, job] of this.#jobs) {
      const schedule = scheduleOf(job);
      if (schedule) yield [name, name, schedule];
    }
    for await (const { id, data } of findAll(this.#database, { className: JOB_SCHEDULE })) {
      const jobName = String(data.jobName);
      try {
        if (this.#jobs.has(jobName)) yield [`${jobName}/${id}`, jobName, readStoredSchedule(data)];
      } catch (error) {
        this.#host.log('error', 'job.unscheduled', { jobName, schedule: id, error: messageOf(error) });
      }
    }
  }

  /** Records a new run, unless its job has one going. */
  async #begin(id: string, run: Run): Promise<StoredObject | undefined> {
    const className = JOB_STATUS;
    const filter = { kind: 'eq', path: ['_running'], value: run.jobName } as const;
    const [other] = (await this.#database.find({ className, filter, limit: 1 })).objects;
    if (other) {
      const { status, _due } = recordOf<Run>(other);
      if (status === 'queued' || _due > this.#host.now()) return undefined;
      await this.#bury(other);
    }
    const data = { ...STAMP, ...run, _running: run.jobName };
    return (await this.#database.commit([{ kind: 'create', className, id, data, acl: {} }]).catch(unlessBeaten))?.[0];
  }

  #run(run: StoredObject, params: JsonObject, request: CloudRequest, signal: AbortSignal): Promise<void> {
    const job = this.#jobs.get(recordOf<Run>(run).jobName);
    return carryOut(this.#database, this.#host, run, (message) =>
      job?.run?.({ ...request, params, jobId: run.id, signal, message }),
    );
  }

  #alive(): Pick<Run, 'status' | '_due'> {
    return { status: 'running', _due: this.#host.now() + SILENCE_MS };
  }

  async #bury(run: StoredObject): Promise<boolean> {
    const buried = await amend(this.#database, run, ending('failed', DIED, this.#host.now()));
    if (buried) this.#host.log('error', 'job.failed', { jobName: run.data.jobName, jobId: run.id, error: DIED });
    return Boolean(buried);
  }
}
