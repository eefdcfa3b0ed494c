import { DuplicateError, LimitError, messageOf, NotFoundError, SelvedgeError, SyncError } from '../../model/errors.ts';
import { randomId } from '../../model/id.ts';
import { refKey, type StoredObject } from '../../model/stored-object.ts';
import { isTransient, type RemoteError } from '../../store/relay/http.ts';
import type { Store } from '../../store/store.ts';
import { REPLAY_WINDOW_MS } from '../limits.ts';
import { type Edit, merge, rebase, type State, stateOf, writeOf } from './merge.ts';
import { type Attempt, type Conflict, type Entry, type Replica, record } from './replica.ts';

/** Returns the object to keep: `conflict.mine`, `conflict.theirs`, a blend of them, or null for none. */
export type ConflictPolicy = (conflict: Conflict) => State | Promise<State>;

const DUPLICATE_REQUEST = 159;
const INVALID_SESSION = 209;
const VERSION_MISMATCH = 409;

type Objects = readonly (StoredObject | undefined)[];

/** Sends the head of the queue as one commit and takes it off, or throws and leaves it. Returns what went against it. */
export async function push(
  replica: Replica,
  remote: Store,
  entry: Entry,
  policy: ConflictPolicy,
): Promise<readonly Conflict[]> {
  const { edits } = entry;
  let { attempt, inDoubt } = entry;
  let isRepeat = attempt !== undefined;
  let lost: { error: unknown; writes: string } | undefined;
  let objects: Objects;
  try {
    for (;;) {
      // A first try at creating reads nothing: the class may be one that this user can only write to.
      const isBlind = !lost && !isRepeat && edits.every(({ base }) => !base);
      const server = isBlind ? [] : await remote.get(edits);
      if (!attempt) {
        attempt = await plan(edits, server, policy, inDoubt);
        if (lost?.writes === JSON.stringify(attempt.writes)) throw lost.error;
        await (await replica.store()).commit([record('_Outbox', entry.id, { ...entry, attempt, inDoubt })]);
      }
      const { writes, requestId, time } = attempt;
      try {
        const written = await remote.commit(writes, { requestId });
        objects = edits.map((edit, i) => {
          const own = written[writes.findIndex((write) => refKey(write) === refKey(edit))];
          return own?.id === edit.id ? own : server[i];
        });
        break;
      } catch (error) {
        const { code } = error as RemoteError;
        const isRace = [SyncError, DuplicateError, NotFoundError].some((kind) => error instanceof kind);
        if (!isRace && code !== DUPLICATE_REQUEST) throw error;
        // Only Selvedge answers with this code, and it would have replayed a repeat that it had applied.
        inDoubt ||= isRepeat && (code !== VERSION_MISMATCH || Date.now() - time > REPLAY_WINDOW_MS);
        lost = { error, writes: JSON.stringify(writes) };
        attempt = undefined;
        isRepeat = false;
      }
    }
  } catch (error) {
    if (!isRefusal(error)) throw error;
    objects = await remote.get(edits).catch((unread) => (isRefusal(unread) ? [] : Promise.reject(unread)));
    const conflicts = edits.map((edit, i) => ({
      ...conflictOf(edit, edit.base),
      theirs: stateOf(objects[i]),
      error: messageOf(error),
    }));
    attempt = { conflicts, wanted: [] } as unknown as Attempt;
  }

  const { conflicts, wanted } = attempt;
  const follow = (later: Edit): Edit => {
    const i = edits.findIndex((edit) => refKey(edit) === refKey(later));
    return rebase(later, wanted[i] ?? null, stateOf(objects[i]));
  };
  await replica.absorb(
    edits.map((edit, i) => [edit, objects[i]]),
    conflicts.map((conflict) => record('_Conflict', conflict.key, { ...conflict, position: Date.now() })),
    (queue) =>
      queue.slice(1).map((later) => {
        const rebased = later.edits.map(follow);
        return rebased.some((edit, i) => edit !== later.edits[i]) ? { ...later, edits: rebased } : later;
      }),
  );
  return conflicts;
}

async function plan(
  edits: readonly Edit[],
  server: Objects,
  policy: ConflictPolicy,
  inDoubt?: boolean,
): Promise<Attempt> {
  const conflicts: Conflict[] = [];
  const wanted: State[] = [];
  for (const [i, edit] of edits.entries()) {
    const conflict = conflictOf(edit, stateOf(server[i]), inDoubt);
    if (conflict.paths.length > 0) conflicts.push(conflict);
    wanted.push(conflict.paths.length > 0 ? await policy(conflict) : conflict.mine);
  }
  // Taking a forgotten `return` for null would delete the object.
  if (wanted.some((state) => typeof state !== 'object'))
    throw new TypeError('onConflict must return an object or null.');
  const writes = edits.flatMap((edit, i) => writeOf(edit, server[i], wanted[i] as State));
  return { requestId: randomId(24), time: Date.now(), writes, wanted, conflicts };
}

function conflictOf(edit: Edit, server: State, inDoubt?: boolean): Conflict {
  const { className, id, base } = edit;
  return { key: randomId(), className, id, base, ...merge(edit, server, inDoubt) };
}

/** The server judged the edit itself. A lapsed session, a wrong address or a captive portal's page is no such thing. */
function isRefusal(error: unknown): boolean {
  if (!(error instanceof SelvedgeError) || isTransient(error) || error.statusCode >= 500) return false;
  const { code, body, statusCode } = error as RemoteError;
  const isAboutCaller =
    code === INVALID_SESSION || (body !== undefined && !code && statusCode > 400 && statusCode < 404);
  return error instanceof LimitError ? body !== undefined : body !== null && !isAboutCaller;
}
