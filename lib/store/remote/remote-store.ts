import { backOff } from '../../base/backoff.ts';
import { DuplicateError, QueryError, SyncError, ValidationError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import type { JsonObject } from '../../base/json.ts';
import { diffData } from '../../model/operation.ts';
import { fromParseRow } from '../../model/parse-row.ts';
import { type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import { readCursor, writeCursor } from '../../query/cursor.ts';
import { project } from '../../query/project.ts';
import type { Query } from '../../query/query.ts';
import { checkPaging, type Page } from '../../query/run.ts';
import { writeWhere } from '../../query/where/write-where.ts';
import { applyWrite, checkDistinct } from '../apply-write.ts';
import type { ChangePage, CommitOptions, ReadOptions, Store, Write } from '../store.ts';
import { type Connection, identify, remotePath, send, sendBatch } from './connection.ts';
import { type RemoteError, segment } from './http.ts';
import { PAGE_SIZE, RACE_ATTEMPTS } from './limits.ts';
import { type Pull, Watches } from './watch.ts';
import { isSendable, writeCall } from './write-call.ts';
import { writeKeys, writeQuery } from './write-query.ts';

/** The Parse server behind a `remoteStore`, and who is calling it. */
export interface RemoteStoreOptions extends Connection {
  /** For a Parse Server that has `allowCustomObjectId`. Without it, such a server picks the id of each new object. */
  readonly customIds?: boolean;
}

const OBJECT_NOT_FOUND = 101;

/**
 * The objects of a Parse server, Selvedge or not, as one caller may see them. Making one costs nothing.
 *
 * @example
 * const articles = new Database(remoteStore(app.connection())).repository(Article);
 * await articles.create({ title: 'Spring' });
 */
export function remoteStore(options: RemoteStoreOptions): Store {
  return new RemoteStore(options);
}

class RemoteStore implements Store {
  readonly #connection: RemoteStoreOptions;
  /** The most rows that one answer has held. A shorter page was not cut by the server's `maxLimit`. */
  #longestPage = 1;
  readonly #watches = new Watches(() => this.#connect());

  constructor(options: RemoteStoreOptions) {
    this.#connection = { ...options, url: options.url.replace(/\/$/, '') };
  }

  define(): void {}

  async get(refs: readonly Ref[], { keys }: ReadOptions = {}): Promise<(StoredObject | undefined)[]> {
    const [only] = refs;
    if (only && refs.length === 1) {
      try {
        const row = await this.#read(remotePath(only.className, only.id), { keys: writeKeys(keys) });
        return [project(fromParseRow(only.className, row), keys)];
      } catch (error) {
        if ((error as RemoteError).code === OBJECT_NOT_FOUND) return [undefined];
        throw error;
      }
    }
    const found = new Map<string, StoredObject>();
    for (const [className, ofClass] of groupBy(refs, (ref) => ref.className)) {
      const values = ofClass.map(({ id }) => id);
      const filter = { kind: 'in', path: ['objectId'], values } as const;
      const { objects } = await this.find({ className, filter, keys, limit: values.length });
      for (const object of objects) found.set(refKey(object), object);
    }
    return refs.map((ref) => found.get(refKey(ref)));
  }

  async find(query: Query): Promise<Page> {
    checkPaging(query);
    const { selvedge } = await this.#connect();
    const { className, keys, limit = Number.POSITIVE_INFINITY } = query;
    const options = writeQuery(query, !selvedge);
    const objects: StoredObject[] = [];
    let { after, skip = 0 } = query;
    do {
      if (!selvedge && after) skip += Number(readCursor(after)[0]);
      const paging = { limit: Math.min(PAGE_SIZE, limit - objects.length), skip, after: selvedge ? after : undefined };
      const page = await this.#read<{ results: JsonObject[]; cursor?: string }>(remotePath(className), {
        ...options,
        ...paging,
      });
      const { length } = page.results;
      objects.push(...page.results.map((row) => project(fromParseRow(className, row), keys)));
      const mayGoOn = length > 0 && length >= Math.min(paging.limit, this.#longestPage);
      this.#longestPage = Math.max(this.#longestPage, length);
      after = selvedge ? page.cursor : mayGoOn ? writeCursor([skip + length]) : undefined;
      skip = 0;
    } while (after && objects.length < limit);
    return { objects, cursor: after };
  }

  async count({ className, filter }: Query): Promise<number> {
    // Without any condition, Parse Server on Postgres gives an estimate.
    const options = { where: filter ? writeWhere(filter) : { objectId: { $exists: true } }, limit: 0, count: 1 };
    return (await this.#read<{ count: number }>(remotePath(className), options)).count;
  }

  async commit(writes: readonly Write[], { requestId }: CommitOptions = {}): Promise<StoredObject[]> {
    checkDistinct(writes);
    if (writes.length === 0) return [];
    for (let attempt = 1; ; attempt++) {
      const prepared = await Promise.all(writes.map((write) => this.#prepare(write)));
      try {
        return await this.#send(prepared, requestId);
      } catch (error) {
        const lostOwnRace = error instanceof SyncError && prepared.some((write, i) => write !== writes[i]);
        if (!lostOwnRace || attempt === RACE_ATTEMPTS) throw refine(error);
        await backOff(attempt);
      }
    }
  }

  /** The server's log cannot be read from a time, and Parse Server has none: both answer that it is truncated. */
  async changes(className: string, from: string | number): Promise<ChangePage> {
    if (!(await this.#connect()).selvedge) return { changes: [], cursor: '', more: false, truncated: true };
    const cursor = (typeof from === 'string' && from) || undefined;
    const pull = await this.#read<Pull>(`changes/${segment(className)}`, { cursor });
    const changes = pull.changes.map(({ objectId: id, version, object }) => {
      const time = object ? fromParseRow(className, object).mtime : Date.now();
      return { className, id, version, time, kind: object ? 'update' : 'remove' } as const;
    });
    return { ...pull, changes, truncated: pull.truncated || !cursor };
  }

  watch(className: string, listener: (error?: unknown) => void): () => void {
    return this.#watches.add(className, listener);
  }

  /** Needs the master key. */
  async classes(): Promise<string[]> {
    const { results } = await this.#read<{ results: { className: string }[] }>('schemas');
    return results.map(({ className }) => className);
  }

  #connect(): Promise<RemoteStoreOptions & { selvedge: boolean }> {
    return identify(this.#connection);
  }

  async #read<T = JsonObject>(path: string, options?: object): Promise<T> {
    return send<T>(await this.#connect(), 'GET', path, options).catch((error) => Promise.reject(refine(error)));
  }

  async #prepare(write: Write): Promise<Write> {
    if (isSendable(write, (await this.#connect()).selvedge)) return write;
    const [before] = await this.get([write]);
    const { data } = applyWrite(before, { ...write, guard: undefined, verify: undefined } as Write, 0);
    return { ...write, operations: diffData(before?.data ?? {}, data, 1), ifVersion: before?.version } as Write;
  }

  async #send(writes: readonly Write[], requestId?: string): Promise<StoredObject[]> {
    const connection = await this.#connect();
    const calls = writes.map((write) => writeCall(write, connection.selvedge, connection.customIds));
    const [only] = calls;
    const answers =
      only && calls.length === 1
        ? [await send(connection, only[0], only[1], only[2], requestId)]
        : (await sendBatch(connection, calls, true, requestId)).map(({ success }) => success);
    const now = new Date().toISOString();
    const objects = writes.map((write, i): StoredObject => {
      const sent = write.kind === 'create' && !connection.selvedge && { ...write.data, ACL: write.acl ?? null };
      const object = fromParseRow(write.className, { objectId: write.id, createdAt: now, ...sent, ...answers[i] });
      return write.kind === 'remove' ? { ...object, removed: true } : object;
    });
    if (connection.selvedge) return objects;
    // Parse Server answers with only part of an object. The write stands even if the rest cannot be read.
    const kept = objects.filter(({ removed }) => !removed);
    const read = await this.get(kept).catch(() => []);
    return objects.map((object) => read[kept.indexOf(object)] ?? object);
  }
}

/** Gives the server's error the class that a local Store would have thrown, and changes nothing else of it. */
function refine(error: unknown): unknown {
  const { code, body, message, statusCode } = error as RemoteError;
  const refined =
    code === 137
      ? new DuplicateError('', [])
      : code === 111 || code === 142
        ? new ValidationError([])
        : code === 102 && new QueryError();
  return refined
    ? Object.assign(refined, { code, body, message, statusCode, issues: Object(body).issues ?? [] })
    : error;
}
