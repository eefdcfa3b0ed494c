import type { SliceReport } from '../../store.ts';
import { type Budget, share } from './budget.ts';
import { backgroundClasses, followLog } from './follow-log.ts';
import { prune } from './prune.ts';
import { repairPass } from './repair-pass.ts';
import { UpkeepReport } from './report.ts';
import { sweep } from './sweep.ts';

/** Problems written to the log in one slice. All are counted. */
const LOGGED_PROBLEMS = 20;

/** The scheduled job. The most urgent work goes first, and each kind leaves the next a share. */
export async function maintain(budget: Budget): Promise<SliceReport> {
  const report = new UpkeepReport();
  let done = await sweep(share(budget, 1 / 2), report);
  let gap = false;

  const classes = await backgroundClasses(budget);
  const forLogs = share(budget, 2 / 3);
  for (const [i, className] of classes.entries()) {
    const followed = await followLog(share(forLogs, 1 / (classes.length - i)), report, className);
    done &&= followed.done;
    gap ||= followed.gap;
  }
  done = (await prune(share(budget, 1 / 2), report)) && done;
  done = (await repairPass(budget, report, gap)) && done;

  const open = report.problems.filter(({ repaired }) => !repaired);
  for (const problem of open.slice(0, LOGGED_PROBLEMS)) budget.log('warn', 'replica.problem', { ...problem });
  report.count('repaired', report.problems.length - open.length);
  report.count('problems', open.length);
  return { done, counts: report.counts };
}
