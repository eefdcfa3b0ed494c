import { CODE, ParseError } from '../errors.ts';
import { MAX_LOGINS_FROM_ADDRESS, MAX_LOGINS_TO_NAME, MAX_LOGINS_TO_NAME_FROM_ADDRESS } from '../limits.ts';
import type { AccountLockout } from '../policy.ts';
import { uniqueKeyOf } from './account.ts';
import type { Allowance } from './throttle.ts';

/** By the name that was typed, so that a name with no account behaves like any other. */
export function nameKey(name: string): string {
  return `name:${uniqueKeyOf(name)}`;
}

export function lockoutKey(userId: string): string {
  return `lockout:${userId}`;
}

/** One stranger can use up only their own tries at a name, and only so many at all names together. */
export function logInAllowances(name: string, address: string | undefined): Allowance[] {
  const source = address && networkOf(address);
  return [
    { key: nameKey(name), source, most: MAX_LOGINS_TO_NAME_FROM_ADDRESS, mostInAll: MAX_LOGINS_TO_NAME },
    ...(source ? [{ key: `address:${source}`, most: MAX_LOGINS_FROM_ADDRESS }] : []),
  ];
}

export function lockoutAllowance(userId: string, { threshold, duration }: AccountLockout): Allowance {
  const message = `Your account is locked due to multiple failed login attempts. Please try again after ${duration} minute(s)`;
  const lock = { ms: duration * 60_000, refusal: (): Error => new ParseError(CODE.notFound, message) };
  return { key: lockoutKey(userId), most: { failed: threshold }, lock };
}

/** Whoever has one IPv6 address has all that share its first half. */
function networkOf(address: string): string {
  if (!address.includes(':') || address.includes('.')) return address.slice(address.lastIndexOf(':') + 1);
  const [head = [], tail = []] = address.split('::').map((part) => part.split(':').filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16))
    .join(':');
}
