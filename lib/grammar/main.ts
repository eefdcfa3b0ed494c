import { type Diagnostic, type Generated, type GenerateOptions, generate } from './generate.ts';

/** The options of `selvedge grammar`, with the functions that take its output. */
export interface MainOptions extends Omit<GenerateOptions, 'report'> {
  /** The grammar file's name. */
  readonly inputFile: string;
  /** The grammar file's text. */
  readonly input: string;
  /** Where the report goes. Without it there is none. */
  readonly outputFile?: string | undefined;
  /** Where the parser goes. By default it is `inputFile`, ending in `.ts` or `.js`. */
  readonly parserFile?: string | undefined;
  readonly printDetailedTime?: boolean | undefined;
  readonly stdout: { writeln(line: string): unknown };
  readonly writeFile: (path: string, content: string) => unknown;
}

/** The whole generator, with files and messages handed to the caller. Returns 0, or -1 after an error. */
export function main(options: MainOptions): 0 | -1 {
  const generated = generate(options.input, { ...options, report: options.outputFile !== undefined });
  for (const [path, content] of filesOf(generated, options)) {
    options.writeFile(path, content);
  }
  for (const line of summarise(generated, options)) {
    options.stdout.writeln(line);
  }
  return succeeded(generated) ? 0 : -1;
}

type Names = Pick<MainOptions, 'inputFile' | 'outputFile' | 'parserFile'>;

export function filesOf({ parser, report }: Generated, names: Names): [path: string, content: string][] {
  const files: [string, string][] = [];
  if (parser) {
    const extension = parser.language === 'typescript' ? '.ts' : '.js';
    files.push([names.parserFile ?? withExtension(names.inputFile, extension), parser.code]);
  }
  if (report !== undefined && names.outputFile !== undefined) {
    files.push([names.outputFile, report]);
  }
  return files;
}

/** A grammar that is itself named `.ts` or `.js` keeps that ending, so that its parser does not replace it. */
export function withExtension(path: string, extension: string): string {
  return path.endsWith(extension) ? path + extension : path.replace(/\.\w+$/, '') + extension;
}

export function succeeded({ diagnostics, trace }: Generated): boolean {
  return diagnostics.every(({ severity }) => severity !== 'error') && trace?.accepted !== false;
}

export function summarise(
  { diagnostics, trace, timings }: Generated,
  options: Pick<MainOptions, 'inputFile' | 'printDetailedTime'>,
): string[] {
  const seconds = timings.reduce((sum, { milliseconds }) => sum + milliseconds, 0) / 1000;
  const count = (severity: Diagnostic['severity']): string =>
    `${diagnostics.filter((each) => each.severity === severity).length} ${severity}(s)`;
  return [
    ...diagnostics.map(({ severity, message, line, column }) => {
      const place = line === undefined ? '' : `:${line}:${column}`;
      return `${options.inputFile}${place}: ${severity}: ${message}`;
    }),
    ...(trace?.lines ?? []),
    ...(options.printDetailedTime ? timings : []).map(
      ({ phase, milliseconds }) => `${milliseconds.toFixed(1).padStart(8)} ms  ${phase}`,
    ),
    `${count('warning')}, ${count('error')} in ${seconds.toFixed(3)} s`,
  ];
}
