export { type Cache, type CacheOptions, cacheLayer } from './cache-layer.ts';
export { type Layer, layeredStore } from './layered-store.ts';
