import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { messageOf } from '../../lib/base/errors.ts';
import { findingLine } from '../../lib/server/check/finding.ts';
import { bundleForNode, LAMBDA_ENTRY } from '../bundle.ts';
import { checkProject } from '../check.ts';
import { copyPublicFiles } from '../public-files.ts';
import { checkPorts, claimFolder } from './claim.ts';
import { type LocalCloud, startLocalCloud } from './cloud.ts';
import { cronsOf, runCrons } from './cron.ts';
import { startLambda } from './lambda/runtime.ts';
import { loadLocalHooks, PROJECT_APP } from './local-hooks.ts';
import { MODULE_SUFFIX, type Runtime, type Variables } from './runtime.ts';
import { startStackMapper } from './stack-mapper.ts';
import type { Teardown } from './teardown.ts';
import { startWrangler } from './wrangler.ts';

export const EMPTY_APP = fileURLToPath(new URL(`./empty-app${MODULE_SUFFIX}`, import.meta.url));

/** The job's summary is several lines of a terminal each minute, and would bury what the app says. */
const JOB_WENT_WELL = '"level":"info","event":"scheduled"';

export interface StackOptions {
  /** The project's folder. */
  readonly root: string;
  readonly state: string;
  readonly port: number;
  readonly runtime: 'workers' | 'lambda';
  readonly isEmpty: boolean;
  readonly throttled: boolean;
  readonly log: (line: string) => void;
}

function readOptional(file: string): string {
  return existsSync(file) ? readFileSync(file, 'utf8') : '';
}

/** Runs the app's local hooks, and gives the app's variables and whether its data was just loaded. */
async function prepareApp(
  options: StackOptions,
  cloud: LocalCloud,
  teardown: Teardown,
): Promise<{ env: Variables; isFresh: boolean }> {
  const { root, state, isEmpty, log } = options;
  const hooks = isEmpty ? {} : await loadLocalHooks(root, PROJECT_APP, join(state, 'build'));
  const origins = hooks.startOrigins && teardown.add(await hooks.startOrigins());

  const dev = !isEmpty && { SELVEDGE_DEV_URL: teardown.add(await startStackMapper(root, state)).url };
  const env = { ...devVarsOf(root), ...origins?.env, ...dev, ...cloud.env };
  const seeded = join(state, 'seeded');
  const isFresh = hooks.seed !== undefined && !existsSync(seeded);
  if (isFresh) {
    log('Loading data, on this first start only…');
    await hooks.seed?.({ env, progress: (message) => log(`  ${message}`) });
    writeFileSync(seeded, '');
  }
  return { env, isFresh };
}

function devVarsOf(root: string): Variables {
  return parseEnv(readOptional(join(root, '.dev.vars'))) as Variables;
}

async function serveApp(options: StackOptions, env: Variables, teardown: Teardown): Promise<Runtime> {
  const { root, state, port, runtime, isEmpty } = options;
  const log = (line: string): void => {
    if (!line.includes(JOB_WENT_WELL)) options.log(line);
  };
  const app = isEmpty ? EMPTY_APP : undefined;
  if (runtime === 'lambda') {
    log('Building the Lambda function…');
    const bundle = await bundleForNode({ root, app, sourcemap: true }, LAMBDA_ENTRY, join(state, 'build', 'lambda'));
    if (!isEmpty) copyPublicFiles(root, join(state, 'build', 'lambda', 'public'));
    return teardown.add(await startLambda({ bundle, handler: 'streamHandler', port, env, log }));
  }
  log('Starting the Worker…');
  const wrangler = teardown.add(
    startWrangler({ root, folder: join(state, 'wrangler'), port, app, env, devVars: devVarsOf(root), log }),
  );
  await wrangler.ready;
  return wrangler;
}

/** Starts the local cloud, the app and its cron. Each part goes into `teardown` as it opens. */
export async function startStack(options: StackOptions, teardown: Teardown): Promise<Runtime & { cloud: LocalCloud }> {
  const { root, state, port, throttled, log } = options;
  await checkPorts(port);
  teardown.add(await claimFolder(state, port));
  for (const finding of options.isEmpty ? [] : (await checkProject(root)).findings) log(findingLine(finding));
  log('Starting the local cloud…');
  const cloud = teardown.add(await startLocalCloud({ folder: state, firstPort: port + 1, throttled }));
  cloud.expire();
  const { env, isFresh } = await prepareApp(options, cloud, teardown);
  const runtime = await serveApp(options, env, teardown);
  const fire = (cron?: string): Promise<void> =>
    runtime.scheduled(cron).catch((error) => log(`The scheduled job failed: ${messageOf(error)}`));
  // The seed's upkeep, and a first report for `doctor`, need not wait for the first tick.
  if (isFresh) await fire();
  teardown.add(runCrons(cronsOf(readOptional(join(root, 'wrangler.toml'))), fire));
  return { ...runtime, cloud };
}
