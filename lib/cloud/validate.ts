import { ConfigError } from '../base/errors.ts';
import { getOwn } from '../base/json.ts';
import { didYouMean } from '../base/nearest-name.ts';
import { CODE, ParseError } from '../data/errors.ts';
import { USER } from '../data/platform-classes.ts';
import type { SdkObject } from './sdk.ts';

/** What every function and trigger of Cloud Code is given. */
export interface SdkRequest {
  readonly master: boolean;
  readonly user?: SdkObject | undefined;
  readonly params?: Record<string, unknown>;
  readonly object?: SdkObject;
  readonly original?: SdkObject | undefined;
}

interface FieldRule {
  readonly type?: { readonly name: string };
  readonly required?: boolean;
  readonly default?: unknown;
  readonly constant?: boolean;
  readonly options?: unknown;
  readonly error?: string;
}

type FieldRules = readonly string[] | Readonly<Record<string, FieldRule | string>>;
type Roles = readonly string[] | (() => readonly string[] | Promise<readonly string[]>);

interface Rules {
  readonly requireUser?: boolean;
  readonly requireMaster?: boolean;
  readonly validateMasterKey?: boolean;
  readonly skipWithMasterKey?: boolean;
  readonly requireAnyUserRoles?: Roles;
  readonly requireAllUserRoles?: Roles;
  readonly requireUserKeys?: FieldRules;
  readonly fields?: FieldRules;
}

export type SdkValidator = Rules | ((request: SdkRequest) => unknown);

const LIST = ['array', 'function'];
/** The kinds of value that each rule takes. */
const RULES: Readonly<Record<string, readonly string[]>> = {
  ...{ requireUser: ['boolean'], requireMaster: ['boolean'], validateMasterKey: ['boolean'] },
  ...{ skipWithMasterKey: ['boolean'], requireAnyUserRoles: LIST, requireAllUserRoles: LIST },
  ...{ requireUserKeys: ['array', 'object'], fields: ['array', 'object'] },
};
const FIELD_RULES = {
  type: [],
  default: [],
  options: [],
  required: ['boolean'],
  constant: ['boolean'],
  error: ['string'],
};

/** A rule that is passed over would let in what it was meant to keep out. */
export function checkValidator(validator: unknown): void {
  if (kindOf(validator) !== 'object') return;
  const { fields, requireUserKeys } = validator as Rules;
  checkRules(validator as Rules, RULES);
  for (const [, rule] of [...entriesOf(fields), ...entriesOf(requireUserKeys)]) checkRules(rule, FIELD_RULES);
}

function checkRules(rules: object, known: typeof RULES): void {
  for (const [name, value] of Object.entries(rules)) {
    const kinds = getOwn(known, name);
    if (!kinds)
      throw new ConfigError(`A Cloud Code validator cannot have ${name}.${didYouMean(name, Object.keys(known))}`);
    if (kinds.length > 0 && !kinds.includes(kindOf(value))) {
      throw new ConfigError(`In a Cloud Code validator, ${name} must be of type ${kinds.join(' or ')}.`);
    }
  }
}

function kindOf(value: unknown): string {
  return Array.isArray(value) ? 'array' : value === null ? 'null' : typeof value;
}

/** Throws if the request breaks a rule. `principals` are its caller's. */
export async function validate(
  validator: SdkValidator,
  request: SdkRequest,
  principals: readonly string[],
): Promise<void> {
  if (typeof validator === 'function') return void (await validator(request));
  const { master, user, object, original, params = {} } = request;
  if (master && !validator.validateMasterKey) return;
  const { requireUser, requireMaster, requireAnyUserRoles, requireAllUserRoles, requireUserKeys } = validator;
  // As in Parse, someone who is signing up counts as logged in. They have no roles.
  const who = user ?? (object?.className === USER && !object.existed() ? object : undefined);
  if ((requireUser || requireAnyUserRoles || requireAllUserRoles) && !who) refuseCall('Please login to continue.');
  if (requireMaster && !master) refuseCall('Master key is required to complete this request.');

  for (const [name, rule] of entriesOf(validator.fields)) {
    const set = (value: unknown): unknown =>
      object ? object.set({ [name]: value }) : Object.assign(params, { [name]: value });
    const read = (): unknown => (object ? object.get(name) : params[name]);
    if (rule.default !== undefined && (read() ?? undefined) === undefined) set(rule.default);
    if (rule.constant && original) object?.revert(name);
    else if (rule.constant && object && rule.default !== undefined) set(rule.default);
    await checkValue(name, rule, read());
  }
  for (const [name, rule] of entriesOf(requireUserKeys)) {
    if (!who) throw new ParseError(CODE.validation, 'Please login to make this request.');
    if (rule.required && (who.get(name) ?? undefined) === undefined)
      refuseCall(`Please set data for ${name} on your account.`);
    await checkOptions(name, rule, who.get(name));
  }
  const has = (role: string): boolean => principals.includes(`role:${role}`);
  const namesOf = async (roles: Roles): Promise<readonly string[]> => (typeof roles === 'function' ? roles() : roles);
  if (requireAnyUserRoles && !(await namesOf(requireAnyUserRoles)).some(has))
    refuseCall('User does not match the required roles.');
  if (requireAllUserRoles && !(await namesOf(requireAllUserRoles)).every(has))
    refuseCall('User does not match all the required roles.');
}

function entriesOf(rules: FieldRules = []): [string, FieldRule][] {
  const entries = Object.entries(rules);
  return entries.map(([key, rule]) => (typeof rule === 'string' ? [rule, { required: true }] : [key, rule]));
}

async function checkValue(name: string, rule: FieldRule, value: unknown): Promise<void> {
  const { required, type } = rule;
  if (value === undefined || value === null) {
    if (required) refuseCall(`Please specify data for ${name}.`);
    if (value === undefined) return;
  }
  const wanted = type?.name.toLowerCase();
  if (wanted && wanted !== (Array.isArray(value) ? 'array' : typeof value))
    refuseCall(`Invalid type for ${name}. Expected: ${wanted}`);
  await checkOptions(name, rule, value);
}

async function checkOptions(name: string, { options, error }: FieldRule, value: unknown): Promise<void> {
  if (options === undefined) return;
  const allowed: unknown[] = [options].flat();
  try {
    if (typeof options === 'function' ? ((await options(value)) ?? true) : allowed.includes(value)) return;
  } catch (thrown) {
    if (thrown && !error) throw thrown;
  }
  if (error) throw new ParseError(CODE.validation, error);
  refuseCall(
    typeof options === 'function'
      ? `Invalid value for ${name}.`
      : `Invalid option for ${name}. Expected: ${allowed.join(', ')}`,
  );
}

function refuseCall(reason: string): never {
  throw new ParseError(CODE.validation, `Validation failed. ${reason}`);
}
