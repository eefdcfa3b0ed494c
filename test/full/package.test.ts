import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { brokenLinks } from '../docs/links.ts';
import { copyCheckout, freePorts, installDeploymentTools, PATIENCE_MS, run, startScript } from '../infra/processes.ts';
import { scratchFolder } from '../infra/scratch.ts';

const ENTRY_POINTS = ['', '/workers', '/lambda', '/client', '/rpc', '/testing', '/grammar'].map(
  (path) => `selvedge${path}`,
);

const [checkout, toolsFolder] = [scratchFolder(afterAll), scratchFolder(afterAll)];
const sources = {};
let tools: string;

beforeAll(async () => {
  await copyCheckout(checkout);
  const tarball = (await run(checkout, ['npm', 'pack', '--silent'])).trim();
  rmSync(join(checkout, 'node_modules'));
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const words of [['init'], ['add', '.'], ['commit', '--no-verify', '-m', 'Copy']])
    await run(checkout, [...git, ...words]);
  Object.assign(sources, { tarball: join(checkout, tarball), 'git URL': `git+file://${checkout}` });
  tools = await installDeploymentTools(toolsFolder);
}, PATIENCE_MS);

async function expectLibraryAlone(app) {
  const installed = readdirSync(join(app, 'node_modules'));
  expect(installed.filter((name) => /^(dynalite|esbuild|wrangler|miniflare|workerd|node)$/.test(name))).toEqual([]);
  const script = `
    for (const name of ${JSON.stringify(ENTRY_POINTS)}) await import(name);
    const { render } = await import('selvedge');
    console.log(String(await render('<p>Alone</p>')));`;
  expect(await run(app, ['node', '--input-type=module', '--eval', script])).toBe('<p>Alone</p>\n');
  await expect(run(app, ['npx', '--no', 'selvedge', 'dev'])).rejects.toThrow(
    'npm install --save-dev dynalite esbuild wrangler',
  );
}

async function expectServesStoredData(app) {
  const stack = startScript(app, 'start', { PORT: await freePorts() });
  const url = await stack.ready();
  const page = async () => (await fetch(url)).text();
  expect(await page()).toMatch(/<li>This note was read from DynamoDB/);
  const saved = await fetch(`${url}/parse/classes/Note`, {
    method: 'POST',
    headers: { 'X-Parse-Application-Id': 'selvedge', 'X-Parse-Master-Key': 'local-master-key' },
    body: JSON.stringify({ text: '<b>Mine</b>' }),
  });
  expect(saved.status).toBe(201);
  expect(await page()).toContain('&lt;b&gt;Mine');
  // A first start runs the job.
  expect((await stack.signalGroup('SIGINT')).output).not.toContain('scheduled');

  const again = startScript(app, 'start:lambda', { PORT: await freePorts() });
  expect(await (await fetch(await again.ready())).text()).toContain('&lt;b&gt;Mine');
  expect((await again.signalGroup('SIGINT')).output).not.toContain('Loading data');
}

async function expectPackagesCleanly(app) {
  await run(app, ['npm', 'run', 'typecheck']);
  expect(await run(app, ['npm', 'test'])).toMatch(/1 passed/);
  expect(await run(app, ['npx', '--no', 'selvedge', 'check'])).toBe('No mistakes found.\n');
  await run(app, ['npm', 'run', 'build']);
  await run(app, [join(tools, '.bin/osls'), 'package', '--stage', 'production']);
  expect(readFileSync(join(app, '.serverless/cloudformation-template-update-stack.json'), 'utf8')).toContain(
    'notes-production-app',
  );
  await run(app, [
    'npx',
    '--no',
    '--',
    'wrangler',
    'deploy',
    '--dry-run',
    '--env',
    'production',
    '--outdir',
    'dist/upload',
  ]);
  expect(existsSync(join(app, 'dist/upload/index.js'))).toBe(true);
}

/** Each listing of the tutorial starts with the path of its file. */
async function expectTutorialRuns(app) {
  const tutorial = readFileSync(join(app, 'node_modules/selvedge/docs/guides/tutorial.md'), 'utf8');
  const files = [...tutorial.matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```/gms)];
  expect(files).toHaveLength(tutorial.split('```ts').length - 1);
  for (const [, path, code] of files) writeFileSync(join(app, path), code);
  rmSync(join(app, '.selvedge'), { recursive: true });
  await run(app, ['npm', 'run', 'typecheck']);
  expect(await run(app, ['npm', 'test'])).toMatch(/1 passed/);
  expect(await run(app, ['npx', '--no', 'selvedge', 'check'])).toBe('No mistakes found.\n');
  const stack = startScript(app, 'start', { PORT: await freePorts() });
  const url = await stack.ready();
  expect(await (await fetch(url)).text()).toContain('>Hello</a>');
  expect((await fetch(`${url}/site.css`)).headers.get('content-type')).toContain('text/css');
  await stack.signalGroup('SIGINT');
}

it.each(['tarball', 'git URL'])(
  'installs from a %s without the emulators, and inits an app that serves, type-checks and packages',
  async (source) => {
    const app = scratchFolder();
    await run(app, ['npm', 'init', '--yes']);
    await run(app, ['npm', 'install', sources[source]]);
    await expectLibraryAlone(app);
    await run(app, ['npx', '--no', 'selvedge', 'init', '--name', 'notes']);
    expect([...brokenLinks(join(app, 'node_modules/selvedge')), ...brokenLinks(app, ['README.md'])]).toEqual([]);
    await expectServesStoredData(app);
    await expectPackagesCleanly(app);
    if (source === 'tarball') await expectTutorialRuns(app);
  },
  PATIENCE_MS,
);
