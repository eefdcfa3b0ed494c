import { call } from '../call.ts';
import { defineCommand, UsageError } from '../command.ts';
import { problemLines, runSlices, sliceOptions } from '../slices.ts';
import { resolveTarget, type Target, targetOptions } from '../target.ts';

export default defineCommand({
  description:
    'Rebuilds the database from one bucket and refills the others, files included. It never lowers a version, so it is safe to run again.',
  options: {
    from: { type: 'string', value: 'NAME', description: 'The bucket to restore from, such as s3 or b2' },
    afresh: { type: 'boolean', description: 'Restore nothing, and let an empty database take writes again' },
    ...sliceOptions,
    ...targetOptions,
  },
  examples: ['selvedge restore --from b2'],

  async run({ options, terminal }) {
    const { from, afresh, resume, slice } = options;
    if (afresh && from) throw new UsageError('--afresh restores nothing, so it does not go with --from.');
    if (afresh) return startAfresh(resolveTarget(options, terminal));
    if (!from) throw new UsageError('Name the bucket to restore from, as in: selvedge restore --from b2');
    const { counts, problems } = await runSlices(
      resolveTarget(options, terminal),
      {
        path: '/_admin/replicas/restore',
        body: { from },
        resume,
        slice,
        status: ({ restored = 0 }) => `${restored} restored`,
      },
      terminal,
    );
    const { restored = 0, kept = 0, refilled = 0 } = counts;
    const isEmpty = restored + kept + problems.length === 0 && resume === undefined;
    const newer = new Set(problems.flatMap(({ kind, bucket }) => (kind === 'ahead' && bucket) || []));
    const lines = [
      ...problemLines(problems),
      isEmpty
        ? `${from} holds no objects, so nothing was restored.`
        : `Restored from ${from}: ${restored}. Already in the database: ${kept}. Copies refilled: ${refilled}.`,
      ...[...newer].map((name) => `${name} holds later versions. To take them, restore from ${name} too.`),
    ];
    return { text: lines.join('\n'), data: { counts, problems }, failed: isEmpty || problems.length > 0 };
  },
});

async function startAfresh(target: Target): Promise<{ text: string; data: { wasRefusing: boolean } }> {
  const data = await call<{ wasRefusing: boolean }>(target, '/_admin/replicas/afresh', { method: 'POST' });
  const text = data.wasRefusing
    ? 'The app takes writes again. The old objects are still in the buckets, and a later restore would bring them back: to be rid of them, empty the buckets and run "selvedge verify --repair".'
    : 'The app was not refusing writes, so nothing was changed.';
  return { text, data };
}
