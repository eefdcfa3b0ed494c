import { createLibrary } from './library.ts';

export { Composer } from './composer.ts';
export { FragmentError } from './errors.ts';
export { type Html, html, raw } from './html.ts';
export type { CachedFragment, RenderOptions } from './library.ts';
export type { ComposerOptions, ErrorPage, Template } from './options.ts';
export { fetchTransport } from './source/fetch-transport.ts';
export type { OriginRule } from './source/origins.ts';
export { redirect, type View, type ViewContext } from './source/view.ts';

export const { render, getCache, clearCacheItem, clearAllCache } = /* @__PURE__ */ createLibrary();
