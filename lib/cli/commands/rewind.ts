import { groupBy } from '../../base/group-by.ts';
import type { RewindChange, RewindProgress } from '../../data/rewind/report.ts';
import { type CommandOutcome, defineCommand, UsageError } from '../command.ts';
import { confirm, confirmOptions } from '../confirm.ts';
import { problemLines, runSlices, sliceOptions } from '../slices.ts';
import { resolveTarget, targetOptions } from '../target.ts';
import { printable } from '../terminal.ts';

/** Changes printed for people. `--json` has them all. */
const SHOWN_CHANGES = 20;

const PHRASES: Readonly<Record<RewindChange['action'], string>> = {
  revert: 'reverted',
  'bring back': 'brought back',
  remove: 'removed',
  link: 'put back in a relation',
  unlink: 'taken out of a relation',
};

type Account = Omit<RewindProgress, 'cursor'>;

export default defineCommand({
  description:
    'Puts the app, some classes or some objects back as they were at an instant. It first shows what would change, and asks. It writes new versions, so it can itself be rewound.',
  options: {
    to: {
      type: 'string',
      value: 'TIME',
      description: 'An age such as 10m, or a time in ISO 8601 (UTC if it has no zone)',
    },
    class: { type: 'string', multiple: true, value: 'NAME', description: 'Only this class; may be repeated' },
    id: { type: 'string', multiple: true, description: 'Only this object of the class; may be repeated' },
    'dry-run': { type: 'boolean', description: 'Show what would change, and stop' },
    ...confirmOptions,
    ...sliceOptions,
    ...targetOptions,
  },
  examples: ['selvedge rewind --to 10m --dry-run', 'selvedge rewind --to 2030-01-31T09:30:00Z --class Article --yes'],

  async run({ options, terminal }) {
    const { to, resume, slice, 'dry-run': dryRun } = options;
    if (!to) throw new UsageError('Say how far back to go, as in: selvedge rewind --to 10m');
    if (options.id.length > 0 && options.class.length !== 1) throw new UsageError('--id needs one --class.');
    const target = resolveTarget(options, terminal);
    const scope = {
      ...(options.class[0] !== undefined && { classes: options.class }),
      ...(options.id[0] !== undefined && { ids: options.id }),
    };

    const go = async (body: { to: string; until?: string; dryRun: boolean }): Promise<Account> => {
      const changes: RewindChange[] = [];
      const times = { to, until: '', began: '' };
      const { counts, problems } = await runSlices<RewindProgress>(
        target,
        {
          path: '/_admin/rewind',
          body: { ...body, ...scope },
          resume,
          slice,
          isResumable: body.dryRun === dryRun,
          each({ to, until, began, changes: some }) {
            Object.assign(times, { to, until, began });
            changes.push(...some);
          },
          status: () => `${changes.length} ${body.dryRun ? 'to change' : 'changed'} so far`,
        },
        terminal,
      );
      return { ...times, counts, changes, problems };
    };

    if (resume !== undefined && !dryRun) return outcomeOf(await go({ to, dryRun }));
    const preview = await go({ to, dryRun: true });
    const text = previewLines(preview).join('\n');
    if (dryRun || preview.changes.length === 0) return { text, data: preview, failed: preview.problems.length > 0 };
    terminal.stderr.write(`${previewLines(preview).map(printable).join('\n')}\n`);
    await confirm(`This makes ${preview.changes.length} changes to ${target.url}.`, options, terminal);
    return outcomeOf(await go({ to: preview.to, until: preview.until, dryRun }));
  },
});

function previewLines({ to, changes, problems }: Account): string[] {
  const shown = changes.slice(0, SHOWN_CHANGES).map(({ action, className, id, fields }) => {
    return `  ${action} ${className} ${id}${fields.length > 0 ? `: ${fields.join(', ')}` : ''}`;
  });
  if (changes.length > shown.length) shown.push(`  … and ${changes.length - shown.length} more, which --json lists.`);
  const heading = changes.length > 0 ? `A rewind to ${to} would:` : `A rewind to ${to} has nothing to change.`;
  return [heading, ...shown, ...totals(changes), ...problemLines(problems)];
}

function outcomeOf(account: Account): CommandOutcome {
  const { to, began, changes, problems } = account;
  const lines = [
    ...totals(changes),
    ...problemLines(problems),
    `Rewound to ${to}${problems.length > 0 ? `, but for ${problems.length} named above` : ''}.`,
    `To undo this, rewind again with --to ${began}`,
  ];
  return { text: lines.join('\n'), data: account, failed: problems.length > 0 };
}

/** A line for each class, such as `Article: 3 reverted, 1 removed`. */
function totals(changes: readonly RewindChange[]): string[] {
  return [...groupBy(changes, ({ className }) => className)].map(([className, ofClass]) => {
    const parts = Object.entries(PHRASES).flatMap(([action, phrase]) => {
      const count = ofClass.filter((change) => change.action === action).length;
      return count > 0 ? `${count} ${phrase}` : [];
    });
    return `${className}: ${parts.join(', ')}`;
  });
}
