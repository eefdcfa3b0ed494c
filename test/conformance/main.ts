// Runs Parse's own specs against the real Parse Server, and then those that it passes against Selvedge.
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { SUITES, type Target } from './suites.ts';
import { startTarget } from './targets.ts';

const USAGE = `npm run conformance -- [--server FOLDER] [--sdk FOLDER] [options]

  --server FOLDER  a checkout of parse-community/parse-server
  --sdk FOLDER     a checkout of parse-community/Parse-SDK-JS
  --suite NAME     only this one of: ${Object.keys(SUITES).join(', ')}
  --runtime NAME   only workers, or only lambda
  --grep PATTERN   only the specs whose file or name matches
  --failed         only the specs that did not pass last time

Parse Server needs Postgres with PostGIS. Its results are kept in .selvedge-conformance/, beside Selvedge's, which
hold the last requests of each spec that failed. Delete that folder to take them afresh.`;

const ROOT = resolve(import.meta.dirname, '../..');
const KEPT = join(ROOT, '.selvedge-conformance');
const TIMEOUT_MS = 30_000;

// Nothing may call out.
Object.assign(process.env, { AWS_EC2_METADATA_DISABLED: 'true', CLOUDFLARE_CF_FETCH_ENABLED: 'false' });

const text = { type: 'string' } as const;
const { values: flags } = parseArgs({
  options: { server: text, sdk: text, suite: text, runtime: text, grep: text, failed: { type: 'boolean' } },
});
const chosen = Object.entries(SUITES).filter(
  ([name, { checkout }]) => flags[checkout] && (flags.suite ?? name) === name,
);
if (chosen.length === 0) stop(USAGE);
for (const [, { checkout, folder, files }] of chosen) {
  const missing = files.find((file) => !existsSync(join(flags[checkout], folder, file)));
  if (missing) stop(`${flags[checkout]} has no ${folder}/${missing}. --${checkout} takes the root of a checkout.`);
}
mkdirSync(KEPT, { recursive: true });

for (const [name, suite] of chosen) {
  console.log(`\n${suite.title}`);
  const reference = await runSuite(name, 'reference', (_file, known) => (known ? [] : undefined));
  const all = Object.values(reference).flat();
  const count = (status: string) => all.filter((spec) => spec.status === status).length;
  console.log(`Parse Server: ${count('passed')} of ${count('passed') + count('failed')}; ${count('n/a')} do not apply`);

  for (const target of suite.targets.filter((each) => each === 'node' || (flags.runtime ?? each) === each)) {
    const baseline = (file: string) => passed(reference[file]).filter((spec) => isWanted(file, spec));
    const results = await runSuite(name, target, (file, known) =>
      baseline(file).filter((spec) => !flags.failed || !passed(known).includes(spec)),
    );
    const missed = suite.files.flatMap((file) =>
      baseline(file).flatMap((spec) => (passed(results[file]).includes(spec) ? [] : `  ✗ ${file}: ${spec}`)),
    );
    const total = suite.files.flatMap(baseline).length;
    console.log([...missed, `Selvedge on ${target}: ${total - missed.length} of those ${total}`].join('\n'));
  }
}

/** The results by file, with those that were kept. `pick` names the specs of a file to run, or nothing for all. */
async function runSuite(suiteName: string, target: Target, pick) {
  const { checkout, files, targets } = SUITES[suiteName];
  const folder = resolve(flags[checkout], SUITES[suiteName].folder);
  const hash = createHash('sha256').update(readFileSync(join(ROOT, 'infra/tools/parse/package.json')));
  for (const file of files) hash.update(readFileSync(join(folder, file)));
  const path = join(KEPT, `${suiteName}-${target}-${hash.digest('hex').slice(0, 8)}.json`);
  const results = existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : {};
  const jobs = files
    .map((file) => ({ file, only: pick(file, results[file]) }))
    .filter(({ only }) => only?.length !== 0);
  if (jobs.length === 0) return results;

  const { place, tidy, close } = await startTarget(target, targets.includes('node'));
  try {
    for (const { file, only } of jobs) {
      const others = results[file]?.filter(({ name }) => !only.includes(name)) ?? [];
      results[file] = [...others, ...(await runFile({ suiteName, folder, file, place, only, timeoutMs: TIMEOUT_MS }))];
      writeFileSync(path, JSON.stringify(results, null, 1));
      tidy?.();
    }
  } finally {
    await close();
  }
  return results;
}

async function runFile(job) {
  const specs = new Map();
  const child = fork(join(import.meta.dirname, 'worker.ts'), { cwd: KEPT, stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
  const watchdog = setTimeout(() => child.kill('SIGKILL'), 4 * TIMEOUT_MS);
  let errors = '';
  child.stderr.on('data', (chunk) => (errors = (errors + chunk).slice(-2000)));
  child.on('message', (spec) => {
    watchdog.refresh();
    if (spec.name) specs.set(spec.name, spec);
  });
  child.send(job);
  const [code, signal] = await once(child, 'close');
  clearTimeout(watchdog);
  // Counting on would make the baseline smaller than it is.
  if (code !== 0) throw new Error(`${job.file} ended with ${signal ?? code}:\n${errors}`);
  return specs.values();
}

function passed(specs = []): string[] {
  return specs.filter(({ status }) => status === 'passed').map(({ name }) => name);
}

function isWanted(file: string, name: string): boolean {
  return new RegExp(flags.grep ?? '').test(`${file}: ${name}`);
}

function stop(message: string): never {
  console.error(message);
  process.exit(2);
}
