// The public face of `selvedge`. Whatever is named here is kept working in every later release.

export type { Json, JsonObject } from './base/json.ts';
export {
  type CacheListing,
  dynamoTier,
  FragmentCache,
  kvRestTier,
  kvTier,
  type ListedEntry,
  type PurgeRule,
  type SharedTier,
  tagsOfClassWrite,
  tagsOfObject,
  tagsOfQuery,
  tagsOfWrite,
} from './cache/index.ts';
export type { OriginOptions } from './compose/front/origin-client.ts';
export {
  type CachedFragment,
  Composer,
  type ComposerOptions,
  clearAllCache,
  clearCacheItem,
  type ErrorPage,
  FragmentError,
  getCache,
  type Html,
  html,
  type OriginRule,
  type RenderOptions,
  raw,
  redirect,
  render,
  type Template,
  type View,
  type ViewContext,
} from './compose/index.ts';
export * from './data/index.ts';
export * from './model/index.ts';
export type { Migration } from './model/migrations.ts';
export type { Operation } from './model/operation.ts';
export type { Acl, Ref, StoredObject } from './model/stored-object.ts';
export type { Criteria } from './orm/criteria.ts';
export type { Repository } from './orm/database.ts';
export { Database } from './orm/database.ts';
export { defineMigrations } from './orm/define-migrations.ts';
export type { Patch, PatchOptions } from './orm/patch.ts';
export { repositoryFactory } from './orm/repository-factory.ts';
export type { Row } from './orm/row.ts';
export { type Plugin, Stack } from './orm/stack.ts';
export type { StackEvents } from './orm/stack-events.ts';
export type { StackModel, StackObject } from './orm/stack-model.ts';
export type { CriteriaOf, PatchOf, RowOf, TypedRepository } from './orm/typed/repository.ts';
export type { Transaction } from './orm/typed/transaction.ts';
export type { RelayOptions } from './parse/relay/options.ts';
export * from './query/frame/index.ts';
export type { Filter, Order, Query } from './query/query.ts';
export type { Explanation, Page as ResultPage } from './query/run.ts';
export * from './query/text/index.ts';
export { type App, type AppConfig, type Backend, defineApp } from './server/config.ts';
export type { Data, LoggedIn } from './site/data.ts';
export {
  type AccountFormOptions,
  logInForm,
  logOutForm,
  passwordResetForm,
  signUpForm,
} from './site/forms/accounts.ts';
export { type Form, type FormContext, type FormLook, form } from './site/forms/form.ts';
export type { Page, PageLayout, ViewPage } from './site/page.ts';
export { type SiteContext, type SiteView, type ViewOptions, view } from './site/view.ts';
export { type Bucket, indexedDbBucket, memoryBucket, replicatedStore, s3Bucket } from './store/buckets/index.ts';
export * from './store/dynamo/index.ts';
export * from './store/layers/index.ts';
export * from './store/memory/index.ts';
export { remoteStore } from './store/remote/index.ts';
export type { Change, ChangePage, Write } from './store/store.ts';
