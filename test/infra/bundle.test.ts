import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { bundleForNode } from '../../infra/bundle.ts';
import { run } from './processes.ts';
import { scratchFolder } from './scratch.ts';

/** Bundles `files`, from main.ts, and gives what plain Node prints when it runs the result. */
async function bundleAndRun(files) {
  const root = scratchFolder();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text);
  const file = await bundleForNode({ root }, 'main.ts', join(root, 'out'));
  return {
    printed: (await run(root, ['node', file])).trim(),
    files: readdirSync(dirname(file)),
    text: readFileSync(file, 'utf8'),
  };
}

it('gives assets as text, and a browser script bundled', async () => {
  const { printed } = await bundleAndRun({
    'main.ts': "import css from './a.css'; import script from './b.ts?script'; console.log(css, script);",
    'a.css': 'p { color: red }',
    'b.ts': "import { title } from './c.ts'; document.title = title;",
    'c.ts': "export const title: string = 'Hello';",
  });
  expect(printed).toMatch(/^p { color: red } (var \w+="Hello";)?document\.title=/);
});

it('keeps a dynamically imported CommonJS module apart, with its named exports', async () => {
  const { printed, files } = await bundleAndRun({
    'main.ts': "const lazy = await import('./lazy.cjs'); console.log(lazy.separator, lazy.default.separator);",
    'lazy.cjs': "exports.separator = require('node:path').posix.sep;",
  });
  expect(printed).toBe('/ /');
  expect(files).toContainEqual(expect.stringMatching(/^lazy-/));
});

it('reads the engine of patterns only when one is compiled', async () => {
  const { printed } = await bundleAndRun({
    'main.ts': `import { createRequire } from 'node:module';
      import { linearPatterns } from ${JSON.stringify(join(import.meta.dirname, '../../lib/query/linear-pattern.ts'))};
      const loaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.endsWith('re2js.cjs'));
      console.log([loaded(), linearPatterns('^a+$', 'i')('AA'), loaded()].join());`,
  });
  expect(printed).toBe('false,true,true');
});

it('writes ASCII, and keeps the text of tagged templates', async () => {
  const { printed, text } = await bundleAndRun({ 'main.ts': 'console.log(String.raw`日本\\n`);' });
  expect(printed).toBe('日本\\n');
  expect(text).toMatch(/^[\n -~]+$/);
});

it('gives the same code the same build id, and other code another', async () => {
  const idOf = async (css) =>
    (
      await bundleAndRun({
        'main.ts': "import css from './a.css'; console.log(SELVEDGE_BUILD_ID); process.title = css;",
        'a.css': css,
      })
    ).printed;
  const [first, again, changed] = [await idOf('a'), await idOf('a'), await idOf('b')];
  expect(first).toMatch(/^[0-9a-f]+$/);
  expect([again === first, changed === first]).toEqual([true, false]);
});

it('names the place of a mistake', async () => {
  await expect(bundleAndRun({ 'main.ts': '\nconst = 1;' })).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringContaining('main.ts:2:6'),
  });
});
