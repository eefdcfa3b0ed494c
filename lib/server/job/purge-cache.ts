import type { FragmentCache } from '../../cache/cache.ts';
import { parseDuration } from '../../compose/duration.ts';
import type { SliceReport } from '../../store/store.ts';
import type { ScheduledPurge } from '../config.ts';
import { CACHE_WALK_EVERY_MS } from '../limits.ts';

export type PurgeState = {
  /** When the last walk of the shared tier began, and when each rule was last applied. */
  readonly walkedAt: number;
  readonly appliedAt: Readonly<Record<string, number>>;
  /** Present while a walk is under way, with the rules that it carries. */
  readonly walk?: { readonly cursor: string; readonly rules: readonly string[] };
};

export const NEVER_PURGED: PurgeState = { walkedAt: 0, appliedAt: {} };

/** A schedule does not fire on the dot, and a rule that is a moment short of due would wait a whole further period. */
const SCHEDULE_SLACK_MS = 10_000;

/** One slice of the walk that drops dead entries and applies the app's rules. */
export async function purgeCache(
  cache: FragmentCache,
  configured: readonly ScheduledPurge[],
  state: PurgeState,
  now: number,
  signal?: AbortSignal,
): Promise<SliceReport & { readonly state: PurgeState }> {
  const hasPassed = (since: number, period: number): boolean => now + SCHEDULE_SLACK_MS >= since + period;
  const isDue = (rule: ScheduledPurge): boolean =>
    hasPassed(state.appliedAt[nameOf(rule)] ?? 0, rule.every ? parseDuration(rule.every, 'every') : 0);
  const { walk } = state;
  const rules = configured.filter((rule) => (walk ? walk.rules.includes(nameOf(rule)) : isDue(rule)));
  if (!walk && rules.length === 0 && !hasPassed(state.walkedAt, CACHE_WALK_EVERY_MS)) {
    return { done: true, counts: {}, state };
  }

  const { examined, dropped, undelivered, cursor } = await cache.purge({ rules, cursor: walk?.cursor, signal });
  const counts = { rules: rules.length, examined, dropped, undelivered: undelivered.length };
  // With no rules these are writers' expiries, which a busy class always has, and the change log backs them up.
  if (rules.length > 0 && undelivered.length > 0) return { done: false, counts, state };

  const names = rules.map(nameOf);
  const { walkedAt, appliedAt } = walk
    ? state
    : { walkedAt: now, appliedAt: { ...state.appliedAt, ...Object.fromEntries(names.map((name) => [name, now])) } };
  return { done: !cursor, counts, state: { walkedAt, appliedAt, ...(cursor && { walk: { cursor, rules: names } }) } };
}

function nameOf(rule: ScheduledPurge): string {
  return 'tag' in rule ? `tag ${rule.tag}` : `prefix ${rule.prefix}`;
}
