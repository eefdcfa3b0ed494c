import type { Json } from '../../base/json.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_ID_LENGTH, MAX_NAME_LENGTH } from '../limits.ts';
import { SESSION, USER } from '../platform-classes.ts';
import { isBuiltIn } from './fields.ts';

const NAME = /^[A-Za-z]\w*$/;

/** Whether the protocol can reach a class of this name. The platform's own records are out of its reach. */
export function isClassName(name: unknown): name is string {
  return typeof name === 'string' && (isName(name) || isBuiltIn(name));
}

export function checkClassName(name: unknown, code: number = CODE.invalidClassName): asserts name is string {
  if (isClassName(name)) return;
  const shown = (typeof name === 'string' ? name : typeof name).slice(0, MAX_NAME_LENGTH);
  const rule = 'classnames can only have alphanumeric characters and _, and must start with an alpha character';
  // Parse's own words, to their last space.
  throw new ParseError(code, `Invalid classname: ${shown}, ${rule} `);
}

export function isName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && NAME.test(name);
}

export function isId(id: unknown): id is string {
  return typeof id === 'string' && id !== '' && id.length <= MAX_ID_LENGTH && id.isWellFormed();
}

export function checkFieldName(name: string): void {
  // The SDKs would take a row with `length` for an array.
  if (isName(name) && name !== 'length' && name !== 'className') return;
  throw new ParseError(CODE.invalidKeyName, `Invalid field name: ${name.slice(0, MAX_NAME_LENGTH)}.`);
}

/** The id that a caller chose for a new object. A session's comes from its token. */
export function checkNewId(className: string, id: Json | undefined): string | undefined {
  if (id === undefined || className === SESSION) return undefined;
  if (!isId(id)) {
    throw new ParseError(CODE.missingObjectId, `objectId must be a string of 1 to ${MAX_ID_LENGTH} characters.`);
  }
  // A user's id is a key in ACLs and permissions, where these have other meanings.
  if (className === USER && /^(\*|authenticated|requiresAuthentication)$|^(role|userField):/.test(id)) {
    throw new ParseError(CODE.forbidden, `${id} cannot be the id of a user.`);
  }
  return id;
}
