import { build } from 'esbuild';
import { expect, it } from 'vitest';
import { selvedge } from '../../support/cli.ts';

const cwd = new URL('../../../lib/query/text/', import.meta.url).pathname;

it('has a parser that is up to date with its grammar, which has no warnings', async () => {
  const { code, stdout } = await selvedge(['grammar', 'query.y', '--parser', 'parser.generated.ts', '--check'], {
    cwd,
  });
  expect(stdout).toMatch(/^0 warning\(s\), 0 error\(s\)/);
  expect(code).toBe(0);
});

it('bundles without the generator', async () => {
  const { metafile } = await build({ entryPoints: [`${cwd}index.ts`], bundle: true, write: false, metafile: true });
  const inputs = Object.keys(metafile.inputs);
  expect(inputs).toContainEqual(expect.stringContaining('parser.generated.ts'));
  expect(inputs.filter((input) => input.includes('lib/grammar/'))).toEqual([]);
});
