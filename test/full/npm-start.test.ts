import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { checkPorts } from '../../infra/local/claim.ts';
import { listen } from '../../infra/local/listen.ts';
import { freePorts, PATIENCE_MS, startScript } from '../infra/processes.ts';
import { scratchFolder } from '../infra/scratch.ts';
import { ROOT } from '../support/workerd.ts';

vi.setConfig({ testTimeout: PATIENCE_MS });

const headers = { 'X-Parse-Application-Id': 'selvedge', 'Content-Type': 'application/json' };
const settings = async () => ({ PORT: await freePorts(), SELVEDGE_STATE: scratchFolder(), SELVEDGE_APP: 'empty' });
const save = (url, text) =>
  fetch(`${url}/parse/classes/Note`, { method: 'POST', headers, body: JSON.stringify({ text }) });
const notes = async (url) => (await (await fetch(`${url}/parse/classes/Note`, { headers })).json()).results;

it('runs two stacks side by side, stops on Ctrl-C and SIGTERM, and keeps each one’s data', async () => {
  const [first, second] = [await settings(), await settings()];
  const worker = startScript(ROOT, 'start', first);
  const lambda = startScript(ROOT, 'start:lambda', second);
  const urls = await Promise.all([worker.ready(), lambda.ready()]);
  expect(urls).toEqual([first, second].map(({ PORT }) => `http://127.0.0.1:${PORT}`));
  for (const url of urls) expect((await save(url, url)).status).toBe(201);

  const intruder = await startScript(ROOT, 'start', { ...first, PORT: await freePorts() }).ended;
  expect(intruder).toEqual({ code: 1, output: expect.stringContaining(`in use by the stack on port ${first.PORT}`) });

  await Promise.all([worker.signalNpm('SIGTERM'), lambda.signalGroup('SIGINT')]);
  for (const { PORT } of [first, second]) await checkPorts(PORT);

  // Each state folder is now served by the other runtime.
  const swapped = [startScript(ROOT, 'start:lambda', first), startScript(ROOT, 'start', second)];
  for (const [at, stack] of swapped.entries())
    expect(await notes(await stack.ready())).toMatchObject([{ text: urls[at] }]);
  for (const stack of swapped) expect((await stack.signalGroup('SIGINT')).output).not.toMatch(/error/i);
  for (const { PORT } of [first, second]) await checkPorts(PORT);
});

it('leaves nothing running when it is killed outright, and starts again with the data', async () => {
  const env = await settings();
  const killed = startScript(ROOT, 'start', env);
  await save(await killed.ready(), 'kept');
  const [pid] = readFileSync(join(env.SELVEDGE_STATE, 'empty', 'lock'), 'utf8').split(' ');
  process.kill(Number(pid), 'SIGKILL');
  await vi.waitFor(() => checkPorts(env.PORT), 60_000);
  expect(await notes(await startScript(ROOT, 'start:lambda', env).ready())).toMatchObject([{ text: 'kept' }]);
});

it('names a busy port, and the way out', async () => {
  const env = await settings();
  const squatter = await listen('a test', env.PORT + 2, () => {});
  onTestFinished(() => squatter.close());
  const { code, output } = await startScript(ROOT, 'start', env).ended;
  expect(code).toBe(1);
  expect(output).toContain(
    `Port ${env.PORT + 2}, for the local S3, is already in use. Stop what is using it, or set PORT`,
  );
});

it.each([
  [{ PORT: '80a' }, 'must be a whole number'],
  [{ SELVEDGE_APP: 'atlas' }, 'Set it to "empty"'],
])('refuses %j', async (env, message) => {
  const { ended } = startScript(ROOT, 'start', { ...(await settings()), ...env });
  expect(await ended).toEqual({ code: 1, output: expect.stringContaining(message) });
});
