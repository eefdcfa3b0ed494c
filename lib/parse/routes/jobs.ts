import { randomId } from '../../base/id.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { requireMaster } from '../../data/access/caller.ts';
import { CODE, notFound, ParseError } from '../../data/errors.ts';
import { readStoredSchedule } from '../../data/jobs/schedule.ts';
import { JOB_SCHEDULE } from '../../data/platform-classes.ts';
import type { Acting, DataService } from '../../data/service.ts';
import { assignFields } from '../../model/operation.ts';
import { toParseRow } from '../../model/parse-row.ts';
import type { Answer, Call, Routes } from '../http/call.ts';
import { receiptOf } from '../write/perform.ts';

/** The SDKs see only the headers that an answer exposes, under the very spelling that it gives. */
export function exposing(name: string, value: string): Record<string, string> {
  return { [name]: value, 'access-control-expose-headers': name };
}

/** Starting a job, and what Parse Dashboard calls to list and schedule them. */
export function jobRoutes({ jobs, database, host }: DataService): Routes {
  const className = JOB_SCHEDULE;

  async function start(call: Call, { caller, code }: Acting, name = String(call.params.jobName)): Promise<Answer> {
    requireMaster(caller);
    const begin = async (): Promise<Answer> => {
      const id = await jobs.start(name, call.params, code.request());
      return { body: {}, headers: exposing('X-Parse-Job-Status-Id', id) };
    };
    return (await receiptOf({ database, host }, call, caller))?.once(begin) ?? begin();
  }

  async function schedules(acting: Acting): Promise<JsonObject[]> {
    requireMaster(acting.caller);
    return (await acting.find({ className })).objects.map((object) => toParseRow(object));
  }

  async function save({ params }: Call, acting: Acting, id?: string): Promise<Answer> {
    requireMaster(acting.caller);
    const [before] = id ? await acting.get([{ className, id }]) : [];
    if (id && !before) throw notFound();
    const given = isObject(params.job_schedule) ? params.job_schedule : {};
    const data: JsonObject = { ...before?.data, startAfter: new Date(host.now()).toISOString(), ...given };
    if (!jobs.names.includes(String(data.jobName))) {
      throw new ParseError(CODE.internal, 'Cannot Schedule a job that is not deployed');
    }
    readStoredSchedule(data);
    const [saved] = await acting.commit([
      id
        ? { kind: 'update', className, id, operations: assignFields(data) }
        : { kind: 'create', className, id: randomId(), data },
    ]);
    return { status: id ? 200 : 201, body: saved ? toParseRow(saved) : {} };
  }

  return {
    'POST /jobs': start,
    'POST /jobs/*': start,
    'GET /cloud_code/jobs': async (_call, acting) => ({ body: await schedules(acting) }),
    async 'GET /cloud_code/jobs/*'(_call, acting, part) {
      const inUse = (await schedules(acting)).map(({ jobName }) => String(jobName));
      if (part !== 'data') throw notFound();
      return { body: { jobs: jobs.names, in_use: [...new Set(inUse)] } };
    },
    'POST /cloud_code/jobs': save,
    'PUT /cloud_code/jobs/*': save,
    async 'DELETE /cloud_code/jobs/*'(_call, acting, id = '') {
      requireMaster(acting.caller);
      await acting.commit([{ kind: 'remove', className, id }]);
      return { body: {} };
    },
  };
}
