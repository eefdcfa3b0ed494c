import type { Host } from '../../base/host.ts';
import type { JsonObject } from '../../base/json.ts';
import { isObject } from '../../base/json.ts';
import type { Operation } from '../../model/operation.ts';
import { assign, assignFields } from '../../model/operation.ts';
import type { Path } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Database } from '../../orm/database.ts';
import type { Write } from '../../store/store.ts';
import { CODE, ParseError } from '../errors.ts';
import { MAX_PASSWORD_LENGTH } from '../limits.ts';
import { recordOf, USER } from '../platform-classes.ts';
import type { Policy } from '../policy.ts';
import type { PasswordHolder, PasswordPast } from './password-policy.ts';
import { admitPassword } from './password-policy.ts';
import type { ScryptCost } from './passwords.ts';
import { hashPassword } from './passwords.ts';
import { randomSecret } from './tokens.ts';

/** The data of a `_User`. */
export interface Account extends PasswordPast {
  readonly username: string;
  readonly email?: string;
  readonly emailVerified?: boolean;
  readonly authData?: Readonly<Record<string, JsonObject>>;
  readonly _password?: string;
  /** Changes with the password. A session or reset link made under another epoch is dead. */
  readonly _epoch?: string;
}

export function accountOf(user: StoredObject): Account {
  return recordOf(user);
}

/** Usernames and addresses are unique in this form, which is kept in `_usernameKey` and `_emailKey`. */
export function uniqueKeyOf(name: string): string {
  return name.normalize().toLowerCase();
}

export async function findUser(database: Database, path: Path, value: string): Promise<StoredObject | undefined> {
  return (await database.find({ className: USER, filter: { kind: 'eq', path, value }, limit: 1 })).objects[0];
}

export type PasswordFields = PasswordPast & { readonly _password: string; readonly _epoch: string };

/** The fields that a new password sets. It is held to the policy, and to the `password` field of the Model of `_User`. */
export async function passwordFields(
  { database, policy, host }: { readonly database: Database; readonly policy: Policy; readonly host: Host },
  password: unknown,
  holder: PasswordHolder,
): Promise<PasswordFields> {
  if (typeof password !== 'string' || password === '') {
    throw new ParseError(CODE.passwordMissing, 'password is required');
  }
  if (password.length > MAX_PASSWORD_LENGTH) {
    throw new ParseError(CODE.validation, `A password is at most ${MAX_PASSWORD_LENGTH} characters long.`);
  }
  const model = database.models.get(USER);
  if (model?.fields.password) model.prepare([assign(['password'], password)]);
  const past = await admitPassword(policy.passwordPolicy ?? {}, password, holder, host.now());
  return { ...past, _password: await hashPassword(password, policy.scrypt), _epoch: randomSecret() };
}

/** The last step of any write to `_User`, a script's too: a password becomes its hash, and an account that logs in. */
export async function withoutTextPassword(write: Write, cost: ScryptCost | undefined): Promise<Write> {
  const isWhole = (operation: Operation): boolean => operation.kind === 'set' && operation.path.length === 0;
  const secured = async (data: JsonObject): Promise<JsonObject> => {
    const { password, ...rest } = data;
    if (password === undefined) return data;
    if (typeof password !== 'string' || password === '' || rest._password) return rest;
    const keyOf = (field: string): JsonObject =>
      typeof rest[field] === 'string' ? { [`_${field}Key`]: uniqueKeyOf(rest[field]) } : {};
    const secrets = { _password: await hashPassword(password, cost), _epoch: randomSecret() };
    return { ...rest, ...keyOf('username'), ...keyOf('email'), ...secrets };
  };
  if (write.kind === 'create') return { ...write, data: await secured(write.data) };
  if (write.kind !== 'update') return write;
  const operations: Operation[] = [];
  for (const operation of write.operations) {
    if (isWhole(operation) && 'value' in operation && isObject(operation.value)) {
      operations.push({ ...operation, value: await secured(operation.value) });
    } else if (operation.kind === 'set' && operation.path.join('.') === 'password') {
      operations.push(...assignFields({ ...(await secured({ password: operation.value })), password: null }));
    } else {
      operations.push(operation);
    }
  }
  return { ...write, operations };
}
