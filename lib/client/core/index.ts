export { App, type AppOptions, type CallOptions } from './app.ts';
export type { QueryDescription } from './conditions.ts';
export type { Saved } from './object.ts';
export { Ops } from './ops.ts';
export { Query } from './query.ts';
export { Batch, type BatchItem, type BatchResult, Cloud, Destroy, Save } from './save.ts';
export { User } from './user.ts';
