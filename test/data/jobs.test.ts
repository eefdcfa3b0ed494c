import { afterEach, describe, expect, it, vi } from 'vitest';
import { jobProblems } from '../../lib/data/jobs/job.ts';
import { dueTime, readStoredSchedule, scheduleOf } from '../../lib/data/jobs/schedule.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { MASTER, PUBLIC, refused, startApp } from '../parse/app.ts';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/** Its clock starts at midnight on Tuesday 1 January 2030. */
function appWith(jobs, store = undefined) {
  const app = startApp({ jobs, store });
  const { data } = app;
  return {
    ...app,
    start: (name, params = {}) => app.call(MASTER, 'POST', `jobs/${name}`, params),
    runs: () => app.find(MASTER, '_JobStatus', { order: 'createdAt' }),
    tick: () => data.jobs.runDue(() => data.as(data.callers.master).code.request(), new AbortController().signal),
  };
}

afterEach(() => vi.useRealTimers());

describe('a job that is called', () => {
  it('runs after the answer with the master key, and shows its progress and its end', async () => {
    const [reported, gate] = [Promise.withResolvers(), Promise.withResolvers()];
    const app = appWith({
      async stock({ db, params, message }) {
        await db('Item').create({ name: params.name });
        reported.resolve(await message('half way'));
        await gate.promise;
        return 'done';
      },
    });
    const { headers } = await app.start('stock', { name: 'tea' });
    await reported.promise;
    const objectId = headers.get('X-Parse-Job-Status-Id');
    expect(await app.runs()).toMatchObject([{ objectId, jobName: 'stock', status: 'running', message: 'half way' }]);
    gate.resolve();
    await app.settle();
    const [run] = await app.runs();
    expect(run).toMatchObject({ status: 'succeeded', source: 'api', message: 'done', finishedAt: { __type: 'Date' } });
    expect(Object.keys(run).filter((key) => key.startsWith('_'))).toEqual([]);
    expect(await app.names(MASTER, 'Item')).toEqual(['tea']);
  });

  it('is failed by what it throws, and can be run again', async () => {
    const app = appWith({ bad: () => Promise.reject(new Error('no stock')) });
    for (const _ of [1, 2]) await app.start('bad').then(app.settle);
    expect(await app.runs()).toMatchObject(Array(2).fill({ status: 'failed', message: 'no stock' }));
    expect(app.logs).toMatchObject(Array(2).fill({ level: 'error', event: 'job.failed', jobName: 'bad' }));
  });

  it('is closed to clients, whatever the permissions say, and so are its records', async () => {
    const app = appWith({ job() {} });
    await app.start('job').then(app.settle);
    await app.permit('_JobStatus', { find: { '*': true }, create: { '*': true } });
    expect((await app.call(PUBLIC, 'POST', 'jobs/job')).status).toBe(403);
    expect((await app.call(PUBLIC, 'GET', 'cloud_code/jobs/data')).status).toBe(403);
    for (const className of ['_JobStatus', '_JobSchedule', '_PushStatus']) {
      expect(await app.call(PUBLIC, 'GET', `classes/${className}`)).toMatchObject(refused(119));
      expect(await app.call(PUBLIC, 'POST', `classes/${className}`, {})).toMatchObject(refused(119));
    }
    expect(await app.start('constructor')).toMatchObject(refused(141));
  });

  it('has one run at a time across instances', async () => {
    const [store, gate] = [memoryStore(), Promise.withResolvers()];
    const apps = [1, 2, 3].map(() => appWith({ slow: () => gate.promise }, store));
    const answers = await Promise.all(apps.map((app) => app.start('slow')));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409]);
    gate.resolve();
    await Promise.all(apps.map((app) => app.settle()));
    expect(await apps[0].runs()).toMatchObject([{ status: 'succeeded' }]);
  });

  it('writes only the last of a flood of messages', async () => {
    const app = appWith({
      loud({ message }) {
        for (let i = 1; i <= 1000; i++) message(`item ${i}`);
      },
    });
    await app.start('loud').then(app.settle);
    const { objects } = await app.database.find({ className: '_JobStatus' });
    expect(objects).toMatchObject([{ version: 3, data: { status: 'succeeded', message: 'item 1000' } }]);
  });

  it('waits for the scheduled job if it is queued', async () => {
    const run = vi.fn();
    const app = appWith({ long: { run, queued: true } });
    await app.start('long', { from: 5 }).then(app.settle);
    app.advance(HOUR);
    expect((await app.start('long')).status).toBe(409);
    expect(await app.runs()).toMatchObject([{ status: 'queued' }]);
    await Promise.all([app.tick(), app.tick()]);
    expect(run.mock.calls).toMatchObject([[{ params: { from: 5 }, master: true }]]);
    expect(await app.runs()).toMatchObject([{ status: 'succeeded' }]);
  });
});

it("takes Cloud Code's jobs one by one, and names one that is defined twice or not at all", () => {
  const { jobs } = appWith({ own() {}, first: { every: '1d' }, second: { queued: true } }).data;
  for (const _ of [1, 2]) jobs.add({ first() {} });
  expect(() => jobs.checkDefined()).toThrow('The job second has no run function');
  expect(() => jobs.add({ own() {} })).toThrow('The job own is defined both');
});

describe('a run that does not end', () => {
  async function stuck() {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const app = appWith({ stuck: () => new Promise(() => {}) });
    await app.start('stuck');
    return app;
  }

  it('is left alone while its instance lives', async () => {
    const app = await stuck();
    app.advance(10 * MINUTE);
    await vi.advanceTimersByTimeAsync(30_000);
    expect((await app.tick()).counts).toEqual({ ran: 0, dead: 0 });
    expect((await app.start('stuck')).status).toBe(409);
  });

  it.each([
    ['the scheduled job', (app) => app.tick()],
    ['the next call', (app) => app.start('stuck')],
  ])('is marked failed by %s after a silence, and stays so', async (_, notice) => {
    const app = await stuck();
    app.advance(2 * MINUTE);
    await notice(app);
    await vi.advanceTimersByTimeAsync(30_000);
    app.advance(HOUR);
    await app.tick();
    expect((await app.runs())[0]).toMatchObject({ status: 'failed', message: expect.stringContaining('time limit') });
  });
});

describe('a schedule', () => {
  it('runs once for each time, on whichever instance, and its record goes after 30 days', async () => {
    const [store, run] = [memoryStore(), vi.fn()];
    const apps = [1, 2].map(() => appWith({ digest: { run, every: '1d', at: '06:30', params: { n: 1 } } }, store));
    const after = async (time) => {
      for (const app of apps) app.advance(time);
      await Promise.all(apps.map((app) => app.tick()));
      return run.mock.calls.length;
    };
    expect([await after(6 * HOUR), await after(HOUR / 2), await after(MINUTE), await after(24 * HOUR)]).toEqual([
      0, 1, 1, 2,
    ]);
    expect(run.mock.calls[0][0].params).toEqual({ n: 1 });
    await after(29 * 24 * HOUR + 2 * HOUR);
    await apps[0].sweep({ requests: 200 });
    expect(await apps[0].runs()).toMatchObject([{ objectId: 'digest@2030-01-02T06:30:00.000Z', source: 'schedule' }]);
  });

  it('can be made, changed and removed as Parse Dashboard does it', async () => {
    const run = vi.fn();
    const app = appWith({ report: run });
    const job_schedule = { jobName: 'report', params: '{"a":1}', timeOfDay: '02:00:00.000Z', repeatMinutes: 1440 };
    const { objectId } = await app.ok(MASTER, 'POST', 'cloud_code/jobs', { job_schedule });
    expect(await app.ok(MASTER, 'GET', 'cloud_code/jobs/data')).toEqual({ jobs: ['report'], in_use: ['report'] });
    const change = (fields) => app.call(MASTER, 'PUT', `cloud_code/jobs/${objectId}`, { job_schedule: fields });
    for (const bad of [{ jobName: 'other' }, { params: '{' }, { repeatMinutes: 0.5 }, { daysOfWeek: [1] }]) {
      expect((await change(bad)).status).toBe(400);
    }
    await change({ params: '{"a":2}' });
    await app.tick();
    app.advance(2 * HOUR);
    await app.tick();
    await app.ok(MASTER, 'DELETE', `cloud_code/jobs/${objectId}`);
    app.advance(24 * HOUR);
    await app.tick();
    expect(run.mock.calls).toMatchObject([[{ params: { a: 2 } }]]);
  });

  it.each([
    [scheduleOf({ every: '15m' }), '01-01T10:44', '01-01T10:30'],
    [scheduleOf({ every: '1h', at: '00:20' }), '01-01T10:10', '01-01T09:20'],
    [scheduleOf({ every: '1w', at: '09:00' }), '01-07T09:59', '01-07T09:00'],
    [scheduleOf({ every: '1w', at: '09:00' }), '01-07T10:00', undefined],
    [readStoredSchedule({ startAfter: '2030-01-01T08:05Z' }), '01-01T08:04', undefined],
    [readStoredSchedule({ startAfter: '2030-01-01T08:05Z' }), '01-01T08:06', '01-01T08:05'],
    [readStoredSchedule({ startAfter: '2030-01-01T08:05Z', timeOfDay: '08:00', repeatMinutes: 30 }), '01-01T08:06'],
  ])('%j at %s is due for %s', (schedule, now, due = undefined) => {
    expect(dueTime(schedule, Date.parse(`2030-${now}Z`))).toBe(due && Date.parse(`2030-${due}Z`));
  });

  it.each([
    [{ run() {}, evry: '1d' }, /Did you mean.*every/],
    [{ every: '1d' }, /needs a run function/],
    [{ run() {}, every: '30s' }, /whole number of minutes/],
    [{ run() {}, every: '1M' }, /Months differ/],
    [{ run() {}, every: '0 3 * * *' }, /not a duration/],
    [{ run() {}, every: '1d', at: '25:00' }, /not a time of day/],
    [{ run() {}, at: '03:00' }, /needs every/],
  ])('is checked when the app starts: %j', (job, problem) => {
    expect([...jobProblems({ job })]).toEqual([expect.stringMatching(problem)]);
  });
});
