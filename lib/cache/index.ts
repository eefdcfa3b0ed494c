export { type CacheListing, FragmentCache, type ListedEntry, type PurgeRule } from './cache.ts';
export { dynamoTier } from './dynamo-tier.ts';
export { kvRestTier } from './kv-rest-tier.ts';
export { kvTier } from './kv-tier.ts';
export type { SharedTier } from './shared-tier.ts';
export { tagsOfClassWrite, tagsOfObject, tagsOfQuery, tagsOfWrite } from './tags.ts';
