import { execFile, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';
import { checkPorts } from '../../infra/local/claim.ts';
import { OFFLINE_WRANGLER } from '../../infra/local/wrangler.ts';
import { ROOT } from '../support/workerd.ts';

/** For tests that install, build or start whole tools, on a machine that may be busy. */
export const PATIENCE_MS = 600_000;

const TOOLS = join(ROOT, 'infra/tools');

/** This process's environment as a user's shell would have it: without what npm and the test runner added. */
function shellEnvironment(extra) {
  const isAdded = (name) => /^(npm_(?!config_(registry|cache|userconfig))|VITEST|NODE_ENV$|SELVEDGE_|PORT$)/.test(name);
  const inherited = Object.entries(process.env).filter(([name]) => !isAdded(name));
  const npm = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
  return { ...Object.fromEntries(inherited), ...npm, ...OFFLINE_WRANGLER, ...extra };
}

/** Runs a command to its end, and gives its output. A failure throws, with that output. */
export async function run(cwd, [command, ...words], env = {}) {
  const options = { cwd, env: shellEnvironment(env), maxBuffer: Infinity };
  const { stdout } = await promisify(execFile)(command, words, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}

/** Copies what a clone would have into `folder`, so that builds there disturb no other test. */
export async function copyCheckout(folder) {
  const files = await run(ROOT, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  return folder;
}

/** Installs osls and CloudFormation's schemas in `folder`, and gives its node_modules. */
export async function installDeploymentTools(folder) {
  for (const file of ['package.json', 'package-lock.json']) cpSync(join(TOOLS, file), join(folder, file));
  await run(folder, ['npm', 'ci', '--ignore-scripts']);
  return join(folder, 'node_modules');
}

/** The first of four free ports, below the range from which the system hands ports to other tests. */
export async function freePorts() {
  const first = randomInt(20_000, 30_000);
  return checkPorts(first).then(() => first, freePorts);
}

/** Starts an npm script that serves a stack, in a process group of its own as a terminal would. */
export function startScript(cwd, script, env) {
  const npm = spawn('npm', ['run', script], { cwd, env: shellEnvironment(env), detached: true });
  const ready = Promise.withResolvers();
  let output = '';
  let hasEnded = false;
  for (const stream of [npm.stdout, npm.stderr]) {
    stream.on('data', (text) => {
      output += text;
      const [, url] = /ready at (\S+)\n/.exec(output) ?? [];
      if (url) ready.resolve(url);
    });
  }
  // 'close' comes once no descendant holds the pipes any more.
  const ended = once(npm, 'close').then(([code]) => {
    hasEnded = true;
    return { code, output };
  });
  const signalGroup = (signal) => {
    if (!hasEnded) process.kill(-npm.pid, signal);
    return ended;
  };
  onTestFinished(() => signalGroup('SIGTERM'));
  return {
    ended,
    output: () => output,
    ready: () => Promise.race([ready.promise, ended.then(() => Promise.reject(new Error(output)))]),
    signalGroup,
    signalNpm(signal) {
      npm.kill(signal);
      return ended;
    },
  };
}
