import { utf8 } from '../../base/bytes.ts';
import { InputError, LimitError, NotFoundError, ValidationError } from '../../base/errors.ts';
import { didYouMean } from '../../base/nearest-name.ts';
import { inParallel } from '../../base/parallel.ts';
import { quickHash } from '../../base/quick-hash.ts';
import type { Model } from '../../model/model.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import { checkRequests } from '../../store/buckets/upkeep/budget.ts';
import type { Slice } from '../../store/store.ts';
import type { DataService } from '../service.ts';
import { inspect, type MigrationProblem, storedPage } from './inspect.ts';
import { PAGE_OBJECTS, REQUESTS_PER_PAGE, REQUESTS_PER_WRITE, SLICE_PROBLEMS, WRITTEN_PAGE_OBJECTS } from './limits.ts';

export interface MigrateOptions extends Partial<Slice> {
  /** By default, those whose Models have migrations. */
  readonly classes?: readonly string[] | undefined;
  readonly dryRun?: boolean | undefined;
  /** From the slice before, which must have had the same classes and `dryRun`. */
  readonly cursor?: string | undefined;
}

/** One slice of a backfill. */
export interface MigrateProgress {
  /** The classes that the whole of it covers. */
  readonly classes: readonly string[];
  /** Pass it back for the next slice. Absent when the work is done. */
  readonly cursor?: string | undefined;
  readonly counts: { read: number; migrated: number };
  readonly problems: readonly MigrationProblem[];
}

/** One slice of storing objects in the shape that reads already give, so that queries agree. It is safe to repeat. */
export async function migrate(service: DataService, options: MigrateOptions): Promise<MigrateProgress> {
  const { dryRun = false, cursor, signal } = options;
  const models = modelsOf(service, options.classes);
  const classes = models.map(({ name }) => name);
  const subject = quickHash(utf8(JSON.stringify([classes, dryRun])));
  const [given, first, place] = cursor === undefined ? [subject, 0] : readCursor(cursor);
  if (given !== subject || typeof first !== 'number') {
    throw new InputError('The cursor is from another migration. Give the same classes and dry run as then.');
  }
  const counts = { read: 0, migrated: 0 };
  const problems: MigrationProblem[] = [];
  let left = checkRequests(options.requests);
  let after = typeof place === 'string' ? place : undefined;

  const take = async (model: Model<object>, object: StoredObject): Promise<void> => {
    const { isOld, problem } = inspect(model, object);
    const refusal = isOld && !dryRun ? await rewrite(service, object) : undefined;
    if (isOld && !dryRun) left -= REQUESTS_PER_WRITE;
    if (isOld && !refusal) counts.migrated++;
    problems.push(...[refusal, problem].filter((each) => !!each));
  };

  for (const [at, model] of [...models.entries()].slice(first)) {
    const className = model.name;
    // The Store must know the class's indexes before it is written to.
    await service.schemas.reload(className);
    do {
      if (counts.read > 0 && (left <= 0 || signal?.aborted || problems.length >= SLICE_PROBLEMS)) {
        return { classes, cursor: writeCursor([subject, at, after ?? null]), counts, problems };
      }
      const limit = dryRun ? PAGE_OBJECTS : Math.min(WRITTEN_PAGE_OBJECTS, Math.ceil(left / REQUESTS_PER_WRITE));
      const page = await storedPage(service.database, { className, after, limit });
      await inParallel(page.objects, (object) => take(model, object));
      counts.read += page.objects.length;
      left -= page.objects.length > 0 ? REQUESTS_PER_PAGE : 0;
      after = page.cursor;
    } while (after !== undefined);
  }
  return { classes, counts, problems };
}

/** The Models whose objects are kept here. */
export function ownModels({ database, options }: DataService): Model<object>[] {
  return [...database.models.values()].filter(({ name }) => !options.upstream?.holds(name));
}

function modelsOf(service: DataService, classes: readonly string[] | undefined): Model<object>[] {
  const models = new Map(ownModels(service).map((model) => [model.name, model]));
  if (!classes) return [...models.values()].filter(({ migrations }) => migrations);
  return [...new Set(classes)].map((name) => {
    const model = models.get(name);
    if (model) return model;
    throw new NotFoundError(`The running app keeps no class ${name} with a Model.${didYouMean(name, models.keys())}`);
  });
}

/** Every update upgrades the version that it replaces, so one that does nothing else can undo no other write. */
async function rewrite(
  { database }: DataService,
  { className, id }: StoredObject,
): Promise<MigrationProblem | undefined> {
  try {
    await database.commit([{ kind: 'update', className, id, operations: [] }]);
  } catch (error) {
    if (error instanceof ValidationError || error instanceof LimitError) {
      return { kind: 'unconverted', className, id, detail: error.message };
    }
    if (!(error instanceof NotFoundError)) throw error;
  }
  return undefined;
}
