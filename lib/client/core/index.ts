export { App, type AppOptions, type CallOptions } from './app.ts';
export type { Saved } from './object.ts';
export * as Ops from './ops.ts';
export * as Query from './query.ts';
export { Batch, type BatchItem, type BatchResult, Cloud, Destroy, Save } from './save.ts';
export * as User from './user.ts';
