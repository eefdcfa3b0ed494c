// What `selvedge` is in Node: the portable exports, with composition that can use proxies.
import { createLibrary } from '../../compose/library.ts';
import { nodeTransport } from './transport.ts';

export * from '../../index.ts';
export { folderBucket } from './folder-bucket.ts';

export const { render, getCache, clearCacheItem, clearAllCache } = /* @__PURE__ */ createLibrary(
  /* @__PURE__ */ nodeTransport(),
);
