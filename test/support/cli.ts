import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { commands } from '../../lib/cli/commands/list.ts';
import { runCli } from '../../lib/cli/run.ts';

/** Runs `selvedge ...words` in this process. With `tty`, `input` is what the user types. */
export async function selvedge(
  words,
  { cwd = process.cwd(), env = {}, input = '', tty = false, entries = commands } = {},
) {
  const output = { stdout: '', stderr: '' };
  const capture = (name) =>
    new Writable({
      write(chunk, _encoding, done) {
        output[name] += chunk;
        done();
      },
    });
  const terminal = {
    stdin: Object.assign(Readable.from([Buffer.from(input)]), { isTTY: tty }),
    stdout: capture('stdout'),
    stderr: Object.assign(capture('stderr'), { isTTY: tty }),
    env,
    cwd,
  };
  const code = await runCli(words, terminal, entries);
  return { code, ...output };
}

/** A folder with these files, for the length of the current test. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), 'selvedge-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}
