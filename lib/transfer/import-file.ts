import { InputError, messageOf, SelvedgeError } from '../base/errors.ts';
import type { Table } from './csv/read-csv.ts';
import { MAX_PROBLEMS } from './limits.ts';
import type { Outcome, Report } from './outcome.ts';
import { type Placed, rowChecker, type Sourced } from './row.ts';
import type { RemoteSchema } from './server.ts';
import { batchesOf, type Destination, describeCounts, writeBatch } from './write-rows.ts';

/** Reads every row, and gives their number. Throws with the faults that can be found without writing. */
export async function checkRows(table: Table, schema: RemoteSchema, report: Report): Promise<number> {
  const problems: string[] = [];
  let count = 0;
  for await (const sourced of checked(table, schema)) {
    count += 1;
    report(`Rows checked: ${count}`);
    if ('problem' in sourced && problems.push(`${sourced.place}: ${sourced.problem}`) === MAX_PROBLEMS) {
      problems.push('There may be more.');
      break;
    }
  }
  if (problems.length > 0) throw new InputError(problems.join('\n'));
  return count;
}

/** The rows of a table that `checkRows` has passed, less the first `skip`. */
export async function* rowsOf(table: Table, schema: RemoteSchema, skip: number): AsyncGenerator<Placed> {
  let count = 0;
  for await (const sourced of checked(table, schema)) {
    if ('problem' in sourced) throw new InputError(`The file has changed. ${sourced.place}: ${sourced.problem}`);
    count += 1;
    if (count > skip) yield sourced;
  }
}

/** Writes in the order of the file, so that wherever it stops, it can say what is stored and how to go on. */
export async function storeRows(
  rows: AsyncIterable<Placed>,
  destination: Destination,
  { skip, total, report, signal }: { skip: number; total: number; report: Report; signal: AbortSignal },
): Promise<Outcome> {
  const { className, counts } = destination;
  let done = skip;
  let underWay: readonly Placed[] = [];
  try {
    for await (const batch of batchesOf(rows)) {
      signal.throwIfAborted();
      underWay = batch;
      await writeBatch(destination, batch);
      underWay = [];
      done += batch.length;
      report(`${className}: ${done} of ${total} rows`);
    }
  } catch (error) {
    const [first, last] = [underWay[0]?.place, underWay.at(-1)?.place];
    const canRepeat = underWay.every(({ row }) => row.objectId !== undefined);
    const lines = [
      `The import stopped: ${messageOf(error)}`,
      `${className}: the first ${done} of ${total} rows are done (${describeCounts(counts)}).`,
      first && `The next ${underWay.length}, from ${first} to ${last}, may or may not be stored. No later row is.`,
      !canRepeat && 'They have no objectId, so remove those that are stored, or they will be there twice.',
      `To go on, run the same command with --skip ${done}.`,
    ];
    const stopped = { error: messageOf(error), skip: done, inDoubt: underWay.length };
    return { text: lines.filter(Boolean).join('\n'), data: { className, total, ...counts, stopped }, failed: true };
  }
  const hint = counts.kept > 0 && destination.existing === 'keep' ? ' To overwrite those, see --existing.' : '';
  const text = `${className}: ${describeCounts(counts)}.${hint}`;
  return { text, data: { className, total, ...counts }, failed: counts.refused > 0 };
}

async function* checked(table: Table, schema: RemoteSchema): AsyncGenerator<Sourced> {
  const check = rowChecker(schema);
  for await (const sourced of table.rows()) {
    const { place } = sourced;
    try {
      yield 'problem' in sourced ? sourced : { place, row: check(sourced.row) };
    } catch (error) {
      if (!(error instanceof SelvedgeError)) throw error;
      yield { place, problem: error.message };
    }
  }
}
