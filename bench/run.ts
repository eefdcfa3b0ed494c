import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { ConfigError, messageOf } from '../lib/base/errors.ts';
import { getOwn } from '../lib/base/json.ts';
import { printRatios, printTable } from './report.ts';
import { installPeers, requirePrograms } from './rig/needs.ts';
import { Rig } from './rig/rig.ts';
import { coldStart, data, largeClass, search } from './suites/data.ts';
import { expiry, underWrites } from './suites/expiry.ts';
import { download, fronted } from './suites/fronted.ts';
import { cached, coldIsolate, firstByte, largePage, uncached } from './suites/pages.ts';
import type { Effort, Outcome, Suite } from './suites/suite.ts';
import { type Ratios, TARGETS } from './targets.ts';

const SUITES: Record<string, Suite> = {
  cached,
  'under-writes': underWrites,
  expiry,
  fronted,
  download,
  uncached,
  'large-page': largePage,
  'first-byte': firstByte,
  'cold-isolate': coldIsolate,
  'cold-start': coldStart,
  data,
  'large-class': largeClass,
  search,
};

const MAX_EFFORT = 60;

const USAGE = `npm run bench -- [--only NAMES] [--json FILE] [--rounds 5] [--seconds 2]

  --only     Suites or ratios, with commas between. The suites: ${Object.keys(SUITES).join(', ')}
  --json     Writes the ratios to a file
  --rounds   How many turns each server takes
  --seconds  How long a turn lasts`;

function suitesNamed(names: readonly string[]): [string, Suite][] {
  const wanted = names.map((name) => getOwn(TARGETS, name)?.suite ?? name);
  const unknown = wanted.find((name) => !getOwn(SUITES, name));
  if (unknown !== undefined) throw new ConfigError(`There is no suite or ratio called "${unknown}".\n\n${USAGE}`);
  return Object.entries(SUITES).filter(([name]) => wanted.includes(name));
}

function wholeNumber(option: string, text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_EFFORT) return Number(text);
  throw new ConfigError(`--${option} takes a whole number from 1 to ${MAX_EFFORT}.`);
}

async function runSuite(suite: Suite, effort: Effort): Promise<Outcome> {
  const rig = new Rig();
  const interrupt = (): unknown => rig.close().finally(() => process.exit(130));
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    await rig.open();
    return await suite.run(rig, effort);
  } finally {
    await rig.close();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      only: { type: 'string', multiple: true },
      json: { type: 'string' },
      rounds: { type: 'string', default: '5' },
      seconds: { type: 'string', default: '2' },
      help: { type: 'boolean' },
    },
  });
  if (values.help) return console.log(USAGE);
  const suites = suitesNamed(values.only?.flatMap((names) => names.split(',')) ?? Object.keys(SUITES));
  const effort = { rounds: wholeNumber('rounds', values.rounds), seconds: wholeNumber('seconds', values.seconds) };
  requirePrograms(suites.flatMap(([, { needs }]) => needs));
  installPeers();

  console.log(`${availableParallelism()} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0]}`);
  const ratios: Ratios = {};
  for (const [name, suite] of suites) {
    try {
      const outcome = await runSuite(suite, effort);
      for (const [title, rows] of Object.entries(outcome.tables)) printTable(title, rows);
      Object.assign(ratios, outcome.ratios);
    } catch (error) {
      console.error(`\nThe suite ${name} failed, and gives no figures:`, error);
      process.exitCode = 1;
    }
  }
  printRatios(ratios);
  // npm runs a script in the project's root, wherever it was called from.
  const file = values.json && resolve(process.env.INIT_CWD ?? '', values.json);
  if (file) writeFileSync(file, `${JSON.stringify(ratios, Object.keys(TARGETS), 2)}\n`);
}

await main().catch((error) => {
  console.error(messageOf(error));
  process.exitCode = 1;
});
