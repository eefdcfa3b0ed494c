import type { SliceReport } from '../../store.ts';
import { type Budget, share } from './budget.ts';
import { backgroundClasses, followLog } from './follow-log.ts';
import { prune } from './prune.ts';
import { repairPass } from './repair-pass.ts';
import { UpkeepReport } from './report.ts';
import { sweep } from './sweep.ts';

/** Problems written to the log in one slice. All are counted. */
const LOGGED_PROBLEMS = 20;

/** The scheduled job. Writes that a bucket lacks come first, and the rest is shared with the primary's own upkeep. */
export async function maintain(
  budget: Budget,
  ofPrimary: (requests: number) => Promise<SliceReport>,
): Promise<SliceReport> {
  const report = new UpkeepReport();
  const isSwept = await sweep(share(budget, 19 / 20), report);
  const outcomes = [
    ofPrimary(Math.max(1, Math.ceil(budget.left() / 2))),
    keepUp(share(budget, 1 / 2), report),
  ] as const;
  // Neither is left running when the other fails.
  await Promise.allSettled(outcomes);
  const [own, isKeptUp] = await Promise.all(outcomes);

  const open = report.problems.filter(({ repaired }) => !repaired);
  for (const problem of open.slice(0, LOGGED_PROBLEMS)) budget.log('warn', 'replica.problem', { ...problem });
  report.count('repaired', report.problems.length - open.length);
  report.count('problems', open.length);
  return { done: isSwept && own.done && isKeptUp, counts: { ...own.counts, ...report.counts } };
}

async function keepUp(budget: Budget, report: UpkeepReport): Promise<boolean> {
  let done = true;
  let gap = false;

  const classes = await backgroundClasses(budget);
  const forLogs = share(budget, 2 / 3);
  for (const [i, className] of classes.entries()) {
    const followed = await followLog(share(forLogs, 1 / (classes.length - i)), report, className);
    done &&= followed.done;
    gap ||= followed.gap;
  }
  done = (await prune(share(budget, 1 / 2), report)) && done;
  return (await repairPass(budget, report, gap)) && done;
}
