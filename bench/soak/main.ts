import { appendFileSync } from 'node:fs';
import { setTimeout as wait } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { inParallel } from '../../lib/base/parallel.ts';
import { RECHECK_MS } from '../../lib/cache/limits.ts';
import { call, expectJson, MASTER } from './calls.ts';
import { type Check, runChecks } from './checks.ts';
import { Faults } from './faults.ts';
import { type HeapSample, sampleHeap } from './heap.ts';
import { COUNTERS, History } from './history.ts';
import { keepTabOpen } from './open-tab.ts';
import { ARTICLES } from './origin.ts';
import { seeded } from './random.ts';
import { Rewinder } from './rewinder.ts';
import { sabotageData, sabotageLoad } from './sabotage.ts';
import { Visitor } from './visitor.ts';
import { startWorld, type World } from './world.ts';

const USAGE = `npm run soak -- [--seconds 300] [--seed 1] [--log FILE] [--throttled] [--sabotage]

  --seconds   How long the load and the faults last: at least 10
  --seed      Fixes when the faults come. How requests interleave still varies
  --log       Appends the instances' logs to a file
  --throttled Holds DynamoDB to its limits for each partition, and has each call take 20 ms
  --sabotage  Damages the data on purpose, and succeeds only if every check notices`;

const VISITORS = 16;
const HEAP_SAMPLES = 30;
const LONGEST_KILL_GAP_MS = 15_000;
const LONGEST_JOB_GAP_MS = 20_000;
const MAX_FINAL_JOBS = 1000;
const SHOWN_PROBLEMS = 5;

function readOptions() {
  const [text, flag] = [{ type: 'string' }, { type: 'boolean' }] as const;
  try {
    const { values } = parseArgs({
      options: { seconds: text, seed: text, log: text, throttled: flag, sabotage: flag },
    });
    const [seconds, seed] = [Number(values.seconds ?? 300), Number(values.seed ?? 1)];
    if (Number.isInteger(seconds) && seconds >= 10 && Number.isInteger(seed)) return { ...values, seconds, seed };
  } catch {}
  console.error(USAGE);
  process.exit(2);
}

async function setUp(world: World, history: History, rewinder: Rewinder): Promise<Visitor[]> {
  const visitors = Array.from(
    { length: VISITORS },
    (_, i) => new Visitor(`visitor${i}`, world, history, seeded(options.seed * 1000 + i)),
  );
  for (const visitor of visitors) await visitor.signUp();
  for (const objectId of COUNTERS) {
    await expectJson(world.lambda, 'POST /parse/classes/Counter', { objectId, count: 0 }, MASTER);
  }
  await rewinder.setUp();
  // With its cache full from the start, whatever the Worker gains later is a leak.
  await inParallel([...Array(ARTICLES).keys()], (id) => call(world.worker, `GET /article/${id}`));
  return visitors;
}

async function applyLoad(world: World, history: History, clients: (Visitor | Rewinder)[]): Promise<HeapSample[]> {
  const durationMs = options.seconds * 1000;
  const signal = AbortSignal.timeout(durationMs);
  async function every(gapMs: number, work: (turn: number) => Promise<unknown>): Promise<void> {
    for (let turn = 0; await wait(gapMs, true, { signal }).catch(() => false); turn++) await work(turn);
  }
  const { victims, instances, worker, lambda } = world;
  const heap: HeapSample[] = [];
  await Promise.all([
    ...clients.map((client) => client.run(signal)),
    ...[worker, lambda].map((instance) => keepTabOpen(instance, faults, history, signal)),
    faults.run(durationMs),
    every(Math.min(LONGEST_KILL_GAP_MS, durationMs / 6), (turn) => victims[turn % victims.length].restart()),
    every(Math.min(LONGEST_JOB_GAP_MS, durationMs / 4), (turn) => instances[turn % instances.length].scheduled()),
    every(durationMs / HEAP_SAMPLES, async () => heap.push(await sampleHeap(worker.inspector))),
    options.sabotage && sabotageLoad(world, history, durationMs),
  ]);
  return heap;
}

/** Runs the job on each runtime in turn, until both caches are up to date and a whole round of upkeep has been made. */
async function settle({ worker, lambda }: World): Promise<number> {
  // The first round to end may have begun while things were still broken.
  const isSettled = (): boolean =>
    jobs.filter(({ storage }) => storage?.done).length >= 2 && jobs.slice(-2).every(({ expiries }) => expiries?.done);
  jobs.length = 0;
  let runs = 0;
  while (runs < MAX_FINAL_JOBS && !isSettled()) await [worker, lambda][runs++ % 2].scheduled();
  if (!isSettled()) throw new Error(`The scheduled job was not done after ${runs} runs.`);
  await wait(RECHECK_MS);
  return runs;
}

function log(instance: string, line: string): void {
  if (options.log) appendFileSync(options.log, `${instance}: ${line}\n`);
  if (line.includes('"event":"scheduled"')) jobs.push(JSON.parse(line));
}

function print({ claim, evidence, problems }: Check): void {
  console.log(`${problems.length === 0 ? 'ok  ' : 'FAIL'}  ${claim}: ${evidence}`);
  for (const problem of problems.slice(0, SHOWN_PROBLEMS)) console.log(`        ${problem}`);
  if (problems.length > SHOWN_PROBLEMS) console.log(`        and ${problems.length - SHOWN_PROBLEMS} more`);
}

const options = readOptions();
const faults = new Faults(options.seed);
/** The summaries that runs of the scheduled job have logged. */
const jobs = [];
const world = await startWorld(faults, !!options.throttled, log);
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => world.close().finally(() => process.exit(1)));
try {
  const history = new History();
  const rewinder = new Rewinder(world, faults, history);
  const visitors = await setUp(world, history, rewinder);
  faults.isSabotaged = !!options.sabotage;
  console.log(`${VISITORS} visitors on 2 Workers and 2 Lambdas for ${options.seconds} s, seed ${options.seed}`);
  const heap = await applyLoad(world, history, [...visitors, rewinder]);
  const strikes = [...faults.struck, ...world.victims.map(({ name, kills }) => [name, kills])];
  console.log(`Faults: ${strikes.map(([name, times]) => `${name} × ${times}`).join(', ')}`);
  console.log(`The scheduled job then ran ${await settle(world)} times`);
  if (options.sabotage) await sabotageData(world, history);

  const checks = await runChecks(world, history, heap);
  checks.forEach(print);
  const idle = strikes.filter(([, times]) => times === 0).map(([name]) => name);
  if (idle.length > 0) console.log(`FAIL  These faults never struck, so run for longer: ${idle.join(', ')}`);
  const failed = checks.filter(({ problems }) => problems.length > 0).length;
  console.log(`${failed} of ${checks.length} checks failed${options.sabotage ? ', and under sabotage all must' : ''}.`);
  process.exitCode = idle.length === 0 && failed === (options.sabotage ? checks.length : 0) ? 0 : 1;
} finally {
  await world.close();
}
