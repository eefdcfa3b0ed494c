import { nativePatterns, type PatternEngine } from '../query/pattern.ts';
import { ConnectedStore, type ConnectionOptions, type Connections } from '../store/buckets/connected-store.ts';
import { Database } from './database.ts';

export interface RepositoryFactoryOptions extends ConnectionOptions {
  /** The engine for regular expressions in queries. JavaScript's own by default, which is not safe for strangers' patterns. */
  readonly patterns?: PatternEngine;
}

export interface RepositoryFactory {
  /** For commits across types, events and `maintain`. */
  readonly database: Database;
  /** The Repository of a type definition or a Model. */
  readonly repository: Database['repository'];
}

/** Repositories whose objects and indexes live in every one of `connections`. */
export function repositoryFactory(connections: Connections, options: RepositoryFactoryOptions = {}): RepositoryFactory {
  const database = new Database(new ConnectedStore(connections, options, options.patterns ?? nativePatterns));
  return { database, repository: database.repository.bind(database) };
}
