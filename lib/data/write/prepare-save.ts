import { DuplicateError, ValidationError } from '../../base/errors.ts';
import { followUp } from '../../base/host.ts';
import { randomId } from '../../base/id.ts';
import { getOwn, jsonEqual } from '../../base/json.ts';
import { applyOperations } from '../../model/operation.ts';
import type { Acl, StoredObject } from '../../model/stored-object.ts';
import type { Write } from '../../store/store.ts';
import type { Caller } from '../access/caller.ts';
import { maskOf } from '../access/mask.ts';
import { ownersOfAccess } from '../access/model-access.ts';
import { admit, denied, PUBLIC_ACL } from '../access/permissions.ts';
import { grantOf } from '../access/rules.ts';
import { CODE, notFound, ParseError } from '../errors.ts';
import type { SchemaFields } from '../schema/fields.ts';
import type { ClassSchema } from '../schema/schema.ts';
import type { SaveRequest } from '../triggers.ts';
import { runCloudCode } from '../triggers.ts';
import type { Admission, WriteContext } from './admission.ts';
import { admitWrite } from './admission.ts';
import { changedByTrigger, triggerRow, withReply } from './before-save.ts';
import type { Conformed } from './conform.ts';
import { conform } from './conform.ts';
import type { Draft } from './draft.ts';
import type { Edits } from './edits.ts';
import { toEdits } from './edits.ts';
import { checkNoProbe, checkOwnersKept, checkWritable, withOwners, withStoredNames } from './field-rights.ts';
import type { Prepared, SaveIntent } from './intent.ts';
import { writeChanges } from './notation.ts';
import { mayRead, newsOf, pathsOfNews, shownAfterSave } from './outcome.ts';

/** A save, with all that has been settled about it. */
interface Settled {
  readonly save: SaveIntent;
  readonly schema: ClassSchema;
  /** What the caller asked for, before triggers, defaults and rules. */
  readonly sent: Edits;
  readonly draft: Draft;
}

/** Takes a save through access, its trigger, the schema and the rules of its class, in that order. */
export async function prepareSave(context: WriteContext, save: SaveIntent): Promise<Prepared> {
  const { caller, database, schemas, code, log, placeFile } = context;
  const { className } = save;
  const rules = getOwn(context.rules, className);
  const model = database.models.get(className);
  const knownId = save.id ?? (await existingFor(context, save));
  const isNew = knownId === undefined;
  const admission = await admitWrite(context, { className, id: knownId ?? '' }, isNew ? 'create' : 'update');

  const named = withStoredNames(save.changes, model);
  if (!caller.master) checkWritable(admission.schema, named, rules?.masterOnly);
  const hasOwners = !caller.master && ownersOfAccess(admission.schema.access).length > 0;
  const asked = hasOwners && isNew ? withOwners(admission.schema, caller, named) : save.changes;
  const sent = toEdits(asked, placeFile);
  const mask = maskOf(admission.schema, caller);
  const checkAgainst = (stored: StoredObject): void => {
    checkNoProbe(mask, named, stored);
    if (hasOwners) checkOwnersKept(admission.schema, named, stored.data);
  };

  const { beforeSave, afterSave } = code.triggersOf(className);
  const request = (beforeSave || afterSave) && { ...code.request(), changes: save.body ?? writeChanges(save.changes) };
  let before = !isNew && (rules || request) ? await admission.read() : undefined;
  if (before) checkAgainst(before);
  let edits = sent;
  if (request && beforeSave) {
    const run = (rows: Pick<SaveRequest, 'object' | 'original'>): Promise<unknown> =>
      runCloudCode(log, 'beforeSave', () => beforeSave({ ...request, ...rows }));
    edits = toEdits(await changedByTrigger(run, asked, sent, before), placeFile);
  }

  const { schema, operations, added, addsFields } = await schemas.check(className, (schema) =>
    checkFields(caller, schema, sent, edits, isNew),
  );
  if (!isNew && (!schema.exists || addsFields || Object.keys(added).length > 0)) {
    // The schema grows before the commit, and must not for someone who cannot write the object.
    before ??= await admission.read();
    if (addsFields && !grantOf(schema, caller, 'addField').allows(before)) throw notFound();
  }

  const namedId = isNew && !rules && !model?.hasImpliedIds ? model?.idOf(applyOperations({}, operations)) : undefined;
  const id = knownId ?? save.newId ?? namedId ?? save.spareId ?? randomId();
  const acl = isNew && edits.acl === undefined ? defaultAcl(caller, schema) : edits.acl;
  const plain: Draft = { id, before, operations, acl, imported: save.imported, logsIn: save.logsIn };
  const draft = rules ? await rules.shape(caller, plain) : plain;
  const settled = { save, schema, sent, draft };

  // A Model may still drop a field or refuse the save, so the fields of its class are recorded afterwards.
  const [early, late] = model ? splitRelations(added) : [added, {}];
  if (!model || Object.keys(early).length > 0) await schemas.grow(schema, early);

  const guard = (stored: StoredObject): void => {
    admission.guard(stored);
    checkAgainst(stored);
  };
  return {
    write: isNew ? toCreate(settled) : toUpdate(settled, guard, [...admission.grant.needs, ...mask.needs]),
    relations: edits.relations,
    companions: draft.companions ?? [],
    explain: (error) => admission.explain(model ? error : asTypeMismatch(error)),
    async finish(object) {
      const kept = Object.entries(late).filter(([name]) => Object.hasOwn(object.data, name));
      if (kept.length > 0)
        await followUp(log, () => schemas.grow(schema, Object.fromEntries(kept)), 'parse.schema.failed');
      await followUp(log, () => draft.afterwards?.(object));
      const reply: Record<string, unknown> = {};
      if (request && afterSave) {
        const rows = { object: triggerRow(object), original: before && triggerRow(before), reply };
        await followUp(log, () => afterSave({ ...request, ...rows }), 'cloud.failed');
      }
      const { sessionToken } = draft;
      if (save.returns === 'object') {
        return withReply({ object: await shownAfterSave(context, object, isNew), isNew, sessionToken }, reply);
      }
      const isAclNews = acl && !jsonEqual(acl, sent.acl);
      const seen = isAclNews ? object : { ...object, acl: undefined };
      const known = (hasOwners && isNew ? toEdits(save.changes, placeFile) : sent).operations;
      const news = newsOf(schema, caller, seen, known, isNew ? undefined : draft.operations);
      const shown =
        isNew || mayRead(schema, caller, object) ? withReply(news, reply) : { object: { ...seen, data: {} } };
      return { ...shown, isNew, sessionToken };
    },
  };
}

/** The object that a create should update instead. */
export async function existingFor({ rules, caller }: WriteContext, save: SaveIntent): Promise<string | undefined> {
  const whole = save.changes.operations.filter(({ kind, path }) => kind === 'set' && path.length === 1);
  return getOwn(rules, save.className)?.existing?.(caller, applyOperations({}, whole));
}

function checkFields(
  caller: Caller,
  schema: ClassSchema,
  sent: Edits,
  edits: Edits,
  isNew: boolean,
): Conformed & { readonly schema: ClassSchema; readonly addsFields: boolean } {
  const isUnknown = (name: string): boolean => !Object.hasOwn(schema.fields, name);
  const kept = new Set([
    ...edits.types.map(({ name }) => name),
    ...edits.operations.filter(({ kind }) => kind === 'set').map(({ path }) => path[0]),
  ]);
  // Fields that only a trigger brings need no leave from the client. A null gives no type, but is stored all the same.
  const addsFields =
    sent.types.some(({ name }) => kept.has(name) && isUnknown(name)) ||
    sent.operations.some(({ kind, path: [name = ''] }) => kind === 'set' && kept.has(name) && isUnknown(name));
  if (addsFields && admit(schema, caller, 'addField') && isNew) throw denied(schema.className, 'addField');
  return { ...conform(schema, edits, isNew), schema, addsFields };
}

function defaultAcl({ user }: Caller, { permissions }: ClassSchema): Acl | undefined {
  if (!permissions.ACL || jsonEqual(permissions.ACL, PUBLIC_ACL)) return undefined;
  const { currentUser, ...others } = permissions.ACL;
  return currentUser && user ? { ...others, [user.id]: currentUser } : others;
}

function splitRelations(fields: SchemaFields): [relations: SchemaFields, others: SchemaFields] {
  const where = (isRelation: boolean): SchemaFields =>
    Object.fromEntries(Object.entries(fields).filter(([, { type }]) => (type === 'Relation') === isRelation));
  return [where(true), where(false)];
}

function toCreate({ save: { className, ctime, mtime }, draft }: Settled): Write {
  const data = applyOperations({}, draft.operations);
  return { kind: 'create', className, id: draft.id, data, acl: draft.acl ?? undefined, ctime, mtime };
}

function toUpdate({ save, schema, draft }: Settled, guard: Admission['guard'], needs: readonly string[]): Write {
  const { id, operations, acl, before } = draft;
  const { get, find, readUserFields } = schema.permissions;
  const readers = [get?.pointerFields, find?.pointerFields, readUserFields].flat().filter((f) => typeof f === 'string');
  const fields = [...needs, ...readers, ...ownersOfAccess(schema.access)].map((field) => [field]);
  const keys = before || save.returns === 'object' ? undefined : [...fields, ...pathsOfNews(operations)];
  return { kind: 'update', className: schema.className, id, operations, acl, ifVersion: save.ifVersion, guard, keys };
}

/** Without a Model, a Store refuses only an operation that does not fit the value it finds. */
function asTypeMismatch(error: unknown): unknown {
  const isMismatch = error instanceof ValidationError && !(error instanceof DuplicateError);
  return isMismatch ? new ParseError(CODE.incorrectType, error.message) : error;
}
