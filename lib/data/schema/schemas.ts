import { utf8 } from '../../base/bytes.ts';
import { ConfigError, messageOf } from '../../base/errors.ts';
import { canonicalJson, getOwn, type JsonObject, mapValues } from '../../base/json.ts';
import { quickHash } from '../../base/quick-hash.ts';
import { encodeValue } from '../../model/encode.ts';
import type { Layout } from '../../model/layout.ts';
import { diffData } from '../../model/operation.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import { findAll } from '../../store/find-all.ts';
import type { Write } from '../../store/store.ts';
import { checkAccess, permissionsOfAccess } from '../access/model-access.ts';
import { CLOSED_PERMISSIONS, type ClassPermissions, OPEN_PERMISSIONS, readPermissions } from '../access/permissions.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_FIELDS, PERMISSIONS_TTL_MS } from '../limits.ts';
import { Memo } from '../memo.ts';
import { migratedRecord } from '../migrate/migrated-record.ts';
import { MASTER_ONLY, ROLE, recordOf, SCHEMA, STAMP, USER } from '../platform-classes.ts';
import type { DataDefaults } from '../policy.ts';
import { retryingRaces } from '../races.ts';
import type { SchemaFields } from './fields.ts';
import { BUILT_IN_FIELDS, checkType, HEAD_FIELDS, isBuiltIn } from './fields.ts';
import { withSchemaIndexes } from './index-layout.ts';
import { fieldsOfModel } from './model-fields.ts';
import { isClassName } from './names.ts';
import type { ClassSchema, SchemaRecord } from './schema.ts';

export interface SchemaOptions {
  readonly permissions?: Readonly<Record<string, ClassPermissions>>;
  readonly layouts: Readonly<Record<string, Layout>>;
  readonly defaults?: DataDefaults;
  readonly clientsMakeClasses?: boolean;
}

/** The schemas of all classes, each remembered for a few seconds. */
export class Schemas {
  readonly #database: Database;
  readonly #permissions: Readonly<Record<string, ClassPermissions>>;
  readonly #options: SchemaOptions;
  readonly #memo: Memo<ClassSchema>;
  /** The schema indexes that the Store was last told of, by class. */
  readonly #defined = new Map<string, string>();

  constructor(database: Database, options: SchemaOptions, now: () => number) {
    const { permissions = {}, layouts } = options;
    this.#database = database;
    this.#permissions = mapValues(permissions, readConfigured);
    this.#options = options;
    for (const { name, access, fields } of database.models.values()) {
      if (!access) continue;
      if (getOwn(permissions, name)) throw new ConfigError(`${name} has both access and parse.permissions. Keep one.`);
      checkAccess(name, access, fields);
    }
    this.#memo = new Memo(PERMISSIONS_TTL_MS, now);
    for (const className of Object.keys(layouts)) this.#define(className, []);
    database.on('commit', (objects) => {
      if (objects.some(({ className }) => className === SCHEMA)) this.#memo.clear();
    });
  }

  async get(className: string): Promise<ClassSchema> {
    return this.#memo.peek(className) ?? this.reload(className);
  }

  reload(className: string): Promise<ClassSchema> {
    return this.#memo.load(className, async () => this.compose(className, await this.#read(className)));
  }

  /** Runs a pure check. A remembered schema may be out of date, so only a fresh one gets to refuse. */
  async check<T>(className: string, judge: (schema: ClassSchema) => T): Promise<T> {
    const remembered = this.#memo.peek(className);
    try {
      if (remembered) return judge(remembered);
    } catch (error) {
      if (!(error instanceof ParseError)) throw error;
    }
    return judge(await this.reload(className));
  }

  /** Every class that is in use and has not been dropped. `_User` and `_Role` are there from the start. */
  async all(): Promise<ClassSchema[]> {
    const names = new Set([USER, ROLE, ...(await this.#database.classes())]);
    const records = new Map<string, SchemaRecord>();
    for await (const object of findAll(this.#database, { className: SCHEMA, removed: true })) {
      if (object.removed) names.delete(object.id);
      else records.set(object.id, recordOf(object));
    }
    const declared = [...this.#database.models.keys(), ...Object.keys(this.#permissions)];
    return [...new Set([...names, ...records.keys(), ...declared])]
      .filter(isClassName)
      .sort()
      .map((className) => this.#indexed(this.compose(className, records.get(className))));
  }

  isConfigured(className: string): boolean {
    return Object.hasOwn(this.#permissions, className) || !!this.#database.models.get(className)?.access;
  }

  /** The schema that a class has with this record. */
  compose(className: string, stored: SchemaRecord | undefined): ClassSchema {
    const model = this.#database.models.get(className);
    const record = stored && model?.migrations ? migratedRecord(stored, model.migrations) : stored;
    const declared = model ? fieldsOfModel(model) : {};
    const fields = { ...HEAD_FIELDS, ...record?.fields, ...declared, ...getOwn(BUILT_IN_FIELDS, className) };
    const relations = Object.entries(fields)
      .filter(([, { type }]) => type === 'Relation')
      .map(([name, { targetClass }]) => [name, { __type: 'Relation', className: targetClass }]);
    const { defaults = {}, clientsMakeClasses = false } = this.#options;
    const access = model?.access;
    const given = access
      ? permissionsOfAccess(className, access, Object.keys(fields))
      : getOwn(this.#permissions, className);
    const exists = Boolean(record || model || given) || isBuiltIn(className);
    const pointers = Object.entries(fields).filter(([, { type }]) => type === 'Pointer');
    return {
      className,
      fields,
      permissions: MASTER_ONLY.includes(className)
        ? CLOSED_PERMISSIONS
        : (given ?? record?.permissions ?? (defaults.access === 'closed' ? CLOSED_PERMISSIONS : OPEN_PERMISSIONS)),
      indexes: record?.indexes,
      exists,
      isReachable: exists || clientsMakeClasses,
      record,
      access,
      hidesUndeclared: !!model && defaults.undeclaredFields === 'hidden' && !model.wantsUndeclared,
      shape: { ...Object.fromEntries(pointers), ...model?.fields },
      declared: new Set(Object.keys(declared)),
      relations: relations.length > 0 ? Object.fromEntries(relations) : undefined,
    };
  }

  /** Makes the class's record if need be, and adds `fields`. Of two writers who disagree on a type, one is refused. */
  async grow(schema: ClassSchema, fields: SchemaFields): Promise<void> {
    if (schema.record && Object.keys(fields).length === 0) return;
    const { className } = schema;
    const extend = (record: SchemaRecord = { fields: {} }): SchemaRecord => {
      for (const [name, field] of Object.entries(fields)) {
        checkType(className, name, getOwn(record.fields, name) ?? field, field);
      }
      return { ...record, fields: { ...fields, ...record.fields } };
    };
    // Additions commute, so they are checked against the version they replace instead of failing when it has moved.
    await this.#write(className, extend, () => ({ guard: (before) => void extend(recordOf(before)) }));
  }

  /** Replaces a class's record by what `change` makes of it. `change` may run more than once. */
  edit(className: string, change: (record: SchemaRecord | undefined) => SchemaRecord): Promise<ClassSchema> {
    return this.#write(className, change, ({ version }) => ({ ifVersion: version }));
  }

  /** The class that a relation holds. For any other field, the class itself. */
  async relationTarget(className: string, field: string): Promise<string> {
    const known = getOwn((await this.get(className)).fields, field);
    const { type, targetClass } = known ?? getOwn((await this.reload(className)).fields, field) ?? {};
    return type === 'Relation' && targetClass ? targetClass : className;
  }

  /** Leaves a tombstone even where there was no record, because that is what takes a class off the list. */
  async drop(className: string): Promise<void> {
    await this.edit(className, (record) => record ?? { fields: {} });
    await this.#database.commit([{ kind: 'remove', className: SCHEMA, id: className }]);
    this.#indexed(this.compose(className, undefined));
  }

  #write(
    className: string,
    change: (record: SchemaRecord | undefined) => SchemaRecord,
    condition: (stored: StoredObject) => { ifVersion: number } | { guard(before: StoredObject): void },
  ): Promise<ClassSchema> {
    const ref = { className: SCHEMA, id: className };
    return retryingRaces(async () => {
      const [stored] = await this.#database.get([ref]);
      const record = change(stored && recordOf(stored));
      if (Object.keys(record.fields).length > MAX_FIELDS) {
        throw new ParseError(CODE.tooLarge, `A class has at most ${MAX_FIELDS} fields. Put the rest in an Object.`);
      }
      const data = encodeValue({ ...record, ...STAMP }) as JsonObject;
      const operations = stored ? diffData(stored.data, data) : [];
      const write: Write = stored
        ? { kind: 'update', ...ref, operations, ...condition(stored) }
        : { kind: 'create', ...ref, data };
      if (!stored || operations.length > 0) await this.#database.commit([write]);
      else this.#memo.clear();
      return this.#indexed(this.compose(className, record));
    });
  }

  async #read(className: string): Promise<SchemaRecord | undefined> {
    const [stored] = await this.#database.get([{ className: SCHEMA, id: className }]);
    const record = stored && recordOf<SchemaRecord>(stored);
    this.#indexed({ className, indexes: record?.indexes });
    return record;
  }

  /** Tells the Store when a class's indexes have changed. */
  #indexed<T extends Pick<ClassSchema, 'className' | 'indexes'>>(schema: T): T {
    const { className, indexes = {} } = schema;
    const text = JSON.stringify(Object.values(indexes));
    if (text !== (this.#defined.get(className) ?? '[]')) {
      this.#define(className, Object.values(indexes));
      this.#defined.set(className, text);
    }
    return schema;
  }

  #define(className: string, indexes: readonly JsonObject[]): void {
    const ours = getOwn(this.#options.layouts, className) ?? {};
    const models = this.#database.models.get(className)?.layout ?? {};
    this.#database.define(className, withSchemaIndexes(ours, models, indexes));
  }
}

function readConfigured(permissions: ClassPermissions, className: string): ClassPermissions {
  try {
    return readPermissions(permissions);
  } catch (error) {
    throw new ConfigError(`The permissions of ${className} are not valid: ${messageOf(error)}`);
  }
}

/** Changes with whatever in a stored schema can change the answer to a read. A new plain field cannot. */
export function schemaMark({ exists, record, relations, shape }: ClassSchema): string {
  const pointers = Object.entries(shape).map(([name, { targetClass }]) => targetClass && [name, targetClass]);
  return quickHash(
    utf8(
      canonicalJson(
        encodeValue([exists, record?.permissions ?? null, relations ?? null, pointers.filter(Boolean).sort()]),
      ),
    ),
  );
}
