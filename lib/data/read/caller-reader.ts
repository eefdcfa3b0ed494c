import { LimitError } from '../../base/errors.ts';
import { groupBy } from '../../base/group-by.ts';
import type { Host } from '../../base/host.ts';
import { getOwn, type JsonObject } from '../../base/json.ts';
import { encodeValue } from '../../model/encode.ts';
import { fromParseRow, toParseRow } from '../../model/parse-row.ts';
import type { Path } from '../../model/path.ts';
import { type Ref, refKey, type StoredObject } from '../../model/stored-object.ts';
import { isPointer } from '../../model/tagged.ts';
import { Database } from '../../orm/database.ts';
import { includePointers } from '../../orm/include.ts';
import { compileFilter } from '../../query/evaluate.ts';
import { linearPatterns } from '../../query/linear-pattern.ts';
import { project } from '../../query/project.ts';
import { and, fieldFilters, type Query } from '../../query/query.ts';
import type { Read } from '../../query/read-set.ts';
import type { Page } from '../../query/run.ts';
import type { Store } from '../../store/store.ts';
import type { Caller } from '../access/caller.ts';
import type { Mask } from '../access/mask.ts';
import { maskOf } from '../access/mask.ts';
import { type Grant, grantOf } from '../access/rules.ts';
import { unlessRefused } from '../errors.ts';
import { MAX_INCLUDED_BYTES } from '../limits.ts';
import { JOIN, SCHEMA, SESSION } from '../platform-classes.ts';
import { checkClassName, isClassName } from '../schema/names.ts';
import type { ClassSchema } from '../schema/schema.ts';
import type { Schemas } from '../schema/schemas.ts';
import { schemaMark } from '../schema/schemas.ts';
import type { AppCode, FindRequest } from '../triggers.ts';
import { runCloudCode } from '../triggers.ts';
import type { Upstream } from '../upstream.ts';
import type { Sessions } from '../users/sessions.ts';
import { checkIncludes, checkQuery } from './check-query.ts';
import { mayTally } from './may-tally.ts';
import type { ReadAction, Reader } from './reader.ts';
import { toStoredFilter } from './stored-forms.ts';
import { trackedStore } from './tracked-store.ts';

export interface ReaderOptions {
  /** Told of all that an answer depends on: a whole class, or one object. A class's schema is an object too. */
  readonly onRead?: (className: string, id?: string) => void;
  /** Told of the same exactly, for the cache. That can cost a further read. */
  readonly track?: (read: Read) => void;
  /** Gives included rows their `_version`. */
  readonly versions?: boolean;
  /** Passed to triggers. */
  readonly context?: Record<string, unknown>;
}

interface Sources {
  readonly database: Database;
  readonly schemas: Schemas;
  readonly sessions: Sessions;
  readonly upstream: Upstream | undefined;
  readonly code: AppCode;
  readonly host: Host;
}

/** A query that the caller may ask, and what it becomes under the rules. */
interface Admitted {
  readonly schema: ClassSchema;
  readonly grant: Grant;
  readonly mask: Mask;
  readonly query: Query;
  /** As `beforeFind` left it. */
  readonly asked: Pick<FindRequest, 'query' | 'action'>;
}

export class CallerReader implements Reader {
  readonly caller: Caller;
  readonly context: Record<string, unknown>;
  readonly #sources: Sources;
  readonly #options: ReaderOptions;

  constructor(sources: Sources, caller: Caller, options: ReaderOptions) {
    this.caller = caller;
    this.context = options.context ?? {};
    const { track } = options;
    this.#sources = track ? { ...sources, database: new Database(trackedStore(sources.database, track)) } : sources;
    this.#options = options;
  }

  async find(asked: Query): Promise<Page> {
    const { className, filter } = asked;
    // As in Parse, asking for one id and nothing else is a get.
    const id = filter?.kind === 'eq' && filter.path.join() === 'objectId' ? filter.value : undefined;
    this.#options.onRead?.(className, typeof id === 'string' ? id : undefined);
    const source = this.#foreign(className);
    if (source) {
      const page = await source.find({ ...asked, include: undefined });
      return { ...page, objects: await this.include(page.objects, asked.include) };
    }

    const admitted = await this.#admit(asked, typeof id === 'string' ? 'get' : 'find');
    const { query, grant, mask } = admitted;
    const needs = className === SESSION ? ['_salt', ...mask.needs] : mask.needs;
    const page = await this.#sources.database.find({
      ...query,
      filter: and([query.filter, grant.filter]),
      keys: query.keys && [...query.keys, ...needs.map((field) => [field])],
      include: undefined,
      tally: !this.#sources.code.triggersOf(className).afterFind && mayTally(asked, admitted) ? asked.tally : undefined,
    });
    if (page.tallies) return this.caller.master ? page : { objects: [], tallies: page.tallies };
    const shown = await this.#show(admitted, page.objects);
    const objects = await this.include(
      query.keys ? shown.map((one) => project(one, query.keys)) : shown,
      query.include,
    );
    return { objects, cursor: page.cursor, ...(this.caller.master && { explanation: page.explanation }) };
  }

  async count({ className, filter }: Query): Promise<number> {
    this.#options.onRead?.(className);
    const source = this.#foreign(className);
    if (source) return source.count({ className, filter });
    const { query, grant } = await this.#admit({ className, filter }, 'count');
    return this.#sources.database.count({ className, filter: and([query.filter, grant.filter]) });
  }

  async get(refs: readonly Ref[]): Promise<(StoredObject | undefined)[]> {
    const found = new Map<string, StoredObject>();
    for (const [className, ofClass] of groupBy(refs, (ref) => ref.className)) {
      for (const object of await this.#getOpen(className, ofClass)) found.set(refKey(object), object);
    }
    return refs.map((ref) => found.get(refKey(ref)));
  }

  async screen(query: Query, objects: readonly StoredObject[], action: ReadAction = 'find'): Promise<StoredObject[]> {
    return this.#screen(await this.#admit(query, action), objects);
  }

  async include(objects: readonly StoredObject[], paths: readonly Path[] = []): Promise<readonly StoredObject[]> {
    if (paths.length === 0) return objects;
    checkIncludes(paths);
    let size = 0;
    return includePointers(objects, paths, async (refs, _path, uses) => {
      const loaded = await this.get(refs);
      for (const [i, object] of loaded.entries()) size += object ? JSON.stringify(object).length * (uses[i] ?? 1) : 0;
      if (size > MAX_INCLUDED_BYTES) {
        throw new LimitError(`The included objects come to over ${MAX_INCLUDED_BYTES} bytes. Ask for fewer.`);
      }
      if (!this.#options.versions) return loaded;
      return loaded.map((object) => object && { ...object, data: { ...object.data, _version: object.version } });
    });
  }

  async #getOpen(className: string, refs: readonly Ref[]): Promise<StoredObject[]> {
    if (!isClassName(className)) return [];
    for (const { id } of refs) this.#options.onRead?.(className, id);
    const source = this.#foreign(className);
    if (source) return (await source.get(refs)).filter((object) => object !== undefined);
    const filter = { kind: 'in', path: ['objectId'], values: refs.map(({ id }) => id) } as const;
    const admitted = await this.#admit({ className, filter }, 'get').catch(unlessRefused);
    if (!admitted) return [];
    const objects = (await this.#sources.database.get(refs)).filter((object) => object !== undefined);
    return this.#screen(admitted, objects);
  }

  #foreign(className: string): Pick<Store, 'get' | 'find' | 'count'> | undefined {
    checkClassName(className);
    const { upstream } = this.#sources;
    return upstream?.holds(className) ? upstream.source(this.caller.credentials) : undefined;
  }

  async #admit(asked: Query, action: ReadAction): Promise<Admitted> {
    const { database, schemas, code, host } = this.#sources;
    const { className } = asked;
    checkClassName(className);
    this.#options.onRead?.(SCHEMA, className);
    const judge = (schema: ClassSchema): Omit<Admitted, 'query' | 'asked'> => {
      this.#options.track?.({ className: SCHEMA, held: [[className, schemaMark(schema)]], isRemembered: true });
      const grant = grantOf(schema, this.caller, action);
      const mask = maskOf(schema, this.caller);
      checkQuery(asked, schema, mask);
      return { schema, grant, mask };
    };
    let rules = await schemas.check(className, judge);
    if (mayNameNewRelation(asked, rules.schema)) rules = judge(await schemas.reload(className));

    // What a trigger adds is the app's own doing, and may use hidden fields.
    const { beforeFind } = code.triggersOf(className);
    const request = beforeFind && { ...code.request(), query: asked, action };
    const query = (request && (await runCloudCode(host.log, 'beforeFind', () => beforeFind(request)))) || asked;
    const { relations = {} } = rules.schema;
    if (fieldFilters(query.filter).some(({ path }) => Object.hasOwn(relations, path[0] ?? ''))) {
      this.#options.onRead?.(JOIN);
    }
    const filter = query.filter && (await toStoredFilter({ database, reader: this }, rules.schema, query.filter));
    const removed = this.caller.master && query.removed;
    return { ...rules, asked: { query, action }, query: { ...query, className, filter, removed } };
  }

  async #screen(admitted: Admitted, objects: readonly StoredObject[]): Promise<StoredObject[]> {
    const matches = compileFilter(admitted.query.filter, linearPatterns);
    const allowed = objects.filter((object) => !object.removed && admitted.grant.allows(object) && matches(object));
    return (await this.#show(admitted, allowed)).map((object) => project(object, admitted.query.keys));
  }

  async #show(
    { schema: { className }, mask, asked }: Admitted,
    objects: readonly StoredObject[],
  ): Promise<StoredObject[]> {
    const { sessions, code, host } = this.#sources;
    const whole =
      className === SESSION
        ? await Promise.all(objects.map((session) => sessions.withToken(this.caller, session)))
        : objects;
    const shown = whole.map((object) => withoutFields(mask.apply(object), asked.query.without));
    const { afterFind } = code.triggersOf(className);
    if (!afterFind) return shown;

    // Copies, because Stores share their objects between callers.
    const rows = shown.map((object) => structuredClone({ ...toParseRow(object), _version: object.version }));
    const request = { ...code.request(), ...asked, objects: rows };
    const result = (await runCloudCode(host.log, 'afterFind', () => afterFind(request))) || rows;
    const now = new Date(host.now()).toISOString();
    // A row that the trigger made up may have no id.
    return result.map((row) =>
      fromParseRow(className, { objectId: '', createdAt: now, ...(encodeValue(row) as JsonObject) }),
    );
  }
}

function withoutFields(object: StoredObject, fields: readonly string[] | undefined): StoredObject {
  if (!fields) return object;
  return { ...object, data: Object.fromEntries(Object.entries(object.data).filter(([key]) => !fields.includes(key))) };
}

/** Another isolate may just have added the field, and only the schema tells a relation from a pointer. */
function mayNameNewRelation({ filter }: Query, { fields }: ClassSchema): boolean {
  return fieldFilters(filter).some(
    (condition) =>
      !getOwn(fields, condition.path[0] ?? '') &&
      (condition.kind === 'in' ? condition.values.some(isPointer) : 'value' in condition && isPointer(condition.value)),
  );
}
