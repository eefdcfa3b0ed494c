import type { JsonObject } from '../../base/json.ts';
import { USER } from '../../data/platform-classes.ts';
import type { Intent, Written } from '../../data/write/intent.ts';
import { toParseRow } from '../../model/parse-row.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Answer, Call } from '../http/call.ts';
import { urlOf } from '../http/call.ts';

/** An object on the wire. Under the extension it carries its version. */
export function toWireRow(object: StoredObject, extended: boolean): JsonObject {
  if (object.id === '' && !extended) return object.data;
  return extended ? { ...toParseRow(object), _version: object.version } : toParseRow(object);
}

/** Parse answers a save with what the client cannot know. The extension answers with the whole row. */
export function answerWrite(
  call: Call,
  intent: Intent,
  { object, isNew, dropped = [], sessionToken }: Written,
): Answer {
  const { className, id, data, acl, ctime, mtime } = object;
  const path = className === USER ? ['users', id] : ['classes', className, id];
  const created = isNew && { status: 201, headers: { location: urlOf(call, ...path) } };
  const token = sessionToken && { sessionToken };
  if (call.extended) return { ...created, body: { ...toWireRow(object, true), ...token } };
  if (intent.kind === 'remove') return { body: {} };
  const body = {
    ...Object.fromEntries(dropped.map((field) => [field, { __op: 'Delete' }])),
    ...data,
    ...(acl && { ACL: acl }),
    ...(intent.id === undefined && { objectId: id, createdAt: new Date(ctime).toISOString() }),
    ...(!isNew && { updatedAt: new Date(mtime).toISOString() }),
    ...token,
  };
  return { ...created, body };
}
