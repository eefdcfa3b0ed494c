import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import * as fc from 'fast-check';
import { generate, main } from 'selvedge/grammar';
import { describe, expect, it } from 'vitest';
import { grammarText } from './load.ts';

const calculator = grammarText('calculator');

function run(options, entry = main) {
  const lines = [];
  const files = {};
  const stdout = { writeln: (line) => lines.push(line) };
  const writeFile = (path, content) => Object.assign(files, { [path]: content });
  return { code: entry({ inputFile: 'dir/calc.y', input: calculator, stdout, writeFile, ...options }), lines, files };
}

describe('main', () => {
  it('hands over the parser, and the report only if it is asked for', () => {
    expect(Object.keys(run({}).files)).toEqual(['dir/calc.ts']);
    const { code, files, lines } = run({ language: 'javascript', outputFile: 'calc.output' });
    expect([code, Object.keys(files)]).toEqual([0, ['dir/calc.js', 'calc.output']]);
    expect(lines).toEqual([expect.stringMatching(/^0 warning\(s\), 0 error\(s\) in /)]);
    expect(files['dir/calc.js']).not.toMatch(/\b(import|require|eval|Function)\b/);
  });

  it('reports the DFA, lookaheads and closures on request', () => {
    const report = (options) => run({ input: `%% s: t 'b'; t: 'a';`, outputFile: 'out', ...options }).files.out;
    expect(report({})).toContain('State 0\n  $accept: . s\n    "a" shift to 3\n    s go to 1');
    expect(report({})).not.toContain('DFA');
    expect(report({ printDFA: true })).toContain(`DFA state 0\n  'a' -> 1\n  'b' -> 2\n\nDFA state 1, accepts "a"`);
    expect(report({ showlah: true, showFullItemsets: true })).toContain('  s: . t "b"  [<$end>]\n  t: . "a"  ["b"]');
  });

  it('traces a test input step by step', () => {
    expect(run({ testInput: '<NUMBER> + <NUMBER> * <NUMBER>' }).lines.slice(0, -1)).toEqual([
      '| <NUMBER> "+" <NUMBER> "*" <NUMBER>',
      '<NUMBER> | "+" <NUMBER> "*" <NUMBER>',
      'expr | "+" <NUMBER> "*" <NUMBER>',
      'expr "+" | <NUMBER> "*" <NUMBER>',
      'expr "+" <NUMBER> | "*" <NUMBER>',
      'expr "+" expr | "*" <NUMBER>',
      'expr "+" expr "*" | <NUMBER>',
      'expr "+" expr "*" <NUMBER> |',
      'expr "+" expr "*" expr |',
      'expr "+" expr |',
      'expr |',
      'accepted!',
    ]);
  });

  it('fails on a test input that is rejected or holds no token', () => {
    const rejected = run({ testInput: '<NUMBER> +' });
    expect(rejected.code).toBe(-1);
    expect(rejected.lines).toContain('rejected: expected <NUMBER>, "-", "(", but found <$end>');
    expect(run({ testInput: '<WHAT>' }).lines[0]).toContain('<WHAT>, which is no token');
  });

  it('writes the report but no parser when there are conflicts', () => {
    const { code, files } = run({ input: `%% e: e '+' e | 'x';`, outputFile: 'out' });
    expect([code, Object.keys(files)]).toEqual([-1, ['out']]);
    expect(files.out).toContain('Shift/reduce conflict');
  });

  it('times each phase', () => {
    expect(run({ printDetailedTime: true }).lines).toContainEqual(expect.stringMatching(/ms {2}build the DFA$/));
  });

  it('runs with no Node API and no eval', async () => {
    const entryPoints = [new URL('../../lib/grammar/index.ts', import.meta.url).pathname];
    const { outputFiles } = await build({ entryPoints, bundle: true, write: false, globalName: 'grammar' });
    const options = { contextCodeGeneration: { strings: false } };
    const bundled = runInNewContext(`${outputFiles[0].text};grammar.main`, { performance }, options);
    expect(run({}, bundled).files).toEqual(run({}).files);
  });
});

describe('a faulty grammar', () => {
  it.each([
    ['', '1:1: error: Expected a declaration'],
    ['%nope %% s: ;', '1:1: error: There is no declaration %nope'],
    ['%%\ns: t;', '2:4: error: t is not defined'],
    [`%% s: 'a'`, 'Expected "|" or ";" in the rule for s'],
    [`%% s: 'a' { if (x) { ;`, '1:11: error: This action is never closed'],
    [`%% s: 'a' { $$ = $2; };`, 'uses $2, but its rule has 1 symbol'],
    [`%% s: a='a' a='b';`, 'labelled a'],
    [`%% s: s 'a';`, 's can never end'],
    [`%% s: t | 'a'; t: s;`, 'can become itself'],
    [`%% s: 'a' %prec P;`, '"P" has no precedence'],
    [`%left 'a' %right 'a' %% s: 'a';`, 'already has a precedence'],
    ['%token s /a/ %% s: ;', '"s" is already a token'],
    ['%token A /a*/ %% s: A;', '1:1: error: This matches the empty text'],
    ['%token A /^a/ %% s: A;', '1:11: error: "^" means nothing here'],
    ['%token A /[z-a]/ %% s: A;', 'out of order'],
    ['%token A /\\p{L}/ %% s: A;', 'Expected an escape'],
    ['%token A /{B}/ %% s: A;', '{B} is not defined'],
    [`%expect 1 %% s: 'a';`, 'remove "%expect 1"'],
    ['%token A /(a|b)*a(a|b){20}/ %% s: A;', "The lexer's DFA passes"],
    ['%token A /((a{999}){999}){999}/ %% s: A;', 'the patterns pass'],
    ['%token A /a(){999999999}/ %% s: A;', 'the patterns pass'],
  ])('%s is refused', (input, message) => {
    const { code, lines, files } = run({ input });
    expect([code, files]).toEqual([-1, {}]);
    expect(lines[0]).toContain(message);
  });

  it('gets warnings for what plays no part', () => {
    const { code, lines } = run({ input: '%token A /\\w/\n%token B /b/\n%% s: A;\nt: ;' });
    expect(code).toBe(0);
    expect(lines.slice(0, -1)).toEqual([
      'dir/calc.y:2:1: warning: <B> is never used.',
      'dir/calc.y:4:1: warning: t is never used.',
      'dir/calc.y:2:1: warning: This never matches: other tokens take all of its text.',
    ]);
  });

  it('never crashes the generator, however it is damaged', async () => {
    const pieces = [
      ...'%{}/\\\'"`|;:<>()[]*$=\n',
      '%%',
      '%{',
      '/*',
      '${',
      '{9}',
      '%left',
      '%prec',
      'expr',
      'value',
      '\ud83d',
    ];
    const edit = fc.tuple(fc.nat(2000), fc.nat(12), fc.constantFrom('', ...pieces));
    const sources = fc.constantFrom(calculator, grammarText('json'));
    await fc.assert(
      fc.property(sources, fc.array(edit, { minLength: 1, maxLength: 4 }), (source, edits) => {
        const damaged = edits.reduce(
          (text, [at, cut, piece]) => text.slice(0, at % text.length) + piece + text.slice((at % text.length) + cut),
          source,
        );
        const { parser, diagnostics } = generate(damaged, { report: true, printDFA: true, showlah: true });
        expect(parser === undefined).toBe(diagnostics.some(({ severity }) => severity === 'error'));
      }),
    );
  });
});
