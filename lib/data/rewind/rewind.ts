import { utf8 } from '../../base/bytes.ts';
import { parseDuration } from '../../base/duration.ts';
import { InputError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { readIsoDate } from '../../base/iso-date.ts';
import { quickHash } from '../../base/quick-hash.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import { checkRequests } from '../../store/buckets/upkeep/budget.ts';
import type { Slice } from '../../store/store.ts';
import { isClassName } from '../schema/names.ts';
import type { DataService } from '../service.ts';
import type { Span } from './class-log.ts';
import { REQUESTS_PER_OBJECT, WINDOW_OBJECTS } from './limits.ts';
import { Pass, type Rewinding } from './pass.ts';
import type { RewindProgress } from './report.ts';
import { type Scope, stagesOf } from './stages.ts';

export interface RewindOptions extends Scope, Partial<Slice> {
  /** A time in ISO 8601, or an age such as `10m`. */
  readonly to: string;
  /** What is written after this time is left alone. By default it is the start of the first slice. */
  readonly until?: string | undefined;
  /** Say what would change, and write nothing. */
  readonly dryRun?: boolean | undefined;
  /** From the slice before, which must have had the same classes, ids and `dryRun`. */
  readonly cursor?: string | undefined;
}

/** Where a slice starts: in which stage, and after what time in that class's log. */
interface Position extends Span {
  readonly began: number;
  readonly stage?: string;
  readonly time: number;
  readonly metImports?: boolean;
}

/**
 * One slice of putting objects back as they were at an instant. Call it again with the cursor until there is none.
 * A slice is safe to repeat. It checks no caller: it is for the master key.
 *
 * @example
 * const preview = await rewind(service, { to: '10m', classes: ['Article'], dryRun: true });
 * const done = await rewind(service, { to: preview.to, until: preview.until, classes: ['Article'] });
 */
export async function rewind(service: DataService, options: RewindOptions): Promise<RewindProgress> {
  const { classes, ids, dryRun = false, cursor, signal } = options;
  const subject = quickHash(utf8(JSON.stringify([classes, ids, dryRun])));
  const start = cursor === undefined ? startOf(options, service.host.now()) : readPosition(cursor, subject);
  const { to, until, began } = start;
  let objectsLeft = Math.ceil(checkRequests(options.requests) / REQUESTS_PER_OBJECT);
  const run: Rewinding = { service, to, until, began, classes, ids, dryRun, changes: [], problems: [] };
  const progress = (next?: Position): RewindProgress => ({
    to: new Date(to).toISOString(),
    until: new Date(until).toISOString(),
    began: new Date(began).toISOString(),
    cursor: next && writeCursor([subject, to, until, began, next.stage ?? '', next.time, !!next.metImports]),
    counts: Object.fromEntries(
      [...groupBy(run.changes, ({ action }) => action)].map(([key, all]) => [key, all.length]),
    ),
    changes: run.changes,
    problems: [...new Map(run.problems.map((problem) => [JSON.stringify(problem), problem])).values()],
  });

  const stages = await stagesOf(service, options);
  const first = Math.max(
    0,
    stages.findIndex(({ name }) => name === start.stage),
  );
  for (const stage of stages.slice(first)) {
    const { time, metImports = false } = stage.name === start.stage ? start : { time: to };
    // The Store must know the class's indexes before it is written to.
    if (isClassName(stage.className)) await service.schemas.reload(stage.className);
    const pass = new Pass(run, stage, metImports);
    for await (const window of pass.log.windows(time, Math.min(WINDOW_OBJECTS, objectsLeft))) {
      objectsLeft -= Math.max(1, await pass.take(window));
      if (objectsLeft > 0 && !signal?.aborted) continue;
      const reached = { time: window.at(-1)?.time ?? time, metImports: metImports || pass.log.imports.size > 0 };
      return progress({ ...start, ...reached, stage: stage.name });
    }
  }
  return progress();
}

function startOf(options: RewindOptions, now: number): Position {
  const to = readInstant(options.to, now);
  const until = options.until === undefined ? now : Math.min(now, readInstant(options.until, now));
  if (to > until) {
    const latest = new Date(until).toISOString();
    throw new InputError(`A rewind goes back, and ${options.to} is after ${latest}. A time with no zone is in UTC.`);
  }
  // A write of ours may be logged within this very millisecond.
  return { to, until, began: now - 1, time: to };
}

function readInstant(text: string, now: number): number {
  const date = readIsoDate(text);
  try {
    return Math.max(0, date ? date.getTime() : Math.floor(now - parseDuration(text, 'to')));
  } catch {
    throw new InputError(
      `"${text}" is not a time. Write an age such as 10m, 2h or 3d, or one like 2030-01-31T09:30:00Z.`,
    );
  }
}

function readPosition(cursor: string, subject: string): Position {
  const [given, to, until, began, stage, time, metImports] = readCursor(cursor);
  const isTime = (value: unknown): value is number => typeof value === 'number' && !!new Date(value).toJSON();
  if (given !== subject || !isTime(to) || !isTime(until) || !isTime(began) || !isTime(time)) {
    throw new InputError('The cursor is from another rewind. Give the same classes, ids and dry run as then.');
  }
  return { to, until, began, stage: String(stage), time, metImports: metImports === true };
}
