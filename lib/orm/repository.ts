import { DuplicateError, NotFoundError } from '../base/errors.ts';
import { encodeValue } from '../model/encode.ts';
import type { Model } from '../model/model.ts';
import type { Operation } from '../model/operation.ts';
import { toPath, valueAt } from '../model/path.ts';
import type { Ref, StoredObject } from '../model/stored-object.ts';
import { compareValues } from '../query/compare.ts';
import { project } from '../query/project.ts';
import type { Query } from '../query/query.ts';
import { checkPaging, type Explanation } from '../query/run.ts';
import { countBy } from '../store/count-by.ts';
import { findAll } from '../store/find-all.ts';
import type { Write } from '../store/store.ts';
import { type Criteria, toQuery } from './criteria.ts';
import { includeRows } from './include.ts';
import type { Patch, PatchOptions } from './patch.ts';
import { withPointers } from './pointer-conditions.ts';
import { decodeValue, type Row, splitInput, toRow } from './row.ts';
import type { RepositoryHome } from './writes.ts';
import { type InputHead, toCreate, toPatch, toUpdate } from './writes.ts';

/** A Repository, in terms of what it needs of its Database. */
export class RepositoryOver<T extends object, Input extends object, Home extends RepositoryHome> {
  readonly database: Home;
  readonly model: Model<T, Input>;

  constructor(database: Home, model: Model<T, Input>) {
    this.database = database;
    this.model = model;
  }

  /** The id is the input's own, or one of the Model's alternate ids, or else random. */
  async create(input: Input & InputHead): Promise<Row<T>> {
    return this.#write(toCreate(this.model, input, this.database.impliedIds));
  }

  /** Sets the fields in `changes`, which also names the object. Fails with a SyncError unless it is at `version`. */
  async update(changes: Partial<Input> & InputHead, version: number): Promise<Row<T>> {
    return this.#write(toUpdate(this.model, changes, version, this.database.impliedIds));
  }

  /** Replaces all the fields of an object, or creates it. */
  async put(id: string, input: Input & InputHead, version?: number): Promise<Row<T>> {
    const { fields, acl } = splitInput(input);
    const operations: Operation[] = [{ kind: 'set', path: [], value: encodeValue(fields) }];
    const replace: Write = { kind: 'update', ...this.#ref(id), operations, acl, ifVersion: version };
    try {
      return await this.#write(replace);
    } catch (error) {
      if (!(error instanceof NotFoundError) || version !== undefined) throw error;
    }
    try {
      return await this.create({ ...input, id });
    } catch (error) {
      // Someone else created it in between.
      if (!(error instanceof DuplicateError) || error.issues[0]?.path[0] !== 'id') throw error;
      return this.#write(replace);
    }
  }

  /** Changes paths atomically. Without a `version`, concurrent patches all apply, one after another. */
  async patch(id: string, patch: Patch, options: number | PatchOptions = {}): Promise<Row<T>> {
    return this.#write(toPatch(this.model.name, id, patch, options));
  }

  /** Returns the tombstone. */
  remove(id: string, version?: number): Promise<Row<Partial<T>>> {
    return this.#write({ kind: 'remove', ...this.#ref(id), ifVersion: version });
  }

  /** Erases a removed object's tombstone and history. */
  purge(target: string | { readonly id: string }): Promise<Row<Partial<T>>> {
    return this.#write({ kind: 'purge', ...this.#ref(typeof target === 'string' ? target : target.id) });
  }

  /** The object with this id, if there is one. */
  async findById(
    id: string,
    options: Pick<Criteria, 'removed' | 'keys' | 'include'> = {},
  ): Promise<Row<T> | undefined> {
    const { removed, keys, include = [] } = options;
    const found = await this.database.get([this.#ref(id)], { removed, keys: keys?.map(toPath) });
    const [object] = await includeRows(
      this.database,
      found.filter((each) => !!each),
      include.map(toPath),
    );
    return object && toRow<T>(object);
  }

  /** The first match, if there is one. */
  async findFirst(criteria?: Criteria): Promise<Row<T> | undefined> {
    return (await this.find({ ...criteria, limit: 1 }))[0];
  }

  /** The first match. Fails with a NotFoundError if there is none. */
  async findOne(criteria?: Criteria): Promise<Row<T>> {
    const row = await this.findFirst(criteria);
    if (row) return row;
    throw new NotFoundError(`No ${this.model.name} matches.`);
  }

  /** One path or subtree of an object, without reading the rest. */
  async findPath(id: string, path: string): Promise<unknown> {
    const [object] = await this.database.get([this.#ref(id)], { keys: [toPath(path)] });
    const value = valueAt(object?.data, toPath(path));
    return value === undefined ? undefined : decodeValue(value);
  }

  async findBy(path: string, value: unknown, criteria?: Omit<Criteria, 'filter'>): Promise<Row<T>[]> {
    return this.find({ ...criteria, filter: { kind: 'eq', path: toPath(path), value: encodeValue(value) } });
  }

  /** Every match. A predicate cannot use an index, so it sees each object that `criteria` lets through. */
  find(criteria?: Criteria): Promise<Row<T>[]>;
  find(predicate: (row: Row<T>) => boolean, criteria?: Criteria): Promise<Row<T>[]>;
  async find(test?: Criteria | ((row: Row<T>) => boolean), criteria?: Criteria): Promise<Row<T>[]> {
    const rows: Row<T>[] = [];
    for await (const row of this.iterate(typeof test === 'function' ? criteria : test)) {
      if (typeof test !== 'function' || test(row)) rows.push(row);
    }
    return rows;
  }

  findAll({ removed }: Pick<Criteria, 'removed'> = {}): Promise<Row<T>[]> {
    return this.find({ removed });
  }

  findAllIncludingRemoved(): Promise<Row<T>[]> {
    return this.find({ removed: true });
  }

  /** One page of matches. Pass its `cursor` as `after` for the next. */
  async findPage(criteria: Criteria): Promise<{ rows: Row<T>[]; cursor?: string; explanation?: Explanation }> {
    const { objects, ...rest } = await this.database.find(this.#query(criteria));
    return { rows: objects.map(toRow<T>), ...rest };
  }

  /** Every match, holding only a page in memory. */
  async *iterate(criteria: Criteria = {}): AsyncGenerator<Row<T>> {
    for await (const object of findAll(this.database, this.#query(criteria))) yield toRow(object);
  }

  async count(criteria: Criteria = {}): Promise<number> {
    return this.database.count(this.#query(criteria));
  }

  /**
   * How many matches have each value at `path`, the commonest first. An array counts under each of its elements, and
   * objects without a value are left out. `skip` and `limit` apply to the values.
   *
   * @example
   * const popular = await articles.countBy('tags', { where: { published: true }, limit: 10 });
   */
  async countBy(path: string, criteria: Criteria = {}): Promise<{ value: unknown; count: number }[]> {
    const query = this.#query(criteria);
    checkPaging(query);
    const { skip = 0, limit = Number.POSITIVE_INFINITY } = query;
    return [...(await countBy(this.database, query, { path: toPath(path), each: true }))]
      .sort((a, b) => b.count - a.count || compareValues(a.value, b.value))
      .slice(skip, skip + limit)
      .map(({ value, count }) => ({ value: decodeValue(value), count }));
  }

  /** The versions that are still kept, newest first. */
  async history(id: string): Promise<Row<T>[]> {
    return (await this.database.history(this.#ref(id))).map(toRow<T>);
  }

  async findVersion(id: string, version: number): Promise<Row<T> | undefined> {
    return (await this.history(id)).find((row) => row.version === version);
  }

  /** Writes the fields of an old version as a new one, bringing a removed object back if need be. With `acl`, its ACL too. */
  async revert(id: string, version: number, options: { readonly acl?: boolean } = {}): Promise<Row<T>> {
    const ref = this.#ref(id);
    const versions = await this.database.history(ref);
    const [latest] = versions;
    const old = versions.find((object) => object.version === version && !object.removed);
    if (!latest || !old) throw new NotFoundError(`${ref.className} ${id} has no kept version ${version} to revert to.`);
    const { acl } = options.acl ? old : latest;
    if (latest.removed) return this.#write({ kind: 'create', ...ref, data: old.data, acl });
    const operations: Operation[] = [{ kind: 'set', path: [], value: old.data }];
    const access = options.acl && { acl: acl ?? null };
    return this.#write({ kind: 'update', ...ref, operations, ...access, ifVersion: latest.version });
  }

  #query(criteria: Criteria): Query {
    const query = toQuery(this.model.name, criteria);
    return { ...query, filter: query.filter && withPointers(query.filter, this.model.fields) };
  }

  #ref(id: string): Ref {
    return { className: this.model.name, id };
  }

  async #write(write: Write): Promise<Row<T>> {
    const [object] = await this.database.commit([write]);
    return toRow(project(object as StoredObject, 'keys' in write ? write.keys : undefined));
  }
}
