import { inParallel } from '../../base/parallel.ts';
import { type Check, passed, warned } from '../../console/check.ts';
import { inspect, type MigrationProblem, storedPage } from '../../data/migrate/inspect.ts';
import { NAMED_OBJECTS, PAGE_OBJECTS, SAMPLE_MS, SAMPLED_OBJECTS } from '../../data/migrate/limits.ts';
import { ownModels } from '../../data/migrate/migrate.ts';
import type { DataService } from '../../data/service.ts';
import type { Model } from '../../model/model.ts';
import type { Database } from '../../orm/database.ts';
import { unlessBroken } from './doctor/examine.ts';

const NAME = 'Stored objects';

interface Sample {
  readonly className: string;
  read: number;
  old: number;
  isWhole: boolean;
  readonly problems: MigrationProblem[];
}

/** For `doctor`: holds the oldest and the newest objects of each class against its Model. It never rejects. */
export function checkObjects(service: DataService): Promise<Check[]> {
  return unlessBroken(NAME, checkSamples(service));
}

async function checkSamples(service: DataService): Promise<Check[]> {
  const signal = AbortSignal.timeout(SAMPLE_MS);
  const samples = await inParallel(ownModels(service), (model) => sampleOf(service.database, model, signal));
  const warnings = samples.flatMap(warningsOf);
  if (warnings.length > 0 || samples.length === 0) return warnings;
  const read = samples.reduce((sum, sample) => sum + sample.read, 0);
  const partial = samples.filter(({ isWhole }) => !isWhole).map(({ className }) => className);
  const rest =
    partial.length > 0 ? ` For the rest of ${partial.join(', ')}, run "selvedge migrate --dry-run --class NAME".` : '';
  return [passed(NAME, `The ${read} that were read keep to their Models.${rest}`)];
}

async function sampleOf(database: Database, model: Model<object>, signal: AbortSignal): Promise<Sample> {
  const className = model.name;
  const sample: Sample = { className, read: 0, old: 0, isWhole: false, problems: [] };
  const seen = new Set<string>();
  for (const descending of [false, true]) {
    const order = [{ path: ['createdAt'], descending }];
    let after: string | undefined;
    for (let left = SAMPLED_OBJECTS; left > 0 && !sample.isWhole && !signal.aborted; ) {
      const page = await storedPage(database, { className, order, after, limit: Math.min(left, PAGE_OBJECTS) });
      const fresh = page.objects.filter(({ id }) => seen.size < seen.add(id).size);
      for (const { isOld, problem } of fresh.map((object) => inspect(model, object))) {
        if (isOld) sample.old++;
        if (problem) sample.problems.push(problem);
      }
      after = page.cursor;
      left -= page.objects.length;
      sample.read = seen.size;
      sample.isWhole = after === undefined || fresh.length < page.objects.length;
    }
  }
  return sample;
}

function warningsOf({ className, read, old, problems }: Sample): Check[] {
  const among = `Of the ${read} objects of ${className} that were read,`;
  const examples = problems.slice(0, NAMED_OBJECTS).map(({ id, detail }) => `\n${id}: ${detail}`);
  const mend = `Run "selvedge migrate --dry-run --class ${className}" to list all. Correct them, or add a migration to the Model.`;
  const backfill = 'Once no older version of the app is running, run "selvedge migrate".';
  return [
    ...(problems.length > 0
      ? [warned(NAME, `${among} these break its Model: ${problems.length}.${examples.join('')}`, mend)]
      : []),
    ...(old > 0
      ? [warned(NAME, `${among} these are stored in an earlier shape, which queries can miss: ${old}.`, backfill)]
      : []),
  ];
}
