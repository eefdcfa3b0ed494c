import { KV_MAX_VALUE_BYTES, KV_MIN_TTL_SECONDS } from './limits.ts';
import type { SharedTier } from './shared-tier.ts';

/** The part of a Workers KV binding that the cache uses. */
export interface KvBinding {
  get(keys: string[]): Promise<Map<string, string | null>>;
  put(key: string, value: string, options: { expirationTtl: number }): Promise<void>;
  delete(key: string): Promise<void>;
  list(options: {
    prefix: string;
    limit: number;
    cursor?: string | undefined;
  }): Promise<{ keys: { name: string }[]; list_complete: boolean; cursor?: string | undefined }>;
}

/** Shares the cache between Workers, through a KV namespace's binding. */
export function kvTier(kv: KvBinding): SharedTier {
  return {
    maxValueBytes: KV_MAX_VALUE_BYTES,

    async get(keys) {
      const values = await kv.get([...keys]);
      return new Map([...values].flatMap(([key, value]) => (value === null ? [] : [[key, value]])));
    },

    // KV rejects expirations under a minute, so freshness is checked on read.
    put: (key, value, lifetimeMs) =>
      kv.put(key, value, { expirationTtl: Math.max(KV_MIN_TTL_SECONDS, Math.ceil(lifetimeMs / 1000)) }),

    delete: (key) => kv.delete(key),

    async list(prefix, limit, cursor) {
      const page = await kv.list({ prefix, limit, cursor });
      return { keys: page.keys.map(({ name }) => name), cursor: page.list_complete ? undefined : page.cursor };
    },
  };
}
