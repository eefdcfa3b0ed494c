#!/usr/bin/env node
import { commands } from './commands/list.ts';
import { runCli } from './run.ts';

// A reader that has seen enough, such as `head`, closes the pipe. That is no error to report, but the work was
// cut short, so the exit code is the one that shells give for SIGPIPE.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') {
    process.stderr.write(`selvedge: The output could not be written: ${error.message}\n`);
  }
  process.exit(error.code === 'EPIPE' ? 141 : 1);
});

const { stdin, stdout, stderr, env } = process;
process.exitCode = await runCli(process.argv.slice(2), { stdin, stdout, stderr, env, cwd: process.cwd() }, commands);
