import { createLibrary } from './library.ts';

export { Composer, type PageTrace } from './composer.ts';
export { FragmentError } from './errors.ts';
export { type Html, html, raw } from './html.ts';
export type { CachedFragment, RenderOptions } from './library.ts';
export type { Limits as CompositionLimits } from './limits.ts';
export type { ComposedPage, ComposerOptions, ErrorPage, PageOptions, Template, UpstreamTemplate } from './options.ts';
export type { FragmentTrace } from './page/piece.ts';
export { fetchTransport } from './source/fetch-transport.ts';
export type { OriginRule } from './source/origins.ts';
export type { Transport, TransportRequest, TransportResponse } from './source/transport.ts';
export { type Queries, redirect, type View, type ViewContext, type Views } from './source/view.ts';

export const { render, getCache, clearCacheItem, clearAllCache } = /* @__PURE__ */ createLibrary();
