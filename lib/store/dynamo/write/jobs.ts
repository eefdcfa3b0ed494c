// A commit too large for one transaction is a job. It locks its heads, so that it alone may touch their rows, and each
// of its transactions is conditional on the job's row. So whoever is late, writer or sweeper, changes nothing.
import { randomId } from '../../../base/id.ts';
import type { Ref } from '../../../model/stored-object.ts';
import type { DynamoConnection } from '../connection.ts';
import type { Head } from '../format/head.ts';
import { type JournalPage, readJournalPage } from '../format/journal.ts';
import { checkFormat, FORMAT, JOBS, journalPartition } from '../format/keys.ts';
import { numberOf, type TableRow, textOf } from '../format/rows.ts';
import { JOB_LEASE_MS } from '../limits.ts';
import { loadHeads } from '../read/load.ts';
import { ABSENT, equals, type ItemAction, put, remove, rowAction, set, swapHead, transactions } from './actions.ts';

export type Phase = 'staging' | 'committed' | 'abandoned';

export interface Job {
  readonly id: string;
  readonly phase: Phase;
  /** When it last moved. */
  readonly beat: number;
  readonly opened: number;
  readonly refs: readonly Ref[];
}

export function openJob({ settings }: DynamoConnection, id: string, refs: readonly Ref[]): ItemAction {
  const now = settings.now();
  const attributes = { Format: FORMAT, Phase: 'staging', Beat: now, Opened: now, Refs: JSON.stringify(refs) };
  return put(settings, [JOBS, id], attributes, ABSENT);
}

/** Fences a transaction, and shows that the job is alive. */
export function advanceJob({ settings }: DynamoConnection, id: string, from: Phase, to: Phase = from): ItemAction {
  return { Update: set(settings, [JOBS, id], { Phase: to, Beat: settings.now() }, equals('Phase', from)) };
}

export async function listJobs(connection: DynamoConnection): Promise<Job[]> {
  return (await connection.list({ partition: JOBS })).map(readJob);
}

export async function loadJob(connection: DynamoConnection, id: string): Promise<Job | undefined> {
  const row = await connection.get([JOBS, id]);
  return row && readJob(row);
}

export function isStalled({ settings }: DynamoConnection, job: Job): boolean {
  return Math.abs(settings.now() - job.beat) > JOB_LEASE_MS;
}

/** Whether the request that is being served has no more time. */
export function isLate({ settings }: DynamoConnection): boolean {
  return Date.now() >= (settings.deadline?.() ?? Number.POSITIVE_INFINITY);
}

/** Ends a job: forwards if it has committed, backwards if not. False if it had to stop, or someone else moved it. */
export async function sweepJob(
  connection: DynamoConnection,
  job: Job,
  mustStop = (): boolean => isLate(connection),
): Promise<boolean> {
  const phase = job.phase === 'staging' ? 'abandoned' : job.phase;
  if (phase !== job.phase && !(await connection.attempt([advanceJob(connection, job.id, job.phase, phase)]))) {
    return false;
  }
  const pages = (await connection.list({ partition: journalPartition(job.id) })).map(readJournalPage);
  const heads = (await loadHeads(connection, job.refs)).filter((head) => head.job === job.id);
  return closeJob(connection, job.id, phase, pages, heads, mustStop);
}

/** Applies one side of the journal, erases it and unlocks the heads. It asks between pages whether it must stop. */
export async function closeJob(
  connection: DynamoConnection,
  id: string,
  phase: Exclude<Phase, 'staging'>,
  pages: readonly JournalPage[],
  heads: readonly Head[],
  mustStop: () => boolean,
): Promise<boolean> {
  const { settings } = connection;
  const side = phase === 'committed' ? 'redo' : 'undo';
  const end = remove(settings, [JOBS, id], equals('Phase', phase));
  let isCutShort = false;

  function* groups(): Generator<ItemAction[]> {
    for (const [i, page] of pages.entries()) {
      isCutShort = i > 0 && mustStop();
      if (isCutShort) return;
      if (page.side === side) for (const change of page.changes) yield [rowAction(settings, change)];
      yield [remove(settings, page.key)];
    }
    // The locks go with the job's row, or a second sweeper could replay the journal over a newer write.
    yield [...heads.map((head) => swapHead(settings, head, head, unlocked(head))), end];
  }

  for (const actions of transactions(groups())) {
    // A job that is put down half done is left stalled, for anyone to pick up at once.
    const step = {
      Update: set(settings, [JOBS, id], { Beat: isCutShort ? 0 : settings.now() }, equals('Phase', phase)),
    };
    if (!(await connection.attempt(actions.includes(end) ? actions : [...actions, step]))) return false;
  }
  return !isCutShort;
}

function unlocked({ format, className, id, state }: Head): Head | undefined {
  return state && { format, className, id, stamp: randomId(16), state };
}

function readJob(row: TableRow): Job {
  checkFormat(numberOf(row, 'Format'), 'A staged commit');
  const phase = textOf(row, 'Phase') as Phase;
  const beat = numberOf(row, 'Beat');
  return {
    id: textOf(row, 'SK'),
    phase,
    beat,
    opened: numberOf(row, 'Opened') || beat,
    refs: JSON.parse(textOf(row, 'Refs')),
  };
}
