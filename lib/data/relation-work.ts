// Work on relations that one commit cannot hold is written down in that commit, so that anyone can finish it.
import { sha256Hex } from '../base/bytes.ts';
import { SyncError } from '../base/errors.ts';
import { randomId } from '../base/id.ts';
import { slices } from '../base/parallel.ts';
import { assign } from '../model/operation.ts';
import { type Ref, refKey, type StoredObject } from '../model/stored-object.ts';
import { dateValue } from '../model/tagged.ts';
import type { Database } from '../orm/database.ts';
import type { Create, Slice, SliceReport, Write } from '../store/store.ts';
import { COMMIT_CHUNK, RELATION_WORK_LEASE_MS } from './limits.ts';
import { RELATION_WORK, recordOf, STAMP } from './platform-classes.ts';
import { retryingRaces } from './races.ts';
import { joinWrites, type RelationEdit, removeJoins } from './relations.ts';
import { commitEach } from './removal.ts';

type Work = Pick<StoredObject, 'className' | 'id' | 'data'>;

/** An object has at most one of these, so its edits are made in the order of its saves. */
interface Editing {
  readonly owner: Ref;
  /** Tells it from a later one of the same object. */
  readonly nonce: string;
  /** The edits of each commit, as JSON, and how many of the commits are made. */
  readonly chunks: readonly string[];
  readonly done: number;
}

/** A removed object, and the relations that it had. */
export type Emptied = Ref & { readonly fields: readonly string[] };

/** Says whether there is time for one more commit. */
type Leave = () => boolean;

/** A commit of joins, with their copies in two buckets. */
const REQUESTS_PER_CHUNK = 3 * COMMIT_CHUNK;
const PROGRESS = [['nonce'], ['done']];

export async function editingWork({ className, id }: Ref, edits: readonly RelationEdit[]): Promise<Create> {
  const chunks = slices(edits, COMMIT_CHUNK).map((chunk) => JSON.stringify(chunk));
  const data = { ...STAMP, owner: { className, id }, nonce: randomId(), chunks, done: 0 };
  return { kind: 'create', ...(await editingRef({ className, id })), data };
}

export function emptyingWork(emptied: readonly Emptied[]): Create {
  const data = { ...STAMP, emptied: JSON.stringify(emptied) };
  return { kind: 'create', className: RELATION_WORK, id: randomId(16), data };
}

/** Finishes the edits that an earlier save of `owner` left. False if there were none. */
export async function finishEarlierEdits(database: Database, owner: Ref): Promise<boolean> {
  const [work] = await database.get([await editingRef(owner)]);
  return work !== undefined && finishWork(database, work);
}

/** False if it had to stop short. */
export function finishWork(database: Database, work: Work, mayGoOn: Leave = () => true): Promise<boolean> {
  return (work.data.emptied ? empty : edit)(database, work, mayGoOn);
}

/** Takes up the work of writers that died. */
export async function resumeRelationWork(database: Database, now: number, slice: Slice): Promise<SliceReport> {
  let chunks = Math.floor(slice.requests / REQUESTS_PER_CHUNK);
  const mayGoOn = (): boolean => chunks-- > 0 && !slice.signal?.aborted;
  let finished = 0;
  for (;;) {
    const work = await oldestStalled(database, now);
    if (!work || !(await finishWork(database, work, mayGoOn))) return { done: !work, counts: { finished } };
    finished++;
  }
}

/** For how long the oldest such work has been left. */
export async function relationWorkAgeSeconds(database: Database, now: number): Promise<number> {
  return Math.round((now - ((await oldestStalled(database, now))?.ctime ?? now)) / 1000);
}

async function oldestStalled(database: Database, now: number): Promise<StoredObject | undefined> {
  const filter = { kind: 'lt', path: ['createdAt'], value: dateValue(now - RELATION_WORK_LEASE_MS) } as const;
  return (await database.find({ className: RELATION_WORK, filter, limit: 1 })).objects[0];
}

async function editingRef(owner: Ref): Promise<Ref> {
  return { className: RELATION_WORK, id: (await sha256Hex(refKey(owner))).slice(0, 32) };
}

/** Each commit also moves the work on, so two who help at once make no edit twice. */
async function edit(database: Database, work: Work, mayGoOn: Leave): Promise<boolean> {
  const ref = { className: work.className, id: work.id };
  const { owner, nonce, chunks, done } = recordOf<Editing>(work);
  const step = async (at: number): Promise<number> => {
    const [[current, object], joins] = await Promise.all([
      database.get([ref, owner], { keys: PROGRESS }),
      joinWrites(database, owner, JSON.parse(chunks[at] ?? '[]')),
    ]);
    if (current?.data.nonce !== nonce) return chunks.length;
    if (current.data.done !== at) return Number(current.data.done);
    const guard = ({ data }: StoredObject): void => {
      if (data.nonce !== nonce || data.done !== at) throw new SyncError('Someone else has made these edits.');
    };
    const next = object ? at + 1 : chunks.length;
    const progress: Write =
      next === chunks.length
        ? { kind: 'remove', ...ref, guard }
        : { kind: 'update', ...ref, operations: [assign(['done'], next)], guard, keys: PROGRESS };
    await database.commit([...(object ? joins : []), progress]);
    return next;
  };
  for (let at = done; at < chunks.length; at = await retryingRaces(() => step(at))) if (!mayGoOn()) return false;
  await commitEach(database, { kind: 'purge' }, [ref]);
  return true;
}

async function empty(database: Database, work: Work, mayGoOn: Leave): Promise<boolean> {
  const emptied: Emptied[] = JSON.parse(recordOf<{ emptied: string }>(work).emptied);
  // An object that exists again may have members of its own by now.
  const present = await database.get(emptied, { keys: [] });
  for (const { className, id, fields } of emptied.filter((_, i) => !present[i])) {
    for (const field of fields) {
      while (await removeJoins(database, { className, field }, id, COMMIT_CHUNK)) if (!mayGoOn()) return false;
    }
  }
  await commitEach(database, { kind: 'purge', outright: true }, [work]);
  return mayGoOn();
}
