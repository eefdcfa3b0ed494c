import type { TableRole } from '../tables.ts';
import { arnOf, concat } from './cloudformation.ts';

export const TABLE_IDS: Readonly<Record<TableRole, string>> = {
  items: 'ItemsTable',
  data: 'DataTable',
  cache: 'CacheTable',
};

const dynamodb = (...actions: string[]): string[] => actions.map((action) => `dynamodb:${action}`);

/** What the app does, and nothing else. A transaction needs the permission of each action in it. */
const GRANTS = {
  items: {
    on: arnOf(TABLE_IDS.items),
    actions: dynamodb('BatchGetItem', 'ConditionCheckItem', 'DeleteItem', 'GetItem', 'PutItem', 'Query', 'UpdateItem'),
  },
  data: {
    on: arnOf(TABLE_IDS.data),
    actions: dynamodb('DeleteItem', 'PutItem', 'Query'),
  },
  cache: { on: arnOf(TABLE_IDS.cache), actions: dynamodb('BatchGetItem', 'DeleteItem', 'PutItem', 'Query') },
  bucket: { on: arnOf('Bucket'), actions: ['s3:ListBucket'] },
  objects: { on: concat(arnOf('Bucket'), '/*'), actions: ['s3:DeleteObject', 's3:GetObject', 's3:PutObject'] },
};

export interface Statement {
  readonly Sid: string;
  readonly Effect: 'Allow';
  readonly Action: readonly string[];
  readonly Resource: object;
}

/** The IAM statements of one runtime. A Worker caches in KV, so it gets nothing on the cache table. */
export function statementsFor(runtime: 'workers' | 'lambda'): Statement[] {
  return Object.entries(GRANTS)
    .filter(([name]) => runtime === 'lambda' || name !== 'cache')
    .map(([Sid, { on, actions }]) => ({ Sid, Effect: 'Allow', Action: actions, Resource: on }));
}
