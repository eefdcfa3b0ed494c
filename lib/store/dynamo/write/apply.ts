import { LimitError, messageOf } from '../../../base/errors.ts';
import { groupBy } from '../../../base/group-by.ts';
import { randomId } from '../../../base/id.ts';
import type { Catalog } from '../catalog.ts';
import type { DynamoConnection } from '../connection.ts';
import type { Head } from '../format/head.ts';
import { type JournalPage, journalPages, pageAttributes, type RowChange } from '../format/journal.ts';
import { FORMAT } from '../format/keys.ts';
import { MAX_NEW_INDEX_ROWS, TRANSACTION_ACTIONS } from '../limits.ts';
import { fits, type ItemAction, put, rowAction, swapHead, transactions } from './actions.ts';
import { decide, decisionOf, type Proposal } from './decide.ts';
import { advanceJob, closeJob, isLate, loadJob, openJob, sweepJob } from './jobs.ts';

/** A version younger than this was made by the request at hand. */
const FRESH_MS = 60_000;

/** Writes `proposal`, in one transaction if it fits and as a job if not. False if it lost a race, and wrote nothing. */
export async function applyProposal(
  connection: DynamoConnection,
  catalog: Catalog,
  proposal: Proposal,
): Promise<boolean> {
  const { actions } = decisionOf(connection, proposal);
  const changes = proposal.drafts.flatMap(({ additions, effects }) => [...additions, ...effects]);
  if (actions.length + changes.length <= TRANSACTION_ACTIONS) {
    const rows = changes.map((change) => rowAction(connection.settings, change));
    if (fits([...actions, ...rows])) return (await decide(connection, catalog, proposal, rows)) !== undefined;
  }
  const job = randomId(16);
  if (!fits([...actions, advanceJob(connection, job, 'staging')])) {
    throw new LimitError(
      `This commit is too large to be atomic. Its objects, its changed unique values and two rows for each class must ` +
        `number under ${TRANSACTION_ACTIONS} (here ${actions.length}), and its ACLs must fit one row: split it.`,
    );
  }
  if (connection.settings.deadline?.() !== undefined) checkCrowding(proposal, connection.settings.now());
  return applyStaged(connection, catalog, proposal, job);
}

/**
 * New index rows must all be written before the commit, so too many for one key, or too many words, cannot be done
 * within a request. What was stored before, and is now restored or backfilled, is tried all the same.
 */
function checkCrowding({ drafts }: Proposal, now: number): void {
  const fresh = drafts.filter(({ state }) => state && now - state.mtime < FRESH_MS);
  const additions = fresh.flatMap((draft) => draft.additions);
  for (const [index, { length }] of groupBy(additions, ([, key]) => key.replace(/\/words\/\d+\//, '/words/'))) {
    if (length <= MAX_NEW_INDEX_ROWS) continue;
    throw new LimitError(
      `This write adds ${length} rows to ${index}, and a request has time for ${MAX_NEW_INDEX_ROWS}. ` +
        'Give the field `index: false`, or its Model `compact: true` and the field no index, and run `selvedge backfill`.',
    );
  }
}

async function applyStaged(
  connection: DynamoConnection,
  catalog: Catalog,
  proposal: Proposal,
  job: string,
): Promise<boolean> {
  const { drafts } = proposal;
  const additions = drafts.flatMap((draft) => draft.additions);
  const undo = additions.map(([, partition, sort]): RowChange => ['delete', partition, sort]);
  const redo = drafts.flatMap((draft) => draft.effects);
  const pages = [...journalPages(job, 'undo', undo), ...journalPages(job, 'redo', redo)];
  const locks = drafts.map(({ ref, head }): Head => ({ format: FORMAT, ...ref, stamp: job, job, state: head?.state }));

  let heads: (Head | undefined)[] | undefined;
  try {
    if (!(await stage(connection, job, proposal, locks, pages, additions))) return false;
    const locked = drafts.map((draft, i) => ({ ...draft, head: locks[i] }));
    const commit = advanceJob(connection, job, 'staging', 'committed');
    heads = await decide(connection, catalog, { ...proposal, drafts: locked, job }, [commit]);
    return heads !== undefined;
  } finally {
    // The outcome stands whatever happens here: the next writer or the scheduled job does what is left.
    await tidy(connection, job, pages, heads).catch((error) => {
      connection.settings.log('warn', 'dynamo.job-left', { job, error: messageOf(error) });
    });
  }
}

/** Locks the heads, writes the journal and then the new index rows, so that no row exists which it does not name. */
async function stage(
  connection: DynamoConnection,
  job: string,
  { drafts }: Proposal,
  locks: readonly Head[],
  pages: readonly JournalPage[],
  additions: readonly RowChange[],
): Promise<boolean> {
  const { settings } = connection;
  function* groups(): Generator<ItemAction[]> {
    yield drafts.map(({ ref, head }, i) => swapHead(settings, ref, head, locks[i]));
    for (const page of pages) yield [put(settings, page.key, pageAttributes(page))];
    for (const change of additions) yield [rowAction(settings, change)];
  }
  const refs = drafts.map(({ ref }) => ref);
  let fence = openJob(connection, job, refs);
  for (const actions of transactions(groups())) {
    if (!(await connection.attempt([...actions, fence]))) return false;
    fence = advanceJob(connection, job, 'staging');
  }
  return true;
}

async function tidy(
  connection: DynamoConnection,
  id: string,
  pages: readonly JournalPage[],
  heads: readonly (Head | undefined)[] | undefined,
): Promise<void> {
  if (heads) {
    const locked = heads.filter((head) => head !== undefined);
    await closeJob(connection, id, 'committed', pages, locked, () => isLate(connection));
    return;
  }
  const job = await loadJob(connection, id);
  if (job) await sweepJob(connection, job);
}
