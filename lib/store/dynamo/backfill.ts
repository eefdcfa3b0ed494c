// Rewrites objects' index rows, claims and leaves to match their class's current revision. No version changes.
import { DuplicateError, LimitError, messageOf } from '../../base/errors.ts';
import { inParallel, slices } from '../../base/parallel.ts';
import type { Ref } from '../../model/stored-object.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import type { Catalog, KnownClass } from './catalog.ts';
import type { DynamoConnection } from './connection.ts';
import { ContentionError } from './failure.ts';
import { type ClassRecord, currentIndexing, isFilling, readableIndexing } from './format/class-record.ts';
import type { Head } from './format/head.ts';
import { explode } from './format/leaves.ts';
import { ageKey, ctimeOf } from './format/sort-key.ts';
import { TRANSACTION_ACTIONS, TRANSACTION_BYTES } from './limits.ts';
import { strayLeg } from './query/indexes.ts';
import { classSource } from './query/sources.ts';
import { type Leg, resumeLeg, Walk } from './query/walk.ts';
import { headWaves, heldBytes, loadHeads, loadObject } from './read/load.ts';
import { applyProposal } from './write/apply.ts';
import { claimActions } from './write/claims.ts';
import { writeSteps } from './write/commit.ts';
import { draftWrite, type StagedDraft } from './write/draft.ts';

/** Objects between two saves of the cursor. */
const PAGE = 700;

/** Transactions at once. More would take a partition's units, and the guard rows, from the app's own writes. */
const LANES = 3;

/** What is kept back of a slice, to finish the transactions that have begun and save the cursor. */
const RESERVE = LANES + 4;

export interface ClassProgress {
  readonly known: KnownClass;
  /** Its pass has ended, though perhaps with objects left behind. */
  readonly isDone: boolean;
}

/** What one transaction takes. An object that must go alone has no draft. */
type Batch = (StagedDraft | { readonly ref: Ref })[];

/** The backfills of one slice. However small that is, it moves one of them on. */
export class Backfill {
  readonly counts = { backfilled: 0, blocked: 0 };
  readonly #connection: DynamoConnection;
  readonly #catalog: Catalog;
  readonly #left: () => number;
  #hasWorked = false;
  /** Whether the pass under way has had to leave an object behind. */
  #hasSkipped = false;

  constructor(connection: DynamoConnection, catalog: Catalog, left: () => number) {
    this.#connection = connection;
    this.#catalog = catalog;
    this.#left = left;
  }

  get #mustStop(): boolean {
    return this.#hasWorked && this.#left() <= RESERVE;
  }

  /** Carries on with the pass over a class. If it ends with no object left behind, the older revisions are forgotten. */
  async run(start: KnownClass): Promise<ClassProgress> {
    let known = start;
    while (isFilling(known.record)) {
      if (this.#mustStop) return { known, isDone: false };
      const { backfill, ...record }: ClassRecord = known.record;
      this.#hasSkipped = backfill?.blocked ?? false;
      const cursor = await this.#fillPage(record, backfill?.cursor);
      const blocked = this.#hasSkipped;
      const ended = blocked ? record : { ...record, indexings: { [record.revision]: currentIndexing(record) } };
      const next = cursor ? { ...record, backfill: { cursor, blocked } } : ended;
      const saved = await this.#catalog.save(this.#connection, known, next);
      if (!saved) return { known, isDone: false };
      known = saved;
      if (!cursor) break;
    }
    return { known, isDone: known.record.tripwire !== 'tripped' || (await this.#mendStrays(known.record)) };
  }

  /** Returns the cursor of the last object done, unless that was the last of all. */
  async #fillPage(record: ClassRecord, cursor: string | undefined): Promise<string | undefined> {
    const [ctime, id] = cursor === undefined ? [] : readCursor(cursor);
    const passed = cursor === undefined ? '' : ageKey(Number(ctime), String(id));
    const { ranges } = classSource({ indexing: currentIndexing(record), removed: true, arrays: new Set() });
    const legs = ranges.flatMap((range) => resumeLeg(range, passed, false));
    const walk = this.#walk(record, legs);
    const rows = await walk.takeRows(PAGE, passed);
    const done = await this.#fill(record, rows);
    const last = rows[done - 1];
    return last && !(walk.isDone && done === rows.length) ? writeCursor([ctimeOf(last.place), last.id]) : undefined;
  }

  async #mendStrays(record: ClassRecord): Promise<boolean> {
    const walk = this.#walk(record, currentIndexing(record).derived.map(strayLeg));
    while (!walk.isDone) {
      if (this.#mustStop) return false;
      const rows = await walk.takeRows(PAGE);
      const distinct = [...new Map(rows.map((row) => [row.id, row])).values()];
      if ((await this.#fill(record, distinct)) < distinct.length) return false;
    }
    return true;
  }

  #walk(record: ClassRecord, legs: readonly Leg[]): Walk {
    const { shards } = readableIndexing(record, this.#connection.settings.now());
    return new Walk({ connection: this.#connection, className: record.className, shards }, [legs]);
  }

  /** Brings the objects up to date in order, and returns how many it had the requests for. */
  async #fill(record: ClassRecord, rows: readonly { readonly id: string }[]): Promise<number> {
    const positions = new Map(rows.map(({ id }, i) => [id, i]));
    const positionOf = ({ id }: Ref): number => positions.get(id) ?? 0;
    const refs = rows.map(({ id }) => ({ className: record.className, id }));
    for await (const wave of headWaves(this.#connection, refs)) {
      const due = wave.filter((head) => isBehind(head, record)).sort((a, b) => positionOf(a) - positionOf(b));
      for (const batches of slices(await this.#batch(due, record), LANES)) {
        await inParallel(batches, (batch) => this.#write(batch));
        this.#hasWorked = true;
        const last = batches.at(-1)?.at(-1);
        if (last && this.#mustStop) return positionOf(last.ref) + 1;
      }
    }
    this.#hasWorked ||= rows.length > 0;
    return rows.length;
  }

  async #batch(heads: readonly Head[], record: ClassRecord): Promise<Batch[]> {
    const batches: Batch[] = [];
    let filled = Number.POSITIVE_INFINITY;
    for (const head of heads) {
      const { draft, share = 1 } = await this.#draft(head, record);
      filled += share;
      if (filled >= 1) {
        batches.push([]);
        filled = share;
      }
      batches.at(-1)?.push(draft ?? { ref: head });
    }
    return batches;
  }

  /** With its share of a transaction, by rows or by bytes. */
  async #draft(head: Head, record: ClassRecord): Promise<{ draft?: StagedDraft; share?: number }> {
    if (head.job || !head.state?.data) return {};
    const before = await loadObject(this.#connection, head);
    const leaves = explode(head.state.data);
    const draft = await draftWrite(this.#connection, head, before, before.object, leaves, record).catch(unlessBlocking);
    if (!draft) return {};
    const rows = 1 + [draft.additions, draft.effects, draft.claimsBefore, draft.claimsAfter].flat().length;
    return { draft, share: Math.max(rows / (TRANSACTION_ACTIONS - 1), (4 * heldBytes(before)) / TRANSACTION_BYTES) };
  }

  async #write(batch: Batch): Promise<void> {
    const drafts = batch.filter((each) => 'record' in each);
    const together = async (): Promise<boolean> => {
      const claims = await claimActions(this.#connection.settings, drafts);
      return applyProposal(this.#connection, this.#catalog, { drafts, claims, changesAt: () => [], floor: 0 });
    };
    if (drafts.length > 0 && (await together().catch(unlessBlocking))) this.counts.backfilled += drafts.length;
    else for (const { ref } of batch) if (!(await this.#writeAlone(ref))) this.#hasSkipped = true;
  }

  /** A writer that comes between brings the object up to date itself, which the second look finds. */
  async #writeAlone({ className, id }: Ref, tries = 2): Promise<boolean> {
    const connection = this.#connection;
    const [head] = await loadHeads(connection, [{ className, id }]);
    const { record } = await this.#catalog.forWriting(connection, className, {});
    if (!head || !isBehind(head, record)) return true;
    const before = await loadObject(connection, head);
    const { object } = before;
    if (!object || before.head?.job || tries === 0) return false;
    const write = { kind: 'copy', className, id, object } as const;
    try {
      const step = { write, before, after: object, leaves: explode(object.data) };
      if (!(await writeSteps(connection, this.#catalog, [step], false)))
        return await this.#writeAlone(write, tries - 1);
      this.counts.backfilled++;
      return true;
    } catch (error) {
      unlessBlocking(error);
      if (error instanceof ContentionError) return false;
      this.counts.blocked++;
      connection.settings.log('warn', 'dynamo.backfill-blocked', { className, id, error: messageOf(error) });
      return false;
    }
  }
}

function isBehind({ state }: Head, record: ClassRecord): boolean {
  const isStray = !state?.derived && !state?.removed && currentIndexing(record).derived.length > 0;
  return state !== undefined && (state.revision < record.revision || (state.revision === record.revision && isStray));
}

/** Throws what is not the fault of the objects at hand. */
function unlessBlocking(error: unknown): undefined {
  if (error instanceof DuplicateError || error instanceof LimitError || error instanceof ContentionError) return;
  throw error;
}
