import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import type { Log } from '../../base/host.ts';
import { refKey } from '../../model/stored-object.ts';
import { project } from '../../query/project.ts';
import type { Store } from '../store.ts';
import { Catalog } from './catalog.ts';
import { readChangeLog } from './change-log.ts';
import { DynamoConnection, type DynamoSettings } from './connection.ts';
import { READ_BUDGET } from './limits.ts';
import { maintain } from './maintain.ts';
import { countObjects, tallyObjects } from './query/count.ts';
import { findObjects } from './query/find.ts';
import { loadObjects } from './read/load.ts';
import { commit, type WriteOrigins } from './write/commit.ts';

/** The client and the two tables of `dynamoStore`. */
export interface DynamoStoreOptions {
  /** The Store retries by itself, so a client with `maxAttempts: 1` is best. */
  readonly client: Pick<DynamoDBClient, 'send'>;
  readonly itemsTable: string;
  readonly dataTable: string;
  /** How many objects a query may read without returning them, before it fails. 10,000 by default. */
  readonly readBudget?: number;
  /** Gives the time until which a throttled request is sent again. Without one, it is sent 8 times. */
  readonly deadline?: () => number | undefined;
  readonly log?: Log;
  readonly now?: () => number;
}

/** A Store in two DynamoDB tables: one row for each leaf of an object, and an index on every path. */
export function dynamoStore(options: DynamoStoreOptions): Store & Required<Pick<Store, 'maintain'>> {
  const { client, itemsTable, dataTable, readBudget = READ_BUDGET, log = () => {}, now = Date.now } = options;
  const settings: DynamoSettings = { client, itemsTable, dataTable, readBudget, log, now, deadline: options.deadline };
  const catalog = new Catalog();
  const origins: WriteOrigins = new WeakMap();
  const connect = (): DynamoConnection => new DynamoConnection(settings);

  return {
    async get(refs, { keys, removed } = {}) {
      const found = await loadObjects(connect(), refs, keys);
      return refs.map((ref) => {
        const loaded = found.get(refKey(ref));
        if (!loaded?.object || (loaded.object.removed && !removed)) return undefined;
        if (!keys) origins.set(loaded.object, loaded);
        return project(loaded.object, keys);
      });
    },
    find: (query) => (query.tally ? tallyObjects : findObjects)(connect(), catalog, query),
    count: (query) => countObjects(connect(), catalog, query),
    commit: (writes, { admit } = {}) => commit(new DynamoConnection({ ...settings, admit }), catalog, writes, origins),
    changes: (className, from) => readChangeLog(connect(), catalog, className, from),
    classes: async () => (await catalog.list(connect())).map(({ record }) => record.className),
    define: (className, layout) => void catalog.layouts.set(className, layout),
    maintain: (slice) => maintain(connect(), catalog, slice),
  };
}
