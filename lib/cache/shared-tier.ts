import { sha256Hex } from '../base/bytes.ts';
import { slices } from '../base/parallel.ts';
import { BULK_KEYS } from './limits.ts';

/** Text by key, shared by every instance of the app. It may lag, refuse a write, or let the last writer win. */
export interface SharedTier {
  /** A larger entry stays in memory only. */
  readonly maxValueBytes: number;
  /** Reads up to 100 distinct keys. Those with no value are left out. */
  get(keys: readonly string[]): Promise<ReadonlyMap<string, string>>;
  /** The lifetime is for clean-up: the value may be readable for longer. */
  put(key: string, value: string, lifetimeMs: number): Promise<void>;
  delete(key: string): Promise<void>;
  /** One page of the keys that are `prefix` and hex digits. Only the last page, empty or not, has no cursor. */
  list(prefix: string, limit: number, cursor?: string): Promise<TierPage>;
}

export interface TierPage {
  readonly keys: readonly string[];
  readonly cursor?: string | undefined;
}

export const ENTRY_PREFIX = 'entry:';
const STAMP_PREFIX = 'stamp:';

// Addresses and tags can be longer than a KV key.
export async function entryKey(key: string): Promise<string> {
  return ENTRY_PREFIX + (await sha256Hex(key));
}

export async function stampKey(tag: string): Promise<string> {
  return STAMP_PREFIX + (await sha256Hex(tag));
}

/** Reads any number of keys, and gives their values in the same order. */
export async function getMany(tier: SharedTier, keys: readonly string[]): Promise<(string | undefined)[]> {
  const reads = slices([...new Set(keys)], BULK_KEYS).map((some) => tier.get(some));
  const found = new Map((await Promise.all(reads)).flatMap((values) => [...values]));
  return keys.map((key) => found.get(key));
}
