import type { Json, JsonObject } from '../../base/json.ts';
import { encodeValue } from '../../model/encode.ts';
import { applyOperations, changedKeys } from '../../model/operation.ts';
import { toParseRow } from '../../model/parse-row.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import { withoutSecrets } from '../access/mask.ts';
import { HEAD_FIELDS } from '../schema/fields.ts';
import type { SaveRequest } from '../triggers.ts';
import type { Edits } from './edits.ts';
import type { Changes, Written } from './intent.ts';
import { readChanges } from './notation.ts';

/** An object as triggers see it: whole, but for the platform's secrets. */
export function triggerRow(object: StoredObject): JsonObject {
  return structuredClone(toParseRow(withoutSecrets(object)));
}

/**
 * The changes of a save once its trigger has seen the result. Fields that the trigger leaves alone keep their
 * operations, so that an increment stays atomic.
 */
export async function changedByTrigger(
  run: (rows: Pick<SaveRequest, 'object' | 'original'>) => Promise<unknown>,
  changes: Changes,
  edits: Edits,
  before: StoredObject | undefined,
): Promise<Changes> {
  const original = before && triggerRow(before);
  const { ACL: oldAcl, ...edited } = applyOperations(original ?? {}, edits.operations);
  const acl = edits.acl === undefined ? oldAcl : edits.acl;
  const proposed: JsonObject = { ...edited, ...(acl && { ACL: acl }) };
  const object: Record<string, unknown> = structuredClone(proposed);
  await run({ object, original });

  const result = encodeValue(object) as JsonObject;
  const altered = changedKeys(proposed, result).filter((field) => !/^(objectId|createdAt|updatedAt)$/.test(field));
  const changeOf = (field: string): Json =>
    Object.hasOwn(result, field) ? (result[field] ?? null) : { __op: 'Delete' };
  const own = readChanges(Object.fromEntries(altered.map((field) => [field, changeOf(field)])), (key) => [key]);
  return {
    operations: [...changes.operations.filter(({ path }) => !altered.includes(path[0] ?? '')), ...own.operations],
    relations: [...changes.relations.filter(({ field }) => !altered.includes(field)), ...own.relations],
    acl: own.acl === undefined ? changes.acl : own.acl,
  };
}

/** What a caller is shown of its save, with what `afterSave` has put in or taken out. */
export function withReply(written: Written, reply: Record<string, unknown>): Written {
  const fields = Object.keys(reply).filter((field) => !Object.hasOwn(HEAD_FIELDS, field));
  if (fields.length === 0) return written;
  const { object, dropped = [] } = written;
  const given = Object.fromEntries(fields.map((field) => [field, reply[field]]));
  const data = encodeValue({ ...object.data, ...given }) as JsonObject;
  return {
    ...written,
    object: { ...object, data },
    dropped: [...dropped, ...fields.filter((field) => !(field in data))],
  };
}
