import {
  BatchGetItemCommand,
  type ConsumedCapacity,
  type DynamoDBClient,
  GetItemCommand,
  QueryCommand,
  type QueryCommandInput,
  type TransactWriteItem,
  TransactWriteItemsCommand,
  type Update,
  UpdateItemCommand,
} from '@aws-sdk/client-dynamodb';
import { backOff } from '../../base/backoff.ts';
import { messageOf, UnavailableError, UnknownOutcomeError } from '../../base/errors.ts';
import type { Log } from '../../base/host.ts';
import { randomId } from '../../base/id.ts';
import { inParallel, slices } from '../../base/parallel.ts';
import type { CommitOptions } from '../store.ts';
import { dynamoRefusalOf, failureOf } from './failure.ts';
import type { Key } from './format/keys.ts';
import { keyRow, type TableRow, toTableRow } from './format/rows.ts';
import { BATCH_GET_KEYS, REQUEST_ATTEMPTS, REQUEST_TIMEOUT_MS } from './limits.ts';

export interface DynamoSettings extends Pick<CommitOptions, 'admit'> {
  readonly client: Pick<DynamoDBClient, 'send'>;
  readonly itemsTable: string;
  readonly dataTable: string;
  readonly readBudget: number;
  readonly now: () => number;
  readonly log: Log;
  /** When the request that is being served must have its answer. */
  readonly deadline?: (() => number | undefined) | undefined;
}

/** Rows of one partition, in the order of their sort keys. Both bounds are inclusive. */
export interface CallScope {
  readonly table?: 'data';
  readonly partition: string;
  readonly low?: string;
  readonly high?: string;
  readonly descending?: boolean;
  /** The attributes to return. All if omitted. */
  readonly attributes?: readonly string[];
}

export interface RowPage {
  readonly rows: TableRow[];
  /** Where the next page starts, if there may be one. */
  readonly next: TableRow | undefined;
}

type Options = { readonly abortSignal: AbortSignal };

/** The signal is made when it is read: a client that keeps the deadline itself need not pay for a timer. */
const WITH_DEADLINE: Options = {
  get abortSignal() {
    return AbortSignal.timeout(REQUEST_TIMEOUT_MS);
  },
};

const READ = { ConsistentRead: true, ReturnConsumedCapacity: 'TOTAL' } as const;

/** The requests of one operation of the Store: retried, consistent and counted. */
export class DynamoConnection {
  readonly settings: DynamoSettings;
  requests = 0;
  rowsRead = 0;
  capacityUnits = 0;

  constructor(settings: DynamoSettings) {
    this.settings = settings;
  }

  async get(key: Key): Promise<TableRow | undefined> {
    const command = new GetItemCommand({ ...READ, TableName: this.settings.itemsTable, Key: keyRow(key) });
    const { Item, ConsumedCapacity } = await this.#retry((options) => this.settings.client.send(command, options));
    this.#count(Item ? 1 : 0, ConsumedCapacity);
    return Item;
  }

  /** Some attributes of each row that exists, in no order. The keys must differ. */
  async getMany(keys: readonly Key[], attributes: readonly string[]): Promise<TableRow[]> {
    const batches = slices(keys.map(keyRow), BATCH_GET_KEYS);
    return (await inParallel(batches, (batch) => this.#getBatch(batch, attributes))).flat();
  }

  async page(scope: CallScope, limit?: number, start?: TableRow): Promise<RowPage> {
    const command = new QueryCommand({ ...this.#queryInput(scope), Limit: limit, ExclusiveStartKey: start });
    const output = await this.#retry((options) => this.settings.client.send(command, options));
    const rows = output.Items ?? [];
    this.#count(rows.length, output.ConsumedCapacity);
    return { rows, next: output.LastEvaluatedKey };
  }

  /** The rows of `scope`, up to `limit`, over as many pages as they take. */
  async list(scope: CallScope, limit?: number): Promise<TableRow[]> {
    let { rows, next } = await this.page(scope, limit);
    while (next && rows.length !== limit) {
      const page = await this.page(scope, limit && limit - rows.length, next);
      rows = rows.concat(page.rows);
      next = page.next;
    }
    return rows;
  }

  /** An update that is safe to repeat. False if its condition did not hold. */
  async update(update: Update): Promise<boolean> {
    try {
      await this.#retry((options) => this.settings.client.send(new UpdateItemCommand(update), options));
      return true;
    } catch (error) {
      if (error instanceof UnavailableError && failureOf(error.cause).failed.length > 0) return false;
      throw error;
    }
  }

  /**
   * Returns the positions of the actions whose conditions failed: none, if it was applied. After a lost reply the same
   * token is sent again, so that DynamoDB applies it once. If that never succeeds, the outcome is unknown.
   */
  async transact(actions: readonly TransactWriteItem[]): Promise<readonly number[]> {
    let token = randomId(32);
    let inDoubt = false;
    for (let attempt = 0; ; attempt++) {
      const command = new TransactWriteItemsCommand({ TransactItems: [...actions], ClientRequestToken: token });
      try {
        await this.settings.client.send(command, this.#begin());
        return [];
      } catch (cause) {
        const { failed, doubtful } = failureOf(cause);
        inDoubt ||= doubtful;
        if (failed.length > 0 || !this.#mayRetry(cause, attempt)) {
          if (inDoubt)
            throw new UnknownOutcomeError(`DynamoDB did not confirm a write: ${messageOf(cause)}`, { cause });
          if (failed.length > 0) return failed;
          throw dynamoRefusalOf(cause);
        }
      }
      if (!inDoubt) token = randomId(32);
      await backOff(attempt);
    }
  }

  /** A transaction that no caller's data hangs on, so that not knowing its outcome is only a failure to get on. */
  async attempt(actions: readonly TransactWriteItem[]): Promise<boolean> {
    try {
      return (await this.transact(actions)).length === 0;
    } catch (error) {
      if (!(error instanceof UnknownOutcomeError)) throw error;
      if (failureOf(error.cause).failed.length > 0) return false;
      throw dynamoRefusalOf(error.cause);
    }
  }

  async #getBatch(keys: TableRow[], attributes: readonly string[]): Promise<TableRow[]> {
    const { client, itemsTable } = this.settings;
    const projection = {
      ProjectionExpression: attributes.map((name) => `#${name}`).join(),
      ExpressionAttributeNames: Object.fromEntries(attributes.map((name) => [`#${name}`, name])),
    };
    const rows: TableRow[] = [];
    let stalls = 0;
    for (let left = keys; left.length > 0; ) {
      const command = new BatchGetItemCommand({
        RequestItems: { [itemsTable]: { Keys: left, ConsistentRead: true, ...projection } },
        ReturnConsumedCapacity: 'TOTAL',
      });
      const output = await this.#retry((options) => client.send(command, options));
      const found = output.Responses?.[itemsTable] ?? [];
      rows.push(...found);
      this.#count(found.length, output.ConsumedCapacity?.[0]);
      const unprocessed = output.UnprocessedKeys?.[itemsTable]?.Keys ?? [];
      if (unprocessed.length === left.length && !this.#hasTime(stalls++)) {
        throw new UnavailableError('DynamoDB is too busy to finish a read: try again.');
      }
      left = unprocessed;
      if (left.length > 0) await backOff(stalls);
    }
    return rows;
  }

  #queryInput({ table, partition, low, high, descending, attributes = [] }: CallScope): QueryCommandInput {
    const range = low && high ? '#s BETWEEN :low AND :high' : low ? '#s >= :low' : high && '#s <= :high';
    return {
      ...READ,
      TableName: table ? this.settings.dataTable : this.settings.itemsTable,
      KeyConditionExpression: range ? `#p = :p AND ${range}` : '#p = :p',
      ProjectionExpression: attributes.map((_, i) => `#a${i}`).join() || undefined,
      ExpressionAttributeNames: {
        '#p': table ? 'ItemID' : 'PK',
        ...(range && { '#s': table ? 'Path' : 'SK' }),
        ...Object.fromEntries(attributes.map((name, i) => [`#a${i}`, name])),
      },
      ExpressionAttributeValues: toTableRow({
        ':p': partition,
        ...(low && { ':low': low }),
        ...(high && { ':high': high }),
      }),
      ScanIndexForward: !descending,
    };
  }

  async #retry<T>(send: (options: Options) => Promise<T>): Promise<T> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await send(this.#begin());
      } catch (error) {
        if (!this.#mayRetry(error, attempt)) throw dynamoRefusalOf(error);
      }
      await backOff(attempt);
    }
  }

  #mayRetry(error: unknown, attempt: number): boolean {
    const { transient, throttled } = failureOf(error);
    return throttled ? this.#hasTime(attempt) : transient && attempt + 1 < REQUEST_ATTEMPTS;
  }

  /** Units come back by the second, so throttling is waited out for as long as the caller can wait. */
  #hasTime(attempt: number): boolean {
    return attempt + 1 < REQUEST_ATTEMPTS || Date.now() < (this.settings.deadline?.() ?? 0);
  }

  #begin(): Options {
    this.requests++;
    return WITH_DEADLINE;
  }

  #count(rows: number, capacity: ConsumedCapacity | undefined): void {
    this.rowsRead += rows;
    this.capacityUnits += capacity?.CapacityUnits ?? 0;
  }
}
