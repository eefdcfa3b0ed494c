/** A DynamoDB table with string keys and no secondary index. */
export interface Table {
  readonly hashKey: string;
  readonly rangeKey: string;
  /** The attribute, in epoch seconds, after which DynamoDB may delete a row. */
  readonly expiresAt?: string;
  /** Whether the rows exist nowhere else in DynamoDB, and so are backed up and outlive the stack. */
  readonly durable: boolean;
}

/** The one definition of the tables, from which the local cloud and CloudFormation both create them. */
export const TABLES = {
  items: { hashKey: 'PK', rangeKey: 'SK', expiresAt: 'ExpiresAt', durable: true },
  data: { hashKey: 'ItemID', rangeKey: 'Path', durable: true },
  cache: { hashKey: 'PK', rangeKey: 'SK', expiresAt: 'ExpiresAt', durable: false },
} as const satisfies Record<string, Table>;

export type TableRole = keyof typeof TABLES;

export interface TableProperties {
  readonly BillingMode: 'PAY_PER_REQUEST';
  readonly AttributeDefinitions: { AttributeName: string; AttributeType: 'S' }[];
  readonly KeySchema: { AttributeName: string; KeyType: 'HASH' | 'RANGE' }[];
}

/** What CreateTable and AWS::DynamoDB::Table spell alike. */
export function tableProperties({ hashKey, rangeKey }: Table): TableProperties {
  return {
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: [hashKey, rangeKey].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
    KeySchema: [
      { AttributeName: hashKey, KeyType: 'HASH' },
      { AttributeName: rangeKey, KeyType: 'RANGE' },
    ],
  };
}
