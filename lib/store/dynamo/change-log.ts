// Changes are keyed by their writers' clocks, so one can land behind a reader. A reader therefore reads the log's open
// end again each time, and moves past only what has been sealed: there, the guards refuse any late arrival.
import { messageOf, QueryError } from '../../base/errors.ts';
import { inParallel } from '../../base/parallel.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import type { ChangePage } from '../store.ts';
import type { Catalog } from './catalog.ts';
import type { DynamoConnection } from './connection.ts';
import { changePrefix, readChangeRow, timeOfChange } from './format/change-row.ts';
import { readableIndexing } from './format/class-record.ts';
import { changePartition } from './format/keys.ts';
import { type TableRow, textOf } from './format/rows.ts';
import { CHANGE_RETENTION_MS } from './limits.ts';

interface Position {
  readonly epoch: string;
  /** The time up to which the reader has seen the log. */
  readonly seenAt: number;
  /** Where the open end starts. */
  readonly start: string;
  /** Of the rows it has seen there, the older are only counted, up to the key `mark`. */
  readonly mark: string;
  readonly counted: number;
  /** The ends of the newer ones' keys. */
  readonly named: readonly string[];
}

const PAGE_ROWS = 500;
const NAMED_ROWS = 32;
const NAME_LENGTH = 6;

/** Starting from a time, a reader also watches this far before it, for writers that are slow or behind. */
const CLOCK_ALLOWANCE_MS = 5000;

/** The log is sealed once this many open rows are old enough that few writers will have to try again. */
const SEAL_ROWS = 64;
const SEAL_AGE_MS = 3000;

/** It is also sealed when it has been quiet for this long, and its open rows cost a poll more than one read unit. */
const IDLE_SEAL_MS = 30_000;
const READ_UNIT_BYTES = 4096;
const ROW_KEY_BYTES = 100;

export async function readChangeLog(
  connection: DynamoConnection,
  catalog: Catalog,
  className: string,
  from: string | number,
): Promise<ChangePage> {
  const now = connection.settings.now();
  const given = typeof from === 'string' ? readPosition(from) : positionAt(from);
  // A new instance need not wait to learn that the class has one shard, as most have.
  const early =
    typeof from === 'number' && !catalog.has(className)
      ? readRows(connection, className, 1, given.start, PAGE_ROWS)
      : undefined;
  early?.catch(() => {});
  let known = await catalog.forReading(connection, className);
  if (known && given.epoch && given.epoch !== known.record.epoch) known = await catalog.refresh(connection, className);
  if (!known) return { changes: [], cursor: writePosition({ ...given, seenAt: now }), more: false };

  const { epoch, created } = known.record;
  const isReplaced = given.epoch !== '' && given.epoch !== epoch;
  const position = isReplaced ? positionAt(0) : given;
  const limit = position.counted + position.named.length + PAGE_ROWS;
  const { shards } = readableIndexing(known.record, connection.settings.now());
  const rows = await ((shards === 1 && early) || readRows(connection, className, shards, position.start, limit));
  // Only a floor that was read before the rows proves that none will land beneath it.
  const floor = early ? 0 : known.floor;
  const more = rows.length === limit;
  const keys = rows.map(keyOf);

  const open = keys.filter((key) => timeOfChange(key) >= floor);
  const counted = Math.max(0, open.length - NAMED_ROWS);
  const lastSealed = keys[keys.length - open.length - 1];
  const cursor = writePosition({
    epoch,
    seenAt: more ? timeOfChange(keys.at(-1) ?? '') : now,
    start: lastSealed ? `${lastSealed}~` : position.start,
    mark: open[counted - 1] ?? '',
    counted,
    named: open.slice(counted).map(nameOf),
  });
  if (!early || more) await sealIfDue(connection, catalog, className, rows.slice(rows.length - open.length));

  const changes = unseen(rows, position).flatMap(readChangeRow);
  return {
    changes: typeof from === 'number' ? changes.filter(({ time }) => time >= from) : changes,
    cursor,
    more,
    truncated: isReplaced || Math.max(given.seenAt, created) < now - CHANGE_RETENTION_MS,
  };
}

/** If a row has landed among those that were only counted, it cannot be told which, and all of them come again. */
function unseen(rows: readonly TableRow[], { mark, counted, named }: Position): TableRow[] {
  const older = rows.filter((row) => keyOf(row) <= mark);
  const newer = rows.slice(older.length).filter((row) => !named.includes(nameOf(keyOf(row))));
  return older.length === counted ? newer : [...older, ...newer];
}

async function readRows(
  connection: DynamoConnection,
  className: string,
  count: number,
  low: string,
  limit: number,
): Promise<TableRow[]> {
  const shards = Array.from({ length: count }, (_, shard) => shard);
  const pages = await inParallel(shards, (shard) =>
    connection.list({ partition: changePartition(className, shard), low, attributes: ['SK', 'Changes'] }, limit),
  );
  return pages
    .flat()
    .sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1))
    .slice(0, limit);
}

async function sealIfDue(
  connection: DynamoConnection,
  catalog: Catalog,
  className: string,
  open: readonly TableRow[],
): Promise<void> {
  const { now, log } = connection.settings;
  const floor = Math.floor(now() - SEAL_AGE_MS);
  const bytes = open.reduce((sum, row) => sum + textOf(row, 'Changes').length + ROW_KEY_BYTES, 0);
  const last = open.at(-1);
  const isIdle = last && bytes > READ_UNIT_BYTES && timeOfChange(keyOf(last)) < floor - IDLE_SEAL_MS;
  const row = isIdle ? last : open[SEAL_ROWS - 1];
  const due = row && keyOf(row);
  if (!due || timeOfChange(due) >= floor - SEAL_AGE_MS) return;
  try {
    // Another reader may have done it already.
    const known = await catalog.refresh(connection, className);
    if (known && known.floor <= timeOfChange(due)) await catalog.seal(connection, className, floor);
  } catch (error) {
    log('warn', 'dynamo.log-not-sealed', { className, error: messageOf(error) });
  }
}

function positionAt(time: number): Position {
  if (!Number.isFinite(time)) throw new QueryError(`Changes cannot be read from the time ${time}.`);
  return { epoch: '', seenAt: time, start: changePrefix(time - CLOCK_ALLOWANCE_MS), mark: '', counted: 0, named: [] };
}

function writePosition({ epoch, seenAt, start, mark, counted, named }: Position): string {
  return writeCursor([epoch, seenAt, start, mark, counted, named.join('')]);
}

function readPosition(cursor: string): Position {
  const [epoch, seenAt, start, mark, counted, names] = readCursor(cursor);
  const isKey = (key: unknown): key is string => typeof key === 'string' && /^[\w/~]{0,64}$/.test(key);
  const isCount = typeof counted === 'number' && Number.isInteger(counted) && counted >= 0 && counted < 2 ** 30;
  if (
    !isKey(epoch) ||
    !isKey(start) ||
    !isKey(mark) ||
    !isCount ||
    typeof seenAt !== 'number' ||
    typeof names !== 'string'
  ) {
    throw new QueryError('The cursor is not one that this change log gave.');
  }
  const named = names.match(new RegExp(`.{${NAME_LENGTH}}`, 'g')) ?? [];
  return { epoch, seenAt, start, mark, counted, named: named.slice(0, NAMED_ROWS) };
}

function keyOf(row: TableRow): string {
  return textOf(row, 'SK');
}

function nameOf(key: string): string {
  return key.slice(-NAME_LENGTH);
}
