import { InputError, UnavailableError, UnknownOutcomeError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import { randomId } from '../../base/id.ts';
import { type JsonObject, setOwn } from '../../base/json.ts';
import { serialQueue } from '../../base/serial-queue.ts';
import { encodeValue } from '../../model/encode.ts';
import type { Operation } from '../../model/operation.ts';
import { type Acl, type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import type { Store, Write } from '../../store/store.ts';
import { ModelledStore } from '../modelled-store.ts';
import { decodeValue } from '../row.ts';
import { Tracker } from '../tracker.ts';
import { type Entity, type EntityClass, modelOf } from './entity.ts';
import { EntityQuery } from './entity-query.ts';
import { LiveReads } from './live-reads.ts';
import type { Observable } from './observable.ts';

/** The entities of one class, as a Session tracks them. Changes wait for the Session's `commit`. */
export interface SessionRepository<T extends Entity> {
  /** Emits the entity, or undefined, now and whenever that changes. */
  findById(id: string): Observable<T | undefined>;
  findAll(build?: (query: EntityQuery<T>) => Pick<EntityQuery<T>, 'parts'>): Observable<T[]>;
  /** Reads once. */
  find(build?: (query: EntityQuery<T>) => Pick<EntityQuery<T>, 'parts'>): Promise<T[]>;
  /** Notes the entity as it is now. One that this Session has not read is inserted. */
  save(entity: T): void;
  /** Does nothing with `undefined`, which is what `findById` emits once the entity is gone. */
  delete(entity: T | undefined): void;
  deleteById(id: string): void;
}

/** The ACL is tracked as one more field, which changes whole. */
type Snapshot = { readonly data: JsonObject; readonly acl?: Acl };

/** A save, or without `saved` a deletion. */
interface Step extends Ref {
  id: string;
  readonly entity?: Entity;
  readonly saved?: Snapshot;
}

interface Commit {
  readonly steps: readonly Step[];
  readonly writes: readonly Write[];
  readonly requestId: string;
}

/**
 * A unit of work: it tracks what it reads, gathers changes, and writes them as one.
 *
 * @example
 * const session = new Session(remote);
 * session.repository(Product).save(Object.assign(new Product(), { name: 'Map' }));
 * await session.commit();
 * session.dispose();
 */
export class Session {
  readonly #database: ModelledStore;
  readonly #live: LiveReads;
  /** Each entity as it was read or last committed. A deleted one has none. */
  readonly #trackers = new WeakMap<Entity, Tracker | undefined>();
  readonly #checksVersions: boolean;
  readonly #steps = new Set<Step>();
  /** It may have been applied, so the next commit first repeats it under the same request id. */
  #unanswered: Commit | undefined;
  readonly #queue = serialQueue();
  #isDisposed = false;

  /** With `checkVersions`, a commit fails with a SyncError if someone else has changed an entity since it was read. */
  constructor(store: Store, { checkVersions = false } = {}) {
    this.#checksVersions = checkVersions;
    this.#database = store instanceof ModelledStore ? store : new ModelledStore(store);
    this.#live = new LiveReads(this.#database);
  }

  repository<T extends Entity>(Class: EntityClass<T>): SessionRepository<T> {
    const model = modelOf(Class);
    if (typeof model !== 'string') this.#database.register(model);
    const className = typeof model === 'string' ? model : model.name;
    const revive = ({ id, acl, data, version }: StoredObject): T => {
      const entity = Object.assign(new Class(), { $id: id }, acl && { $acl: structuredClone(acl) });
      for (const [key, value] of Object.entries(data))
        setOwn(entity as object as Record<string, unknown>, key, decodeValue(value));
      this.#trackers.set(entity, new Tracker(snapshotOf(entity), version));
      return entity;
    };
    const reader = (build?: Parameters<SessionRepository<T>['find']>[0]): (() => Promise<readonly StoredObject[]>) => {
      const { filter, limit, last, order = [{ path: ['createdAt'] }] } = build?.(new EntityQuery()).parts ?? {};
      const flipped = order.map(({ path, descending }) => ({ path, descending: descending ? !last : last }));
      return async () => {
        const { objects } = await this.#open().find({ className, filter, limit, order: flipped });
        return last ? objects.toReversed() : objects;
      };
    };
    const note = (step: Step): void => {
      this.#open();
      this.#steps.add(step);
    };
    return {
      findById: (id) =>
        this.#live.observe(
          className,
          () => this.#open().get([{ className, id }]),
          ([found]) => found && revive(found),
        ),
      findAll: (build) => this.#live.observe(className, reader(build), (objects) => objects.map(revive)),
      find: async (build) => (await reader(build)()).map(revive),
      save: (entity) => {
        // Led by the time, so that ids sort by age.
        entity.$id ??= Date.now().toString(36) + randomId(12);
        note({ className, id: entity.$id, entity, saved: snapshotOf(entity) });
      },
      delete: (entity) => entity && note({ className, id: entity.$id, entity }),
      deleteById: (id) => note({ className, id }),
    };
  }

  /** Writes the changed paths of all that was saved and deleted, or nothing. After a failure the changes still wait. */
  async commit(): Promise<void> {
    this.#open();
    const noted = [...this.#steps];
    const isWaiting = (step: Step): boolean => this.#steps.has(step);
    const run = async (): Promise<void> => {
      if (this.#unanswered?.steps.some(isWaiting)) await this.#send(this.#unanswered);
      const steps = noted.filter(isWaiting);
      const deletions = steps.filter(({ saved }) => !saved);
      const found = await this.#database.get(deletions, { keys: [] });
      const existing = new Set(deletions.filter((_, i) => found[i]).map(refKey));
      const writes = [...groupBy(steps, refKey).values()].flatMap((group) => this.#writeOf(group, existing));
      await this.#send({ steps, writes, requestId: randomId(24) });
    };
    return this.#queue(run);
  }

  /** Forgets the changes that wait. */
  discard(): void {
    this.#steps.clear();
  }

  /** Completes every observable and closes its connections. A commit that was begun goes on, but no other can be. */
  dispose(): void {
    this.#isDisposed = true;
    this.#live.endAll();
  }

  async #send(commit: Commit): Promise<void> {
    const { steps, writes, requestId } = commit;
    let objects: StoredObject[] = [];
    try {
      if (writes.length > 0) objects = await this.#database.commit(writes, { requestId });
    } catch (error) {
      // A 500 is how Parse Server refuses a transaction, so that one has to be mended rather than repeated.
      if (error instanceof UnknownOutcomeError && error.statusCode !== 500) this.#unanswered = commit;
      else if (!(error instanceof UnavailableError)) this.#unanswered = undefined;
      throw error;
    }
    // A Parse Server or a REST API picks ids of its own.
    const stored = new Map(writes.map((write, i) => [refKey(write), objects[i]]));
    const versions = new Map(steps.map((step) => [step, stored.get(refKey(step))?.version]));
    for (const step of [...steps, ...this.#steps]) step.id = stored.get(refKey(step))?.id ?? step.id;
    for (const step of steps) {
      this.#steps.delete(step);
      if (!step.entity) continue;
      step.entity.$id = step.id;
      const version = versions.get(step) ?? this.#trackers.get(step.entity)?.version;
      this.#trackers.set(step.entity, step.saved && new Tracker(step.saved, version));
    }
  }

  #open(): ModelledStore {
    if (this.#isDisposed) throw new InputError('The Session was disposed of: make another.');
    return this.#database;
  }

  /** The one write for all the steps on an object. `existing` says which of the deleted objects are there. */
  #writeOf(steps: readonly Step[], existing: ReadonlySet<string>): Write[] {
    const { saved: last, className, id } = steps.at(-1) as Step;
    const ref = { className, id };
    const exists = existing.has(refKey(ref));
    const read = steps.flatMap(({ entity }) => (entity && this.#trackers.get(entity)?.version) ?? []);
    const ifVersion = this.#checksVersions && read.length > 0 ? Math.min(...read) : undefined;
    if (!last) return exists ? [{ kind: 'remove', ...ref, ifVersion }] : [];
    const { data, acl } = last;
    if (exists)
      return [{ kind: 'update', ...ref, operations: [{ kind: 'set', path: [], value: data }], acl: acl ?? null }];

    // Each emission makes new entities, so several copies of one object may have been saved.
    const copies = new Map(steps.map(({ entity, saved }) => [saved && entity, saved]));
    const operations: Operation[] = [];
    let newAcl: Acl | null | undefined;
    for (const [entity, saved] of copies) {
      const tracker = entity && this.#trackers.get(entity);
      if (!tracker || !saved) return [{ kind: 'create', ...ref, data, acl }];
      for (const change of tracker.changes(saved)) {
        if (change.path[0] === 'acl') newAcl = saved.acl ?? null;
        else operations.push({ ...change, path: change.path.slice(1) });
      }
    }
    const isChanged = operations.length > 0 || newAcl !== undefined;
    return isChanged ? [{ kind: 'update', ...ref, operations, acl: newAcl, ifVersion }] : [];
  }
}

function snapshotOf({ $id: _id, $acl, ...fields }: Entity): Snapshot {
  return { data: encodeValue(fields) as JsonObject, ...($acl && { acl: structuredClone($acl) }) };
}
