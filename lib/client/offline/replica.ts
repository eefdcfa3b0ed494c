// What is kept on the device. Each object is held as it is to be shown: the server's version with the queued edits on top.
//
// Format 1 adds three classes: `_Sync` has the format, the owner and a cursor for each class; `_Outbox` has an Entry for
// each commit that is still to be sent; `_Conflict` has each Conflict until it is dismissed.

import { AccessError, ConfigError } from '../../model/errors.ts';
import { groupBy } from '../../model/group-by.ts';
import { randomId } from '../../model/id.ts';
import { type JsonObject, jsonEqual } from '../../model/json.ts';
import { type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import type { Store, Write } from '../../store/store.ts';
import { exclusive } from '../local/exclusive.ts';
import { type Edit, editOf, type Merge, merge, partsOf, type State, stateOf } from './merge.ts';

/** An edit that did not reach the server as it was made. */
export interface Conflict extends Ref, Merge {
  /** Names this record. */
  readonly key: string;
  readonly base: State;
  /** Why the server refused the edit, if that is what happened. */
  readonly error?: string;
}

/** The writes that an Entry came to, kept before they are sent so that a repeat is the very same request. */
export interface Attempt {
  readonly requestId: string;
  readonly time: number;
  readonly writes: readonly Write[];
  /** What each edit should leave on the server. */
  readonly wanted: readonly State[];
  readonly conflicts: readonly Conflict[];
}

export interface Entry {
  readonly id: string;
  readonly position: number;
  readonly edits: readonly Edit[];
  readonly attempt?: Attempt;
  /** The server may have applied an earlier attempt, and could not say. */
  readonly inDoubt?: boolean;
}

/** What the server has for an object: nothing, if it is gone or hidden. */
export type Sighting = readonly [ref: Ref, object: StoredObject | undefined];

const FORMAT = 1;
const OWNER: Ref = { className: '_Sync', id: '' };

export class Replica {
  readonly #local: Store;
  readonly #name: string;
  readonly #user: string;
  #isChecked = false;

  constructor(local: Store, name: string, user: string) {
    this.#local = local;
    this.#name = name;
    this.#user = user;
  }

  /** The local Store, once it is known to be this user's. */
  async store(): Promise<Store> {
    if (this.#isChecked) return this.#local;
    const [owner] = await this.#local.get([OWNER]);
    const { format = FORMAT, user = this.#user } = owner?.data ?? {};
    if (format !== FORMAT) throw new ConfigError(`${this.#name} is in format ${format}: update the app.`);
    if (user !== this.#user) throw new AccessError(`The local Store of ${this.#name} is another user's.`);
    if (!owner) await this.#local.commit([record(OWNER.className, OWNER.id, { format, user })]);
    this.#isChecked = true;
    return this.#local;
  }

  async records<T>(className: '_Outbox' | '_Conflict'): Promise<T[]> {
    const { objects } = await (await this.store()).find({ className, order: [{ path: ['position'] }] });
    return objects.map(({ data }) => data as T);
  }

  /** Applies `writes` and queues them in one local commit, so that neither can be there without the other. */
  edit(writes: readonly Write[]): Promise<StoredObject[]> {
    return this.#locked(async (local, queue) => {
      const before = await local.get(writes);
      const edits = writes.map((write, i) => editOf(write, before[i]));
      const entry: Entry = { id: randomId(), position: (queue.at(-1)?.position ?? 0) + 1, edits };
      return (await local.commit([...writes, record('_Outbox', entry.id, entry)])).slice(0, -1);
    });
  }

  async replace(entry: Entry): Promise<void> {
    await this.#local.commit([record('_Outbox', entry.id, entry)]);
  }

  /** Takes in what the server has, in one commit with `also` and with the queue as `requeue` leaves it. */
  absorb(sightings: readonly Sighting[], also: readonly Write[], requeue = (queue: Entry[]) => queue): Promise<void> {
    return this.#locked(async (local, before) => {
      const queue = requeue(before);
      const pending = groupBy(
        queue.flatMap(({ edits }) => edits),
        refKey,
      );
      const shown = await local.get(
        sightings.map(([ref]) => ref),
        { removed: true },
      );
      const copies = sightings.flatMap(([{ className, id }, server], i): Write[] => {
        const edits = pending.get(refKey({ className, id })) ?? [];
        const state = edits.reduce((below, edit) => merge(edit, below).mine, stateOf(server));
        const old = shown[i];
        const { ctime = 0, mtime = 0 } = server ?? old ?? {};
        if (jsonEqual(state, stateOf(old)) && mtime === (old?.mtime ?? 0)) return [];
        // Versions are the device's own, and move only with the content, so that an echo does not fail an update.
        const version = (old?.version ?? 0) + (jsonEqual(state, stateOf(old)) ? 0 : 1);
        const content = state ? partsOf(state) : ({ data: {}, removed: true } as const);
        return [{ kind: 'copy', className, id, object: { className, id, version, ctime, mtime, ...content } }];
      });
      const changed = queue
        .filter((entry) => !before.includes(entry))
        .map((entry) => record('_Outbox', entry.id, entry));
      const done = before.filter(({ id }) => !queue.some((entry) => entry.id === id));
      await commitAndForget(
        local,
        [...copies, ...also, ...changed],
        done.map(({ id }) => ({ className: '_Outbox', id })),
      );
    });
  }

  #locked<T>(work: (local: Store, queue: Entry[]) => Promise<T>): Promise<T> {
    return exclusive(`${this.#name} edit`, async () => {
      const local = await this.store();
      // Otherwise a tab that was left open would bring the data back after a log-out.
      if (!(await local.get([OWNER]))[0]) throw new AccessError(`${this.#name} was cleared: open it again.`);
      return work(local, await this.records('_Outbox'));
    });
  }
}

export function record(className: string, id: string, value: object): Write {
  const data: JsonObject = JSON.parse(JSON.stringify(value));
  return { kind: 'copy', className, id, object: { className, id, version: 1, ctime: 0, mtime: 0, data } };
}

/** Commits `writes` together with the removal of `refs`, and leaves no tombstones of those. */
export async function commitAndForget(local: Store, writes: readonly Write[], refs: readonly Ref[]): Promise<void> {
  await local.commit([...writes, ...refs.map((ref): Write => ({ kind: 'remove', ...ref }))]);
  if (refs.length > 0) await local.commit(refs.map((ref) => ({ kind: 'purge', ...ref })));
}
