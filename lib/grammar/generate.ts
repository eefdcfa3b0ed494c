import { type Compiled, compile, type RunPhase } from './compile.ts';
import { emitParser } from './emit.ts';
import { GrammarError } from './grammar-error.ts';
import { MAX_PRINTED_CONFLICTS, MAX_WARNINGS } from './limits.ts';
import { joinOrCut } from './output.ts';
import type { Language } from './read-file.ts';
import { describeConflict, type ReportOptions, writeReport } from './report.ts';
import { type Trace, traceParse } from './trace.ts';

/** What `generate` writes, and in which language. */
export interface GenerateOptions extends ReportOptions {
  /** The grammar's file name, for the parser's first line. */
  readonly inputFile?: string | undefined;
  /** Overrides the grammar's `%output`. */
  readonly language?: Language | undefined;
  /** Whether to write `report`. */
  readonly report?: boolean | undefined;
  /** Tokens to trace, each as `<NAME>` or by alias, with spaces between. */
  readonly testInput?: string | undefined;
}

/** Something wrong with a grammar, and where. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly message: string;
  /** Both count from 1, and are absent if no one place is to blame. */
  readonly line?: number;
  readonly column?: number;
}

/** What `generate` made of a grammar. */
export interface Generated {
  /** Absent if the grammar has an error. */
  parser?: { readonly code: string; readonly language: Language };
  /** Written even if conflicts stop the parser, as it helps to mend them. */
  report?: string;
  trace?: Trace;
  readonly diagnostics: Diagnostic[];
  readonly timings: { readonly phase: string; readonly milliseconds: number }[];
}

/**
 * Compiles the text of a grammar file. What is wrong with it is returned in `diagnostics`, not thrown.
 *
 * @example
 * const { parser, diagnostics } = generate("%% list : 'x' | list ',' 'x' ;");
 * [parser?.language, diagnostics]; // => ['typescript', []]
 */
export function generate(source: string, options: GenerateOptions = {}): Generated {
  const result: Generated = { diagnostics: [], timings: [] };
  const phase: RunPhase = (name, work) => {
    const start = performance.now();
    const value = work();
    result.timings.push({ phase: name, milliseconds: performance.now() - start });
    return value;
  };
  const note = (severity: Diagnostic['severity'], message: string, offset?: number): void => {
    result.diagnostics.push({ severity, message, ...(offset === undefined ? {} : positionAt(source, offset)) });
  };
  try {
    const compiled = compile(source, phase);
    for (const { message, offset } of compiled.warnings.slice(0, MAX_WARNINGS)) {
      note('warning', message, offset);
    }
    if (options.report) {
      result.report = phase('write the report', () => writeReport(compiled, options));
    }
    if (compiled.conflicts.length === compiled.file.expectedConflicts) {
      const language = options.language ?? compiled.file.language;
      const name = options.inputFile?.split(/[\\/]/).at(-1) ?? 'a grammar file';
      result.parser = { language, code: phase('write the parser', () => emitParser(compiled, language, name)) };
    } else {
      note('error', joinOrCut(explainConflicts(compiled)));
    }
    if (options.testInput !== undefined) {
      result.trace = traceParse(compiled, options.testInput);
    }
  } catch (error) {
    if (!(error instanceof GrammarError)) {
      throw error;
    }
    note('error', error.message, error.offset);
  }
  return result;
}

function* explainConflicts({ conflicts, file }: Compiled): Generator<string> {
  const wayOut = `Settle them with precedence or other rules, or accept them with "%expect ${conflicts.length}".`;
  yield conflicts.length === 0
    ? `The grammar has no conflicts: remove "%expect ${file.expectedConflicts}".`
    : `The grammar has ${conflicts.length} conflict(s). ${wayOut}`;
  for (const conflict of conflicts.slice(0, MAX_PRINTED_CONFLICTS)) {
    yield* describeConflict(conflict);
  }
  if (conflicts.length > MAX_PRINTED_CONFLICTS) {
    yield `The report lists ${conflicts.length - MAX_PRINTED_CONFLICTS} more.`;
  }
}

function positionAt(source: string, offset: number): { line: number; column: number } {
  const lines = source.slice(0, offset).split('\n');
  return { line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}
