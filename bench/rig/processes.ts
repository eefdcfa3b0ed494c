import { type ChildProcess, execFileSync, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';

const START_TIMEOUT_MS = 60_000;
const KEPT_OUTPUT = 4000;

export type Variables = Record<string, string>;

/** A process that answers HTTP on loopback. */
export interface Server {
  readonly url: string;
  readonly pid: number;
  close(): Promise<unknown>;
}

/** Starts a program, and waits until `ready` gives its address. */
export async function startProcess(
  [command = '', ...words]: readonly string[],
  options: SpawnOptions,
  ready: (child: ChildProcess) => Promise<string>,
): Promise<Server> {
  const child = spawn(command, words, options);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on('data', (text) => {
      output = (output + text).slice(-KEPT_OUTPUT);
    });
  }
  // However the benchmark ends, and even if this server is still starting.
  const stop = (): boolean => child.kill();
  process.on('exit', stop);
  const ended = once(child, 'close').finally(() => process.off('exit', stop));
  const timer = setTimeout(stop, START_TIMEOUT_MS);
  const url = await Promise.race([ready(child), ended.then(() => undefined)]).finally(() => clearTimeout(timer));
  if (!url || !child.pid) throw new Error(`${command} ${words.join(' ')} did not start:\n${output}`);
  return { url, pid: child.pid, close: () => Promise.all([stop(), ended]) };
}

/** Runs a module that calls `announce`. It sees `env` and no other variable. */
export function startNode(file: string, env: Variables, cwd: string): Promise<Server> {
  return startProcess(
    [process.execPath, file],
    { cwd, env: { NODE_ENV: 'production', ...env }, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] },
    async (child) => (await once(child, 'message'))[0],
  );
}

let ticksPerSecond: number | undefined;

/** User and system time of all its threads so far. */
export function cpuMs({ pid }: Server): number {
  ticksPerSecond ??= Number(execFileSync('getconf', ['CLK_TCK']));
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .replace(/^.*\) /, '')
    .split(' ');
  return ((Number(fields[11]) + Number(fields[12])) * 1000) / ticksPerSecond;
}

/** The most that the process has had resident. */
export function peakMiB({ pid }: Server): number {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}
