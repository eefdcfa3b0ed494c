/** The ratios, each with the suite that measures it and its target, if it has one. */
export const TARGETS = {
  cachedVsBareWorkerd: { suite: 'cached', atLeast: 0.8 },
  cachedVsVarnish: { suite: 'cached', atLeast: 1 },
  cachedVsTailor: { suite: 'cached', atLeast: 6 },
  cachedUnderWrites: { suite: 'under-writes', atLeast: 0.9 },
  expiryAt10x: { suite: 'expiry', atMost: 1.5 },
  frontedVsVarnish: { suite: 'fronted', atLeast: 1.3 },
  uncachedVsBestPeer: { suite: 'uncached', atLeast: 1.5 },
  uncachedVsBareFetch: { suite: 'uncached', atLeast: 0.8 },
  firstByteVsSlowest: { suite: 'first-byte', atMost: 0.05 },
  coldStartVsBare: { suite: 'cold-start', atMost: 1.6 },
  coldStartVsParse: { suite: 'cold-start' },
  queryCpuVsParse: { suite: 'data', atMost: 0.9 },
  createCpuVsParse: { suite: 'data', atMost: 6 },
  updateCpuVsParse: { suite: 'data', atMost: 6 },
  queryAt10x: { suite: 'large-class', atMost: 1.2 },
  searchAt10x: { suite: 'search', atMost: 1.2 },
  composeAt10x: { suite: 'large-page', atMost: 11 },
} as const;

export type Ratios = Partial<Record<keyof typeof TARGETS, number>>;
