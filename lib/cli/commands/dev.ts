import { defineCommand } from '../command.ts';
import { requireToolchain } from '../toolchain.ts';

export default defineCommand({
  description:
    'Runs the app in this folder on a local cloud, until Ctrl-C.\n' +
    'The Worker runs under wrangler dev, and is rebuilt when a file in functions/ changes.',
  options: {
    lambda: { type: 'boolean', description: 'Serve the built Lambda handler instead of the Worker' },
    port: {
      type: 'string',
      short: 'p',
      value: 'PORT',
      description: 'The first of four ports (default: PORT, or 8787)',
    },
    state: {
      type: 'string',
      value: 'FOLDER',
      description: 'Where data is kept (default: SELVEDGE_STATE, or .selvedge)',
    },
  },
  examples: ['selvedge dev', 'selvedge dev --lambda --port 9000 --state .selvedge-lambda'],

  async run({ options, json, terminal: { cwd, env, stdout, stderr } }) {
    requireToolchain(options.lambda ? ['dynalite', 'esbuild'] : ['dynalite', 'esbuild', 'wrangler']);
    const { runSession } = await import('../../../infra/local/session.ts');
    await runSession({
      root: cwd,
      runtime: options.lambda ? 'lambda' : 'workers',
      env: { ...env, PORT: options.port ?? env.PORT, SELVEDGE_STATE: options.state ?? env.SELVEDGE_STATE },
      log: (line) => (json ? stderr : stdout).write(`${line}\n`),
      onReady: (addresses) => json && stdout.write(`${JSON.stringify(addresses)}\n`),
    });
    // A seed that was interrupted may still be retrying, and would keep the process alive.
    process.exit(0);
  },
});
