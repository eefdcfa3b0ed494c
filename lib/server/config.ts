import type { Hono } from 'hono';
import type { CacheOptions, FragmentCache, PurgeRule } from '../cache/cache.ts';
import type { OriginOptions } from '../compose/front/origin-client.ts';
import type { ComposerOptions } from '../compose/options.ts';
import type { View } from '../compose/source/view.ts';
import type { DataRules } from '../data/options.ts';
import type { DataDefaults } from '../data/policy.ts';
import type { CloudCode } from '../data/triggers.ts';
import type { Layout } from '../model/layout.ts';
import type { Model } from '../model/model.ts';
import type { Database } from '../orm/database.ts';
import type { RelayOptions } from '../parse/relay/options.ts';
import type { Data } from '../site/data.ts';
import type { PageEntry, PageLayout } from '../site/page.ts';
import type { SiteView } from '../site/view.ts';
import type { Environment } from './settings.ts';

/** An app: everything about a deployment that is the same wherever it runs. */
export interface AppConfig {
  /** Chooses a set of defaults. Without one, an app has those of the first release. */
  readonly edition?: 2;
  readonly models?: readonly Model<object>[];
  readonly data?: DataDefaults;
  /** What a mistake that `selvedge check` finds does to `build`. Edition 2 stops it. */
  readonly check?: 'warn' | 'stop';
  /** By route, as in `/country/:code`. The first that matches answers. */
  readonly pages?: Readonly<Record<string, PageEntry>>;
  /** Goes around each page that is a view or a form, and around the error pages. */
  readonly layout?: PageLayout;
  /** By the names that `<fragment view>` tags use. A view made with `view` needs none unless a tag names it. */
  readonly views?: Readonly<Record<string, View<never> | SiteView>>;
  /** Text files by path, as in `/site.css`. The ending gives the content type. */
  readonly assets?: Readonly<Record<string, string>>;
  /** A site to stand in front of. It takes every request that nothing else in the app takes. */
  readonly origin?: string | OriginOptions;
  readonly fragments?: Pick<ComposerOptions, 'allowedOrigins' | 'limits' | 'errorPage'>;
  readonly cache?: Pick<CacheOptions, 'memoryBytes' | 'recheckMs'> & { readonly purge?: readonly ScheduledPurge[] };
  readonly parse?: DataRules & {
    readonly relay?: RelayOptions;
    /** Parse's Cloud Code, from `cloudCode` in `selvedge/cloud`. */
    readonly cloud?: CloudCode;
  };
  /** For classes whose Model does not say. */
  readonly storage?: Pick<
    Layout,
    'replicas' | 'minWrites' | 'bucketDown' | 'backgroundCopy' | 'maxVersions' | 'keepHistory' | 'basePath'
  > & {
    /** How many objects a query may read without returning them. */
    readonly readBudget?: number;
  };
  /** Adds routes of your own, ahead of the pages. */
  readonly routes?: (app: Hono, backend: Backend) => void;
}

/** `every` is a duration, as in `1h`. Without it, the rule applies at each run of the scheduled job. */
export type ScheduledPurge = PurgeRule & { readonly every?: string };

/** An app's data and cache, for its own routes and scripts. */
export interface Backend {
  /** Under the app's rules, as whoever you choose. */
  readonly data: Data;
  /** With no access rules, schemas or triggers. Models still apply. */
  readonly database: Database;
  readonly cache: FragmentCache;
}

/** As a function, it is called once per isolate, and can read the deployment's variables and secrets. */
export type App = AppConfig | ((env: Environment) => AppConfig);

/**
 * Gives an app its types. It is checked when it starts, together with its environment.
 *
 * @example
 * export default defineApp({ edition: 2, models: [Article], pages: { '/': latest } });
 */
export function defineApp(app: App): App {
  return app;
}

export function originOf({ origin }: AppConfig): OriginOptions | undefined {
  return typeof origin === 'string' ? { url: origin } : origin;
}
