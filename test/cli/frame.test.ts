import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { call } from '../../lib/cli/call.ts';
import { defineCommand } from '../../lib/cli/command.ts';
import { commands } from '../../lib/cli/commands/list.ts';
import { confirm, confirmOptions } from '../../lib/cli/confirm.ts';
import { withProgress } from '../../lib/cli/progress.ts';
import { resolveTarget } from '../../lib/cli/target.ts';
import { selvedge } from '../support/cli.ts';

const echo = defineCommand({
  description: 'Repeats a word.',
  arguments: [{ name: 'WORD', description: 'What to repeat' }],
  options: {
    times: { type: 'integer', short: 'n', default: 2, description: 'How often' },
    style: { type: 'string', choices: ['plain', 'loud'], description: 'How' },
    tag: { type: 'string', multiple: true, description: 'Labels' },
  },
  async run({ args: [word], options }) {
    if (word === 'throw') throw new TypeError('It broke.');
    return { text: word.repeat(options.times), data: options, failed: word === 'fail' };
  },
});
const wipe = defineCommand({
  description: 'Wipes it all.\nFor good.',
  options: confirmOptions,
  async run({ options, terminal }) {
    await confirm('This wipes it all.', options, terminal);
    return { text: 'wiped' };
  },
});
const entries = [
  { name: 'echo', summary: 'Repeat', load: async () => ({ default: echo }) },
  { name: 'disk', summary: 'Disks', load: async () => ({ default: { description: 'Disks.', subcommands: { wipe } } }) },
  { name: 'heavy', summary: 'Heavy', load: () => Promise.reject(new Error('It was loaded.')) },
];
const run = (line, options = {}) => selvedge(line.split(' ').filter(Boolean), { entries, ...options });

describe('the command line', () => {
  it('prints help without loading other commands', async () => {
    expect(await run('')).toMatchObject({ code: 0, stdout: expect.stringContaining('  heavy  Heavy') });
    expect((await run('disk --help')).stdout).toContain('  wipe  Wipes it all\n');
    const { stdout } = await run('help echo');
    expect(stdout).toContain('Usage: selvedge echo [options] WORD');
    expect(stdout).toMatch(/-n, --times N +How often \(default: 2\)\n +--style plain\|loud/);
  });

  it.each(commands.map(({ name }) => name))('has help for %s', async (name) => {
    expect(await selvedge([name, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Usage: selvedge ${name}`),
    });
  });

  it('prints text, or data under --json', async () => {
    expect(await run('echo -n 3 -- --json')).toEqual({ code: 0, stdout: '--json--json--json\n', stderr: '' });
    expect(JSON.parse((await run('echo a --tag x --tag y --json')).stdout)).toMatchObject({
      times: 2,
      tag: ['x', 'y'],
    });
  });

  it('spells out escape codes in what it prints', async () => {
    expect((await run('echo \u001b[2J -n 1')).stdout).toBe('\\u001b[2J\n');
  });

  it.each([
    ['nope', '"nope" is no command. Choose from echo, disk, heavy.'],
    ['disk', 'Choose from wipe.'],
    ['echo', 'WORD is missing.\nRun "selvedge echo --help" for help.'],
    ['echo a b', '"b" is one argument too many'],
    ['echo a --loud', "Unknown option '--loud'.\n"],
    ['echo a -n 1.5', '--times must be a whole number'],
    ['echo a -n 1 -n 2', '--times may be given only once'],
    ['echo a --style odd', 'must be one of plain, loud'],
  ])('exits with 2 on "%s"', async (line, message) => {
    expect(await run(line)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });

  it('exits with 1 on a failure, with a stack only on request', async () => {
    expect((await run('echo fail')).code).toBe(1);
    expect(await run('echo throw')).toEqual({ code: 1, stdout: '', stderr: 'selvedge echo: It broke.\n' });
    expect(JSON.parse((await run('echo throw --json')).stdout)).toEqual({
      error: { name: 'TypeError', message: 'It broke.' },
    });
    expect((await run('echo throw', { env: { SELVEDGE_DEBUG: '1' } })).stderr).toContain('    at ');
  });

  it('hands its exit code to the shell', () => {
    const bin = new URL('../../lib/cli/bin.ts', import.meta.url).pathname;
    expect(spawnSync(process.execPath, [bin, '--version'], { encoding: 'utf8' })).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^\d+\.\d+\.\d+\n$/),
    });
    expect(spawnSync(process.execPath, [bin, 'nope']).status).toBe(2);
  });

  it.each([
    ['disk wipe --yes', {}, 0],
    ['disk wipe', { tty: true, input: 'Y\n' }, 0],
    ['disk wipe', { tty: true, input: '\n' }, 1],
    ['disk wipe', { tty: true, input: '' }, 1],
    ['disk wipe', { input: 'y\n' }, 2],
  ])('goes ahead only with consent: %s %j', async (line, options, code) => {
    expect(await run(line, options)).toMatchObject({ code, stdout: code === 0 ? 'wiped\n' : '' });
  });

  it.each([
    [false, '6000\n'],
    [true, '\r\u001b[K0\r\u001b[K6000\r\u001b[K'],
  ])('shows progress sparingly (terminal: %s)', async (isTTY, expected) => {
    let written = '';
    let clock = 0;
    const stderr = {
      isTTY,
      write: (chunk) => {
        written += chunk;
      },
    };
    const work = async (report) => {
      for (clock of [0, 50, 6000, 6050]) report(`${clock}`);
    };
    await withProgress({ stderr }, work, () => clock);
    expect(written).toBe(expected);
  });
});

describe('the target', () => {
  const resolve = (options, env = {}) => resolveTarget(options, { env, stderr: process.stderr });

  it('is the options, then the environment, then the local stack', () => {
    const env = { SELVEDGE_URL: 'https://env.example/', SELVEDGE_MASTER_KEY: 'env' };
    expect(resolve({})).toEqual({
      url: 'http://127.0.0.1:8787',
      masterKey: 'local-master-key',
      appId: 'selvedge',
      local: true,
    });
    expect(resolve({}, { PORT: '9000' }).url).toBe('http://127.0.0.1:9000');
    expect(resolve({}, env)).toMatchObject({ url: 'https://env.example', masterKey: 'env' });
    expect(resolve({ url: 'https://a.example/x/', 'master-key': 'k' }, env)).toMatchObject({
      url: 'https://a.example/x',
      masterKey: 'k',
    });
  });

  it('refuses what it cannot use, without quoting a key', () => {
    expect(() => resolve({ url: 'https://a.example' })).toThrow('needs its master key');
    expect(() => resolve({ url: 'localhost:8787' })).toThrow('must look like');
    expect(() => resolve({ 'master-key': 'sec\nret' })).toThrow(/^(?!.*sec).*no header can carry/s);
  });

  async function serve(handler) {
    const server = createServer(handler).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return { server, target: resolve({ url: `http://127.0.0.1:${server.address().port}` }) };
  }

  it('is called with its keys, a query and a JSON body', async () => {
    const { target } = await serve(async (request, response) => {
      const { method, url, headers } = request;
      response.end(JSON.stringify([method, url, headers['x-parse-master-key'], await text(request)]));
    });
    const answer = await call(target, '/x', { query: { tag: 'a&b', none: undefined }, body: { n: 1 } });
    expect(answer).toEqual(['POST', '/x?tag=a%26b', 'local-master-key', '{"n":1}']);
  });

  it.each([
    [403, {}, '{"error":"unauthorized"}', 'answered 403: unauthorized (Check --master-key'],
    [502, {}, '<h1>Bad\ngateway</h1>', 'answered 502: <h1>Bad gateway</h1>'],
    [307, { Location: '/elsewhere' }, '', 'It redirects to /elsewhere'],
    [200, {}, '<html>', 'did not answer with JSON'],
  ])('explains an answer of %i', async (status, headers, body, message) => {
    const { target } = await serve((_, response) => response.writeHead(status, headers).end(body));
    await expect(call(target, '/x')).rejects.toThrow(message);
  });

  it("points at the Parse path in the app's address, and at the app id where that counts", async () => {
    const { target } = await serve(({ url }, response) => response.writeHead(url === '/parse/x' ? 403 : 404).end());
    await expect(call({ ...target, url: `${target.url}/parse` }, '/parse/x')).rejects.toThrow('with no /parse');
    await expect(call(target, '/parse/x')).rejects.toThrow('and --app-id');
  });

  it('tells a write that may have happened from one that was never sent', async () => {
    const { target } = await serve(() => {});
    vi.spyOn(AbortSignal, 'timeout').mockReturnValueOnce(AbortSignal.timeout(20));
    await expect(call(target, '/x', { body: {} })).rejects.toMatchObject({
      name: 'UnknownOutcomeError',
    });
    const closed = await serve(() => {});
    await once(closed.server.close(), 'close');
    await expect(call(closed.target, '/x', { body: {} })).rejects.toThrow(/could not be reached.*npm start/);
  });
});
