import { ConfigError } from '../base/errors.ts';
import type { Host } from '../base/host.ts';
import type { Database } from '../orm/database.ts';
import type { ChangeFeed } from '../store/feed/change-feed.ts';
import type { ClassPermissions } from './access/permissions.ts';
import type { Files } from './files.ts';
import type { JobsByName } from './jobs/job.ts';
import type { AuthProvider, DataDefaults, Mailer, Policy, PushAdapter } from './policy.ts';
import type { CloudFunction, Triggers } from './triggers.ts';
import type { Upstream } from './upstream.ts';
import { isUsableCost } from './users/passwords.ts';

/** What an app says of its data. */
export interface DataRules {
  readonly policy?: Policy;
  /** Class-level permissions by class. They take the place of any given through the schema API. */
  readonly permissions?: Readonly<Record<string, ClassPermissions>>;
  readonly functions?: Readonly<Record<string, CloudFunction>>;
  /** By class. */
  readonly triggers?: Readonly<Record<string, Triggers>>;
  readonly jobs?: JobsByName;
  readonly authProviders?: Readonly<Record<string, AuthProvider>>;
  readonly mailer?: Mailer;
  readonly push?: { readonly adapter: PushAdapter };
}

export interface DataOptions extends DataRules, Partial<Host> {
  readonly database: Database;
  /** The instance's readers of the change log, if it has others who share them. */
  readonly feed?: ChangeFeed;
  readonly appId: string;
  readonly masterKey: string;
  /** The site's origin, as in `https://example.com`. Links in mail need it; file URLs otherwise follow the request. */
  readonly publicUrl?: string;
  readonly defaults?: DataDefaults;
  readonly files?: Files;
  readonly upstream?: Upstream;
  /** A request's IP address, as the platform gives it. */
  readonly addressOf?: (request: Request) => string | undefined;
}

export function checkDataOptions({ appId, masterKey, mailer, publicUrl, policy }: DataOptions): void {
  if (!appId || !masterKey) throw new ConfigError('The Parse API needs an appId and a masterKey.');
  if (mailer && !publicUrl) {
    throw new ConfigError('A mailer needs publicUrl: links in mail must not trust the Host header of a request.');
  }
  if (policy?.scrypt && !isUsableCost(policy.scrypt)) {
    throw new ConfigError('policy.scrypt must fit a Worker: N a power of two, N·r at most 2^17, N·r·p at most 2^20.');
  }
  if (policy?.verifyEmails && !mailer) throw new ConfigError('verifyEmails needs a mailer.');
}
