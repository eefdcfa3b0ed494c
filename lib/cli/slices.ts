import { sleep } from '../base/backoff.ts';
import { messageOf, SelvedgeError } from '../base/errors.ts';
import type { Problem, Progress } from '../store/buckets/index.ts';
import { call } from './call.ts';
import type { Options } from './command.ts';
import { withInterrupt } from './interrupt.ts';
import { type ProgressReport, withProgress } from './progress.ts';
import type { Target } from './target.ts';
import type { Terminal } from './terminal.ts';

/** The pause before each further try of a slice that failed. Every slice is safe to repeat. */
const RETRY_PAUSES_MS = [250, 1000];

/** Problems printed for people. `--json` has them all. */
const SHOWN_PROBLEMS = 50;

export const sliceOptions = {
  resume: { type: 'string', value: 'CURSOR', description: 'Carry on from where an earlier run stopped' },
  slice: { type: 'integer', value: 'REQUESTS', description: 'Requests the app may make in one call (default: 1000)' },
} as const satisfies Options;

type AnyProblem = Omit<Problem, 'kind'> & { readonly kind: string };

/** What every route that works in slices answers. */
interface Answer {
  readonly cursor?: string | undefined;
  readonly counts: Progress['counts'];
  readonly problems: readonly AnyProblem[];
}

interface Job<T> {
  readonly path: string;
  readonly body: object;
  readonly resume: string | undefined;
  readonly slice: number | undefined;
  /** False if the command cannot be taken up again at this job. */
  readonly isResumable?: boolean;
  readonly each?: (answer: T) => void;
  /** What to show of the counts so far. */
  readonly status: (counts: Progress['counts']) => string;
}

/** Calls a route that works in slices until it is done, and adds up what it reports. Ctrl-C stops it after a slice. */
export function runSlices<T extends Answer = Progress>(
  target: Target,
  job: Job<T>,
  terminal: Terminal,
): Promise<{ counts: Progress['counts']; problems: T['problems'][number][] }> {
  const counts: Record<string, number> = {};
  const problems = new Map<string, T['problems'][number]>();
  let cursor = job.resume;
  const work = async (show: ProgressReport, interrupt: AbortSignal): Promise<void> => {
    do {
      interrupt.throwIfAborted();
      const answer = await callPatiently<T>(target, job.path, { ...job.body, cursor, requests: job.slice });
      for (const [what, amount] of Object.entries(answer.counts)) counts[what] = (counts[what] ?? 0) + amount;
      // A bucket that is down is reported once, not for each slice.
      for (const problem of answer.problems) {
        problems.set(JSON.stringify(problem.kind === 'unreachable' ? problem.bucket : problem), problem);
      }
      job.each?.(answer);
      cursor = answer.cursor;
      show(job.status(counts));
    } while (cursor !== undefined);
  };
  return withProgress(terminal, (show) => withInterrupt((interrupt) => work(show, interrupt))).then(
    () => ({ counts, problems: [...problems.values()] }),
    (cause) => {
      if (cursor === job.resume || job.isResumable === false) throw cause;
      const found = problemLines([...problems.values()]).map((line) => `\n${line}`);
      const wayOut = `To carry on, run it again with --resume ${cursor}`;
      throw new SelvedgeError(`${messageOf(cause)}${found.join('')}\n${wayOut}`, { cause });
    },
  );
}

export function problemLines(problems: readonly AnyProblem[]): string[] {
  const lines = problems.slice(0, SHOWN_PROBLEMS).map(({ kind, bucket, className, id, detail, repaired }) => {
    const subject = [className, id, bucket && `in ${bucket}`].filter(Boolean).join(' ');
    return `${kind}${repaired ? ' (repaired)' : ''}: ${subject}: ${detail}`;
  });
  const hidden = problems.length - lines.length;
  return hidden > 0 ? [...lines, `… and ${hidden} more, which --json lists.`] : lines;
}

async function callPatiently<T>(target: Target, path: string, body: object): Promise<T> {
  for (const pause of RETRY_PAUSES_MS) {
    try {
      return await call<T>(target, path, { body });
    } catch (error) {
      if (!(error instanceof SelvedgeError) || error.statusCode <= 500) throw error;
      await sleep(pause);
    }
  }
  return call<T>(target, path, { body });
}
