import { resolve } from 'node:path';
import { ConfigError } from '../../lib/base/errors.ts';
import { LAMBDA_ENTRY, requireEntry, WORKER_ENTRY } from '../bundle.ts';
import { parsePort } from './claim.ts';
import { type StackOptions, startStack } from './stack.ts';
import { Teardown } from './teardown.ts';

const DEFAULT_PORT = '8787';
const DEFAULT_STATE = '.selvedge';
const PARENT_CHECK_MS = 250;

export interface Session {
  readonly root: string;
  readonly runtime: StackOptions['runtime'];
  /** Where PORT, SELVEDGE_STATE, SELVEDGE_APP and SELVEDGE_THROTTLE are read from. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly log: (line: string) => void;
  readonly onReady?: (addresses: Readonly<Record<string, string>>) => void;
}

function stackOptions({ root, runtime, env, log }: Session): StackOptions {
  requireEntry(root, runtime === 'lambda' ? LAMBDA_ENTRY : WORKER_ENTRY);
  if (env.SELVEDGE_APP && env.SELVEDGE_APP !== 'empty') {
    throw new ConfigError(
      `SELVEDGE_APP is "${env.SELVEDGE_APP}". Set it to "empty", or unset it to run functions/app.`,
    );
  }
  const isEmpty = env.SELVEDGE_APP === 'empty';
  // The empty app has a folder of its own, so that it never sees the other's data.
  const state = resolve(root, env.SELVEDGE_STATE || DEFAULT_STATE, isEmpty ? 'empty' : '');
  if (!/^(true|false|1|0|)$/.test(env.SELVEDGE_THROTTLE ?? '')) {
    throw new ConfigError(`SELVEDGE_THROTTLE is "${env.SELVEDGE_THROTTLE}". Set it to "true", or unset it.`);
  }
  const throttled = env.SELVEDGE_THROTTLE === 'true' || env.SELVEDGE_THROTTLE === '1';
  return { root, state, port: parsePort(env.PORT || DEFAULT_PORT), runtime, isEmpty, throttled, log };
}

function stopRequested(): Promise<void> {
  return new Promise((stop) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop());
    // npm passes a signal only to the shell that it runs scripts in, and some shells then die alone.
    const parent = process.ppid;
    if (process.env.npm_lifecycle_event) setInterval(() => process.ppid !== parent && stop(), PARENT_CHECK_MS).unref();
  });
}

async function run(session: Session, options: StackOptions, teardown: Teardown): Promise<never> {
  const { url, cloud, failure } = await startStack(options, teardown);
  options.log(
    [
      '',
      `Selvedge is ready at ${url}`,
      '',
      `  Parse    ${url}/parse (app id ${cloud.env.SELVEDGE_APP_ID})`,
      `  Console  ${url}/_admin (master key ${cloud.env.SELVEDGE_MASTER_KEY})`,
      `  Cloud    DynamoDB on port ${options.port + 1}, S3 on ${options.port + 2}, B2 on ${options.port + 3}`,
      `  State    ${options.state}`,
      '',
      'Ctrl-C stops everything.',
    ].join('\n'),
  );
  session.onReady?.({ url, ...cloud.endpoints });
  return failure;
}

/** Runs a stack until the process is told to stop. The caller then exits, since a seed may still be under way. */
export async function runSession(session: Session): Promise<void> {
  const options = stackOptions(session);
  const teardown = new Teardown();
  try {
    await Promise.race([stopRequested(), run(session, options, teardown)]);
  } finally {
    await teardown.close();
  }
}
