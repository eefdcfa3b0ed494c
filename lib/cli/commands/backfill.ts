import { sleep } from '../../base/backoff.ts';
import type { BackfillProgress } from '../../server/admin/backfill.ts';
import { defineCommand } from '../command.ts';
import { runSlices, sliceOptions } from '../slices.ts';
import { resolveTarget, targetOptions } from '../target.ts';

/** Before another pass, for the objects that a writer was holding. */
const PAUSE_SECONDS = 2;

export default defineCommand({
  description:
    'Does at once what the scheduled job does a little at a time: fills the indexes that the running app declares, and brings every object to its layout. Dropping an index or changing `compact` takes a wait of five minutes. It is safe to stop and to run again.',
  options: {
    'no-wait': { type: 'boolean', description: 'Leave a change that is not due yet to the scheduled job' },
    slice: sliceOptions.slice,
    ...targetOptions,
  },
  examples: ['selvedge backfill', 'selvedge backfill --url https://app.example'],

  async run({ options, terminal }) {
    const target = resolveTarget(options, terminal);
    let backfilled = 0;
    for (;;) {
      let last: BackfillProgress['counts'] = {};
      const { counts } = await runSlices<BackfillProgress>(
        target,
        {
          path: '/_admin/backfill',
          body: {},
          resume: undefined,
          isResumable: false,
          slice: options.slice,
          each(answer) {
            last = answer.counts;
          },
          status: (sums) =>
            `Objects rewritten: ${backfilled + (sums.backfilled ?? 0)}. Classes to go: ${last.unfinished ?? 0}.`,
        },
        terminal,
      );
      backfilled += counts.backfilled ?? 0;
      const { unfilled = 0, changeDueInSeconds = 0 } = last;
      const isBlocked = unfilled > 0 && (counts.blocked ?? 0) > 0;
      const due = `A change of layout is due in ${changeDueInSeconds} seconds, once every instance has heard of it.`;
      if (isBlocked || (unfilled === 0 && (changeDueInSeconds === 0 || options['no-wait']))) {
        const outcome = isBlocked
          ? "Some objects break a new unique index or a limit. The app's log names each as dynamo.backfill-blocked: mend them, and run this again."
          : changeDueInSeconds > 0
            ? due
            : 'Every index is filled.';
        const data = { backfilled, unfilled, changeDueInSeconds };
        return { text: `Objects rewritten: ${backfilled}. ${outcome}`, data, failed: isBlocked };
      }
      if (unfilled === 0) terminal.stderr.write(`${due} Waiting.\n`);
      await sleep(1000 * (unfilled === 0 ? changeDueInSeconds : PAUSE_SECONDS));
    }
  },
});
