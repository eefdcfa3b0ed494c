import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { MessageChannel, Worker } from 'node:worker_threads';
import { MODULE_SUFFIX, type Runtime, type Variables } from '../runtime.ts';
import type { HostOptions } from './host.ts';

export interface LambdaOptions extends HostOptions {
  readonly env: Variables;
  readonly log: (line: string) => void;
}

/** Serves a built Lambda bundle as a function URL would. The function sees `env` and no other variable. */
export async function startLambda({ env, log, ...workerData }: LambdaOptions): Promise<Runtime> {
  const thread = new Worker(new URL(`./host${MODULE_SUFFIX}`, import.meta.url), {
    workerData,
    env: { TZ: 'UTC', AWS_EC2_METADATA_DISABLED: 'true', AWS_EXECUTION_ENV: 'AWS_Lambda_nodejs24.x', ...env },
    execArgv: [],
    stdout: true,
    stderr: true,
  });
  for (const input of [thread.stdout, thread.stderr]) createInterface({ input }).on('line', log);
  const failure = new Promise<never>((_, reject) => {
    thread.on('error', reject).on('exit', (code) => reject(new Error(`The function exited with code ${code}.`)));
  });
  const [url] = await Promise.race([once(thread, 'message'), failure]);
  return {
    url,
    failure,
    async scheduled() {
      const { port1, port2 } = new MessageChannel();
      thread.postMessage(port2, [port2]);
      const [problem] = await Promise.race([once(port1, 'message'), failure]).finally(() => port1.close());
      if (problem !== undefined) throw new Error(problem);
    },
    async close() {
      await thread.terminate();
    },
  };
}
