import { resolve } from 'node:path';
import { generate } from '../../grammar/generate.ts';
import { filesOf, succeeded, summarise, withExtension } from '../../grammar/main.ts';
import { defineCommand, UsageError } from '../command.ts';
import { readText, readTextIfPresent, writeText } from '../files.ts';

export default defineCommand({
  description: 'Generates a standalone lexer and LALR(1) parser, and a report of their tables.',
  arguments: [{ name: 'FILE', description: 'The grammar file' }],
  options: {
    output: { type: 'string', short: 'o', value: 'FILE', description: 'The report (default: FILE with .output)' },
    parser: { type: 'string', short: 'p', value: 'FILE', description: 'The parser (default: FILE with .ts or .js)' },
    language: { type: 'string', choices: ['typescript', 'javascript'], description: "Override the grammar's %output" },
    test: { type: 'string', short: 't', value: 'TOKENS', description: 'Trace the parse of these tokens' },
    'detail-time': { type: 'boolean', short: 'd', description: 'Print the time of each phase' },
    lookaheads: { type: 'boolean', description: "Report each item's lookahead tokens" },
    'full-items': { type: 'boolean', description: 'Report whole item sets, not kernels alone' },
    'no-report': { type: 'boolean', description: 'Write no report' },
    check: { type: 'boolean', description: 'Write nothing, and fail if the parser is out of date' },
  },
  examples: ['selvedge grammar calculator.y', 'selvedge grammar calculator.y -t "<NUMBER> + <NUMBER> * <NUMBER>"'],

  async run({ args: [inputFile = ''], options, terminal: { cwd } }) {
    const generated = generate(await readText(cwd, inputFile), {
      inputFile,
      language: options.language ?? (/\.m?js$/.test(options.parser ?? '') ? 'javascript' : undefined),
      testInput: options.test,
      report: !options['no-report'] && !options.check,
      printDFA: true,
      showlah: options.lookaheads,
      showFullItemsets: options['full-items'],
    });
    const outputFile = options.output ?? withExtension(inputFile, '.output');
    const files = filesOf(generated, { inputFile, outputFile, parserFile: options.parser });
    const paths = files.map(([path]) => path);
    if (new Set([inputFile, ...paths].map((path) => resolve(cwd, path))).size <= paths.length) {
      throw new UsageError('The grammar, the parser and the report must be three different files.');
    }
    const stale: string[] = [];
    for (const [path, content] of files) {
      if (!options.check) {
        await writeText(cwd, path, content);
      } else if (!isSameText(await readTextIfPresent(cwd, path), content)) {
        stale.push(path);
      }
    }
    const written = options.check ? [] : paths;
    const { diagnostics, trace, timings } = generated;
    const lines = [
      ...written.map((path) => `Wrote ${path}`),
      ...stale.map((path) => `${path} is out of date: run this again without --check.`),
      ...summarise(generated, { inputFile, printDetailedTime: options['detail-time'] }),
    ];
    return {
      text: lines.join('\n'),
      data: { written, stale, diagnostics, trace, timings },
      failed: !succeeded(generated) || stale.length > 0,
    };
  },
});

/** Git may have checked either file out with Windows line endings. */
function isSameText(found: string | undefined, wanted: string): boolean {
  return found?.replaceAll('\r\n', '\n') === wanted.replaceAll('\r\n', '\n');
}
