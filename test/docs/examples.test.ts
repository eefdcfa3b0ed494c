import 'fake-indexeddb/auto';
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { startRestApi } from '../client/rest-api.ts';
import { startServer } from '../client/server.ts';
import { scratchFolder } from '../infra/scratch.ts';
import { allExamples, fileOf, moduleOf } from './examples.ts';
import * as given from './given.ts';

/** Inside the project, so that the examples find its packages. */
const FOLDER = resolve('dist/examples');

/** An example that holds one of these texts is left out, for this reason. */
const LEFT_OUT = {
  '@parse/push-adapter': 'We do not depend on that package',
  './calculator.ts': 'test/grammar/parsers.test.ts generates and runs that parser',
  'startCloud()': "It shows the tests' own helpers",
  '(service, {': 'It is about a function that is not exported',
};

/** An example that holds one of these is compiled, and run by a test that has what it needs. */
const RUN_ELSEWHERE = {
  '// functions/app/': 'test/full/package.test.ts',
  'createWorker(': 'test/e2e',
  'createLambda(': 'test/e2e',
};

const holdsAny = (table, { code }) => Object.keys(table).some((text) => code.includes(text));
const examples = allExamples().filter((example) => !holdsAny(LEFT_OUT, example));
const runnable = examples.filter((example) => !holdsAny(RUN_ELSEWHERE, example));
const sources = [...new Set(runnable.map(({ source }) => source))];

beforeAll(() => {
  rmSync(FOLDER, { recursive: true, force: true });
  for (const example of examples) {
    const file = join(FOLDER, fileOf(example));
    mkdirSync(join(dirname(file), 'cloud'), { recursive: true });
    writeFileSync(join(dirname(file), 'cloud/main.ts'), 'export {};');
    writeFileSync(
      file,
      moduleOf(example, examples, { path: resolve('test/docs/given.ts'), names: Object.keys(given) }),
    );
  }
});
afterAll(() => vi.unstubAllGlobals());

it('compiles every example of the manual and of the doc comments, strictly', () => {
  const compilerOptions = {
    verbatimModuleSyntax: false,
    rewriteRelativeImportExtensions: false,
    allowImportingTsExtensions: true,
  };
  const config = {
    extends: '../../tsconfig.json',
    compilerOptions,
    include: ['.', '../../lib/**/*.d.ts'],
    exclude: [],
  };
  writeFileSync(join(FOLDER, 'tsconfig.json'), JSON.stringify(config));
  const { stdout, status } = spawnSync('node_modules/.bin/tsc', ['-p', FOLDER, '--pretty', 'false'], {
    encoding: 'utf8',
  });
  expect([stdout, status]).toEqual(['', 0]);
});

const { fetch } = globalThis;

it.each(sources)('runs the examples of %s', async (source) => {
  const [parse, blog] = await Promise.all([startServer(), startRestApi()]);
  // An example may write files.
  const [home, scratch] = [process.cwd(), scratchFolder()];
  process.chdir(scratch);
  onTestFinished(async () => {
    process.chdir(home);
    await Promise.all([parse.close(), blog.close()]);
  });
  for (const [i, title] of ['Spring', 'Summer', 'Autumn'].entries())
    blog.posts.set(`${i + 1}`, { pk: i + 1, title, published: true });
  const hosts = { 'https://example.com': parse.url, 'https://blog.example': blog.url };
  // Nothing leaves this machine: any other address is a fragment's.
  vi.stubGlobal('fetch', async (address, init) => {
    const { origin, pathname, search } = new URL(address);
    if (!hosts[origin]) return new Response('<header>Hello</header>', { headers: { 'content-type': 'text/html' } });
    const answer = await fetch(hosts[origin] + pathname + search, init);
    const isStream = answer.headers.get('content-type')?.includes('event-stream');
    return isStream ? answer : new Response((await answer.text()).replaceAll(hosts[origin], origin) || null, answer);
  });
  for (const example of runnable.filter((each) => each.source === source)) await import(join(FOLDER, fileOf(example)));
});
