import { type Engine, type Input, rowPrefix, TABLE_PREFIX } from './engine.ts';
import { invalid, isRefusal, refusal } from './errors.ts';
import { failedItem, transactGetItems, transactWriteItems } from './transactions.ts';

type Operation = (engine: Engine, input: Input, now: number) => Input;

function plain(name: string): Operation {
  return (engine, input) => engine.run(name, engine.validate(name, input));
}

function singleItem(name: string): Operation {
  return (engine, input) => {
    const validated = engine.validate(name, input);
    const location = engine.locate(validated);
    try {
      return engine.run(name, validated);
    } catch (error) {
      const type = 'ConditionalCheckFailedException';
      throw isRefusal(error, type)
        ? refusal(type, error.message, failedItem(input, engine.ledger.get(location)))
        : error;
    }
  };
}

const query: Operation = (engine, input) => {
  const validated = engine.validate('Query', input);
  const { ExclusiveStartKey: Key, ...fromStart } = validated;
  if (!Key || !/[\u{10000}-\u{10ffff}]/u.test(JSON.stringify([Key, validated.KeyConditions])))
    return engine.run('Query', validated);
  // dynalite checks the start key against the range in UTF-16 order, which is wrong above U+FFFF.
  const { TableName } = input;
  const start = engine.locate({ TableName, Key }).slice(rowPrefix(String(TableName)).length);
  return engine.run('Query', fromStart, input.ScanIndexForward === false ? { lt: start } : { gt: start });
};

const createTable: Operation = (engine, input, now) => {
  const { BillingMode, ...table } = engine.validate('CreateTable', input);
  if (table.GlobalSecondaryIndexes || table.LocalSecondaryIndexes) {
    throw invalid('The local cloud has no secondary indexes');
  }
  if (engine.ledger.get(TABLE_PREFIX + table.TableName)) {
    throw refusal('ResourceInUseException', `Table already exists: ${table.TableName}`);
  }
  const TableDescription = {
    ...table,
    TableArn: `arn:aws:dynamodb:us-east-1:000000000000:table/${table.TableName}`,
    TableStatus: 'ACTIVE',
    CreationDateTime: now / 1000,
    BillingModeSummary: { BillingMode: BillingMode ?? 'PROVISIONED' },
  };
  engine.ledger.set(TABLE_PREFIX + table.TableName, TableDescription);
  return { TableDescription };
};

const deleteTable: Operation = (engine, { TableName }) => {
  const table = engine.table(TableName);
  engine.ledger.clear(rowPrefix(table.TableName));
  engine.ledger.set(TABLE_PREFIX + TableName, undefined);
  return { TableDescription: { ...table, TableStatus: 'DELETING' } };
};

const updateTimeToLive: Operation = (engine, { TableName, TimeToLiveSpecification }) => {
  const { Enabled, AttributeName } = (TimeToLiveSpecification ?? {}) as Input;
  const expiresAt = Enabled ? AttributeName : undefined;
  engine.ledger.set(TABLE_PREFIX + TableName, { ...engine.table(TableName), expiresAt });
  return { TimeToLiveSpecification };
};

const describeTimeToLive: Operation = (engine, { TableName }) => {
  const AttributeName = engine.table(TableName).expiresAt;
  return { TimeToLiveDescription: { TimeToLiveStatus: AttributeName ? 'ENABLED' : 'DISABLED', AttributeName } };
};

export const OPERATIONS: ReadonlyMap<string, Operation> = new Map(
  Object.entries<Operation>({
    GetItem: singleItem('GetItem'),
    PutItem: singleItem('PutItem'),
    UpdateItem: singleItem('UpdateItem'),
    DeleteItem: singleItem('DeleteItem'),
    BatchGetItem: plain('BatchGetItem'),
    BatchWriteItem: plain('BatchWriteItem'),
    Query: query,
    Scan: plain('Scan'),
    TransactGetItems: transactGetItems,
    TransactWriteItems: transactWriteItems,
    CreateTable: createTable,
    DeleteTable: deleteTable,
    DescribeTable: (engine, { TableName }) => ({ Table: engine.table(TableName) }),
    ListTables: ({ ledger }) => ({ TableNames: [...ledger.entries(TABLE_PREFIX)].map(([name]) => name) }),
    UpdateTimeToLive: updateTimeToLive,
    DescribeTimeToLive: describeTimeToLive,
  }),
);
