// Runs one file of specs, and reports each to main.ts. Specs leave state in the SDK, so every file has a process.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import jasmineCore from 'jasmine-core';
import { sdkSpecs } from './sdk-specs.ts';
import { serverSpecs } from './server-specs.ts';
import { SECURITY_TESTS, SUITES } from './suites.ts';
import { reachTarget } from './targets.ts';

const [{ suiteName, folder, file, place, only, timeoutMs }] = await once(process, 'message');
process.on('disconnect', () => process.exit(1));
const { checkout, exclusions, needs } = SUITES[suiteName];
const isInProcess = !place.url;
const { Parse, renew } = await reachTarget(place);
const server = { url: place.url };

jasmineCore.boot();
jasmine.getEnv().configure({ random: false, forbidDuplicateNames: false });
jasmine.DEFAULT_TIMEOUT_INTERVAL = timeoutMs;

/** Of the spec that is running. */
let current = { calls: [] };
function notApplicable(reason) {
  current.reason ??= reason;
  current.end?.();
  throw new Error(`Not applicable: ${reason}.`);
}

/** A spec may end inside a trigger. The next one must not begin there. */
const outsideAnyRequest = AsyncLocalStorage.snapshot();

/** Many specs have no catch, and would wait out their time after a stray rejection. */
function guarded(body) {
  return function (done) {
    if (current.reason) return done();
    let hasEnded = false;
    const endWith = (finish) => (value) => {
      if (hasEnded) return;
      hasEnded = true;
      finish(value);
    };
    const [end, fail] = [endWith(() => setImmediate(done)), endWith(done.fail)];
    current.end = end;
    const own = Object.assign((value) => (value instanceof Error ? fail(value) : end()), { fail });
    outsideAnyRequest(async () => {
      await body.call(this, own);
      if (body.length === 0) end();
    }).catch(fail);
  };
}

const enclosing = [];
const timesSeen = new Map();
const names = new Map();
const suite = (isDisabled) => (title, body) =>
  describe(title, () => {
    enclosing.push({ title, isDisabled });
    body();
    enclosing.pop();
    it('is here because jasmine refuses an empty suite').pend();
  });
const spec = (isDisabled) => (title, body) => {
  const plainName = [...enclosing.map((each) => each.title), title].join(' > ');
  timesSeen.set(plainName, (timesSeen.get(plainName) ?? 0) + 1);
  const name = timesSeen.get(plainName) > 1 ? `${plainName} #${timesSeen.get(plainName)}` : plainName;
  if ((only && !only.includes(name)) || (needs && !needs.test(String(body)))) return;
  const reason =
    ((!body || isDisabled || enclosing.some((each) => each.isDisabled)) && 'disabled by its authors') ||
    (checkout === 'server' && SECURITY_TESTS.test(name) && 'security test') ||
    exclusions.find(([pattern]) => pattern.test(String(body)))?.[1];
  process.send(reason ? { name, status: 'n/a', reason } : { name, status: 'failed', reason: 'It did not finish.' });
  if (!reason) names.set(it(name, guarded(body)).getFullName(), name);
};

const record = (call) => current.calls.push(call);
const helper = checkout === 'sdk' ? sdkSpecs : serverSpecs;
const { scope, settle, prepare } = helper({ Parse, server, isInProcess, notApplicable, record, suite, spec, load });

function load(path) {
  const filename = join(folder, path);
  const given = {
    ...{ describe: suite(), xdescribe: suite(true), it: spec(), xit: spec(true) },
    ...{ beforeEach: (body) => beforeEach(guarded(body)), afterEach: (body) => afterEach(guarded(body)) },
    ...{ module: { exports: {} }, __dirname: dirname(filename), ...scope },
  };
  // In a block, so that the file may declare names that the helper has too.
  const source = `'use strict';{${readFileSync(filename, 'utf8')}\n}`;
  compileFunction(source, Object.keys(given), { filename })(...Object.values(given));
  return given.module.exports;
}

beforeAll(() => void process.on('unhandledRejection', () => current.end?.()));
beforeEach(() =>
  outsideAnyRequest(async () => {
    await settle();
    server.url = await renew();
    await prepare();
    // A retry after a 5xx would hide it.
    Parse.CoreManager.set('REQUEST_ATTEMPT_LIMIT', 1);
    current = { calls: [] };
  }),
);
jasmine.getEnv().addReporter({
  specDone({ fullName, status, failedExpectations }) {
    const name = names.get(fullName);
    if (!name) return;
    const isIdle = checkout === 'server' && !isInProcess && status === 'passed' && current.calls.length === 0;
    const reason = current.reason ?? (isIdle && 'makes no request');
    if (reason) return void process.send({ name, status: 'n/a', reason });
    if (status === 'passed') return void process.send({ name, status });
    const messages = failedExpectations.map(({ message }) => message.slice(0, 600));
    process.send({ name, status: 'failed', reason: messages.join('\n'), calls: current.calls.slice(-12) });
  },
});

load(file);
await jasmine.getEnv().execute();
process.send({}, () => process.exit(0));
