import { CODE, ParseError } from '../errors.ts';
import { MAX_PASSWORD_HISTORY } from '../limits.ts';
import type { PasswordPolicy, Policy } from '../policy.ts';
import { verifyPassword } from './passwords.ts';

const DAY_MS = 86_400_000;

/** What an account remembers for the policy. */
export type PasswordPast = {
  /** The hashes before the present one, newest first, with spaces between. */
  readonly _passwordHistory?: string;
  readonly _passwordChangedAt?: number;
};

/** The account that a password is for, as far as it exists. */
export type PasswordHolder = PasswordPast & { readonly username?: string; readonly _password?: string };

/** Throws if the policy refuses a new password. Otherwise gives what is stored beside its hash. */
export async function admitPassword(
  policy: PasswordPolicy,
  password: string,
  { username, _password: present, _passwordHistory: earlier }: PasswordHolder,
  now: number,
): Promise<PasswordPast> {
  const { validatorPattern, validatorCallback, doNotAllowUsername, maxPasswordHistory = 0 } = policy;
  const refusal = (message: string): Error => new ParseError(CODE.validation, message);
  const isWeak = validatorPattern !== undefined && password.search(new RegExp(validatorPattern)) < 0;
  if (isWeak || (validatorCallback && !(await validatorCallback(password)))) {
    throw refusal(policy.validationError ?? 'Password does not meet the Password Policy requirements.');
  }
  if (doNotAllowUsername && username && password.includes(username)) {
    throw refusal('Password cannot contain your username.');
  }
  const used = `${present ?? ''} ${earlier ?? ''}`.split(' ').filter(Boolean).slice(0, maxPasswordHistory);
  for (const hash of used) {
    if (!(await verifyPassword(password, hash))) continue;
    throw refusal(`New password should not be the same as last ${maxPasswordHistory} passwords.`);
  }
  return {
    ...((used.length > 0 || earlier) && { _passwordHistory: used.slice(0, maxPasswordHistory - 1).join(' ') }),
    ...(policy.maxPasswordAge && { _passwordChangedAt: now }),
  };
}

export function checkPasswordAge({ maxPasswordAge }: PasswordPolicy, past: PasswordPast, now: number): void {
  if (maxPasswordAge && now > (past._passwordChangedAt ?? now) + maxPasswordAge * DAY_MS) {
    throw new ParseError(CODE.notFound, 'Your password has expired. Please reset your password.');
  }
}

/** What is wrong with an app's policies, a sentence each. */
export function* policyProblems({ passwordPolicy = {}, accountLockout }: Policy): Generator<string> {
  const { maxPasswordAge = 0, maxPasswordHistory = 0, resetTokenValidityDuration = 1 } = passwordPolicy;
  if (!(maxPasswordAge >= 0)) yield 'passwordPolicy.maxPasswordAge must be a number of days.';
  if (!(resetTokenValidityDuration > 0)) yield 'passwordPolicy.resetTokenValidityDuration must be a number of seconds.';
  if (!Number.isInteger(maxPasswordHistory) || maxPasswordHistory < 0 || maxPasswordHistory > MAX_PASSWORD_HISTORY) {
    yield `passwordPolicy.maxPasswordHistory must be a whole number up to ${MAX_PASSWORD_HISTORY}.`;
  }
  if (typeof passwordPolicy.validatorPattern === 'string' && !isPattern(passwordPolicy.validatorPattern)) {
    yield 'passwordPolicy.validatorPattern must be a regular expression.';
  }
  if (accountLockout && !(accountLockout.threshold >= 1 && accountLockout.duration > 0)) {
    yield 'accountLockout needs a threshold of 1 or more, and a duration in minutes.';
  }
}

function isPattern(text: string): boolean {
  try {
    return Boolean(new RegExp(text));
  } catch {
    return false;
  }
}
