import { join } from 'node:path';
import { type Table, tableProperties } from '../../tables.ts';
import type { Call, Reply, Service } from '../service.ts';
import { Ledger } from '../storage/ledger.ts';
import { Engine, type Input, rowPrefix, TABLE_PREFIX, type TableDescription } from './engine.ts';
import { isRefusal, jsonReply, refusal } from './errors.ts';
import { type Item, TOKEN_LIFETIME_MS } from './limits.ts';
import { OPERATIONS } from './operations.ts';
import { TOKEN_PREFIX, type Token } from './transactions.ts';

export interface DynamoService extends Service {
  ensureTable(name: string, table: Table): void;
  /** Deletes what is past its time to live, as DynamoDB does some time in the days after. */
  expire(): void;
}

function parseInput(body: Buffer): Input {
  try {
    return { ...JSON.parse(body.toString()) };
  } catch {
    return {};
  }
}

function expire(ledger: Ledger, now: number): void {
  const deleteWhere = <T>(prefix: string, isExpired: (value: T) => boolean): void => {
    const expired = [...ledger.entries<T>(prefix)].filter(([, value]) => isExpired(value));
    for (const [key] of expired) ledger.set(prefix + key, undefined);
  };
  deleteWhere<Token>(TOKEN_PREFIX, ({ usedAt }) => now - usedAt >= TOKEN_LIFETIME_MS);
  for (const [name, { expiresAt }] of [...ledger.entries<TableDescription>(TABLE_PREFIX)]) {
    if (expiresAt) deleteWhere<Item>(rowPrefix(name), (item) => Number(item[expiresAt]?.N) * 1000 < now);
  }
}

/** DynamoDB, in memory or persisted in `folder`. Each request is one commit. */
export function dynamoService(folder: string | undefined, now: () => number): DynamoService {
  const ledger = new Ledger(folder && join(folder, 'journal.jsonl'));
  const engine = new Engine(ledger);

  function perform(name: string, input: Input): Input {
    const operation = OPERATIONS.get(name);
    if (!operation) throw refusal('UnknownOperationException', `The local cloud does not emulate "${name}"`);
    return ledger.atomically(() => operation(engine, input, now()));
  }

  function answer({ operation, input, headers }: Call): Reply {
    try {
      if (!headers.authorization) throw refusal('MissingAuthenticationTokenException', 'The request is not signed');
      return jsonReply(200, perform(operation, input));
    } catch (error) {
      if (isRefusal(error)) return jsonReply(error.statusCode, error.body);
      throw error;
    }
  }

  return {
    read({ headers }, body) {
      const operation = String(headers['x-amz-target']).split('.')[1] ?? '';
      return { service: 'dynamodb', operation, input: parseInput(body), headers, body };
    },
    answer,
    ensureTable(name, table) {
      if (!ledger.get(TABLE_PREFIX + name)) perform('CreateTable', { TableName: name, ...tableProperties(table) });
      const TimeToLiveSpecification = { Enabled: table.expiresAt !== undefined, AttributeName: table.expiresAt };
      perform('UpdateTimeToLive', { TableName: name, TimeToLiveSpecification });
    },
    expire: () => ledger.atomically(() => expire(ledger, now())),
    erase: () => ledger.atomically(() => ledger.clear('')),
    close: () => ledger.close(),
  };
}
