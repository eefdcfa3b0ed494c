import type { Bytes } from '../base/bytes.ts';
import type { Log } from '../base/host.ts';
import type { FragmentCache } from '../cache/cache.ts';
import type { Composer } from '../compose/composer.ts';
import type { DataService } from '../data/service.ts';
import type { Layout } from '../model/layout.ts';
import type { Database } from '../orm/database.ts';
import type { PageEntry, PageLayout } from '../site/page.ts';
import type { ReplicatedStore } from '../store/buckets/replicated-store.ts';
import type { Store } from '../store/store.ts';
import type { Check } from './check.ts';

/** What the console needs of the app that serves it. */
export interface ConsoleHost {
  readonly service: DataService;
  readonly database: Database;
  readonly store: ReplicatedStore;
  readonly primary?: Store;
  readonly cache: FragmentCache;
  readonly cacheTier: { readonly name: 'memory' | 'kv' | 'dynamo' };
  readonly composer: Composer;
  readonly config: {
    readonly pages?: Readonly<Record<string, PageEntry>>;
    readonly layout?: PageLayout;
    readonly storage?: Pick<Layout, 'bucketDown'>;
  };
  readonly settings: {
    readonly appId: string;
    readonly masterKey: string;
    readonly dataTable: string;
    readonly buckets: readonly { readonly name: string; readonly bucket: string }[];
  };
  readonly log: Log;
  requestId(): string | undefined;
  /** Runs the probes of `selvedge doctor`. */
  examine(): Promise<Check[]>;
  /** A request's body, within the limit of the admin routes. */
  readBody(request: Request, what: string): Promise<Bytes>;
}
