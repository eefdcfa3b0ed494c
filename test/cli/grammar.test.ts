import { execFileSync } from 'node:child_process';
import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { grammarText } from '../grammar/load.ts';
import { folderWith, selvedge } from '../support/cli.ts';

function project(source = grammarText('calculator')) {
  const cwd = folderWith({ 'calc.y': source, 'package.json': '{"type":"module"}' });
  return { cwd, grammar: (...words) => selvedge(['grammar', 'calc.y', ...words], { cwd }) };
}

it.each(['calc.ts', 'calc.js'])('writes %s, which runs on its own', async (parser) => {
  const { cwd, grammar } = project();
  expect((await grammar('-p', parser)).code).toBe(0);
  const script = `import { parse } from './${parser}'; process.stdout.write(String(parse('6 * (3 + 4)')));`;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd, encoding: 'utf8' })).toBe('42');
});

it('writes the parser and its report beside the grammar', async () => {
  const { cwd, grammar } = project();
  await grammar();
  expect(readdirSync(cwd)).toEqual(['calc.output', 'calc.ts', 'calc.y', 'package.json']);
});

it('takes -o, -t and -d', async () => {
  const { cwd, grammar } = project();
  const { stdout } = await grammar('-o', 'out/tables.txt', '-t', '<NUMBER> + <NUMBER>', '-d');
  expect(stdout).toMatch(/expr \|\naccepted!\n.* ms {2}read the file/);
  expect(readFileSync(join(cwd, 'out/tables.txt'), 'utf8')).toMatch(/DFA state 0.*State 0/s);
});

it('fails --check while the parser is missing or out of date', async () => {
  const { cwd, grammar } = project();
  expect((await grammar('--check')).code).toBe(1);
  await grammar();
  expect((await grammar('--check')).code).toBe(0);
  appendFileSync(join(cwd, 'calc.y'), "expr: 'pi' { $$ = Math.PI; };");
  expect(await grammar('--check')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('calc.ts is out of date'),
  });
});

it('passes --check on a checkout with Windows line endings', async () => {
  const { cwd, grammar } = project();
  await grammar();
  for (const path of [join(cwd, 'calc.y'), join(cwd, 'calc.ts')]) {
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll('\n', '\r\n'));
  }
  expect((await grammar('--check')).code).toBe(0);
});

it('says what to do with a grammar in UTF-16', async () => {
  const { stderr } = await project(Buffer.from("\uFEFF%% s: 'a';", 'utf16le')).grammar();
  expect(stderr).toContain('calc.y cannot be read: it is not UTF-8. Save it as UTF-8.');
});

it('fails on a faulty grammar, and says where in JSON too', async () => {
  const { code, stdout } = await project('%%\ns: t;').grammar('--json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({ written: [], diagnostics: [{ severity: 'error', line: 2, column: 4 }] });
});

it('never writes over the grammar', async () => {
  const { cwd, grammar } = project();
  expect((await grammar('-o', './calc.y')).code).toBe(2);
  expect(readFileSync(join(cwd, 'calc.y'), 'utf8')).toBe(grammarText('calculator'));
});
