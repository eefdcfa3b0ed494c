import { ConfigError } from '../../base/errors.ts';
import type { Connection } from '../../store/remote/connection.ts';

/** Where a Parse server is, and how to call it. */
export interface AppOptions extends Omit<Connection, 'url'> {
  /** The mount point: a URL, a path on this origin, or `example.com/parse`. */
  readonly host: string;
  /** For a `host` without a scheme. True by default. */
  readonly https?: boolean;
}

/** What one call may add to its App. */
export interface CallOptions extends Pick<Connection, 'sessionToken' | 'signal' | 'timeout' | 'retries'> {
  /** The App's master key is sent only when this is set. */
  readonly useMasterKey?: boolean;
}

/**
 * A Parse server: Selvedge or any other. It holds no user and no cache, so one App can serve many visitors.
 *
 * @example
 * const app = new App({ host: 'https://example.com/parse', applicationId: 'selvedge' });
 * const leaders = await Query.find(app, 'Player', Query.greaterThan({}, 'score', 5));
 */
export class App {
  readonly #connection: Connection;

  constructor({ host, https = true, ...rest }: AppOptions) {
    if (!host || !rest.applicationId) throw new ConfigError('An App needs a host and an applicationId.');
    const url = /^(https?:)?\//.test(host) ? host : `http${https ? 's' : ''}://${host}`;
    this.#connection = { ...rest, url: url.replace(/\/$/, '') };
  }

  /** The settings for one caller, as `remoteStore` takes them. */
  connection({ useMasterKey, ...options }: CallOptions = {}): Connection {
    const { masterKey, ...connection } = this.#connection;
    if (useMasterKey && !masterKey) throw new ConfigError('useMasterKey needs an App with a masterKey.');
    return { ...connection, ...options, ...(useMasterKey && { masterKey }) };
  }
}
