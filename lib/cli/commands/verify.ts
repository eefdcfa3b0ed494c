import { defineCommand } from '../command.ts';
import { problemLines, runSlices, sliceOptions } from '../slices.ts';
import { resolveTarget, targetOptions } from '../target.ts';

const ROLLED_BACK =
  'If you rolled DynamoDB back to an earlier time, do not restore: that replays every later write. Point the app at the tables that it had before, and use "selvedge rewind".';

export default defineCommand({
  description: 'Reads every copy in every bucket, compares it with the database, and fails if any differs.',
  options: {
    repair: { type: 'boolean', description: 'Put right what can be. The database is never changed' },
    ...sliceOptions,
    ...targetOptions,
  },
  examples: ['selvedge verify', 'selvedge verify --repair --url https://app.example'],

  async run({ options, terminal }) {
    const { repair, resume, slice } = options;
    const { counts, problems } = await runSlices(
      resolveTarget(options, terminal),
      {
        path: '/_admin/replicas/verify',
        body: { repair },
        resume,
        slice,
        status: ({ objects = 0 }) => `${objects} checked`,
      },
      terminal,
    );
    const open = problems.filter(({ repaired }) => !repaired);
    const has = (...kinds: string[]): boolean => open.some(({ kind }) => kinds.includes(kind));
    const lines = [
      ...problemLines([...open, ...problems.filter(({ repaired }) => repaired)]),
      `Objects checked: ${counts.objects ?? 0}. Differences: ${problems.length}. Repaired: ${problems.length - open.length}.`,
      !repair && has('missing', 'damaged', 'leftover') && 'To mend the buckets, run this with --repair.',
      has('ahead') && 'If the database has lost data, "selvedge restore --from NAME" brings back what is ahead.',
      has('ahead') && ROLLED_BACK,
    ];
    return { text: lines.filter(Boolean).join('\n'), data: { counts, problems }, failed: open.length > 0 };
  },
});
