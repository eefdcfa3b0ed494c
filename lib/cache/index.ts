export {
  type CacheListing,
  type CacheOptions,
  type Delivery,
  FragmentCache,
  type ListedEntry,
  type PurgeRule,
  type PurgeSummary,
} from './cache.ts';
export { dynamoTier } from './dynamo-tier.ts';
export { type KvRestOptions, kvRestTier } from './kv-rest-tier.ts';
export { type KvBinding, kvTier } from './kv-tier.ts';
export type { SharedTier } from './shared-tier.ts';
export { tagsOfClassWrite, tagsOfObject, tagsOfQuery, tagsOfWrite } from './tags.ts';
