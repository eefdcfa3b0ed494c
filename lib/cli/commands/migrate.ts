import type { MigrateProgress } from '../../data/migrate/migrate.ts';
import { defineCommand } from '../command.ts';
import { problemLines, runSlices, sliceOptions } from '../slices.ts';
import { resolveTarget, targetOptions } from '../target.ts';

export default defineCommand({
  description:
    "Stores every object in the shape that its Model's migrations give it, so that queries agree with reads. Run it once no older version of the app is running. It names each object that it cannot convert, and is safe to run again.",
  options: {
    class: {
      type: 'string',
      multiple: true,
      value: 'NAME',
      description: 'Only this class, even if its Model has no migrations; may be repeated',
    },
    'dry-run': { type: 'boolean', description: 'Count what would change, name what cannot, and write nothing' },
    ...sliceOptions,
    ...targetOptions,
  },
  examples: ['selvedge migrate --dry-run', 'selvedge migrate --class Product'],

  async run({ options, terminal }) {
    const { resume, slice, 'dry-run': dryRun } = options;
    const summary = ({ read = 0, migrated = 0 }): string =>
      `Read: ${read}. ${dryRun ? 'To migrate' : 'Migrated'}: ${migrated}.`;
    let classes: readonly string[] = [];
    const { counts, problems } = await runSlices<MigrateProgress>(
      resolveTarget(options, terminal),
      {
        path: '/_admin/migrate',
        body: { dryRun, ...(options.class.length > 0 && { classes: options.class }) },
        resume,
        slice,
        each(answer) {
          classes = answer.classes;
        },
        status: summary,
      },
      terminal,
    );
    const lines = [
      ...problemLines(problems),
      classes.length === 0
        ? 'No Model of the running app has migrations. If you have added some, deploy them first.'
        : `${classes.join(', ')}. ${summary(counts)} Named above: ${problems.length}.`,
    ];
    return { text: lines.join('\n'), data: { classes, counts, problems }, failed: problems.length > 0 };
  },
});
