import type { Statement } from '../../infra/aws/permissions.ts';
import type { Call } from '../../infra/local/service.ts';

const IN_TRANSACTION = {
  Get: 'GetItem',
  Put: 'PutItem',
  Update: 'UpdateItem',
  Delete: 'DeleteItem',
  ConditionCheck: 'ConditionCheckItem',
};

/** The S3 operations whose IAM action has another name. */
const S3_ACTIONS = {
  HeadObject: 'GetObject',
  DeleteObjects: 'DeleteObject',
  HeadBucket: 'ListBucket',
  ListObjectsV2: 'ListBucket',
  ListObjectVersions: 'ListBucketVersions',
};

const onTable = (name, action) => `dynamodb:${action} on ${name.split('-').at(-1)}`;

function needs({ service, operation, input, body }: Call): string[] {
  if (service === 'b2') return [];
  if (service === 's3') {
    const isByVersion = input.versionId || (operation === 'DeleteObjects' && body.includes('<VersionId>'));
    const action = `${S3_ACTIONS[operation] ?? operation}${isByVersion ? 'Version' : ''}`;
    return [`s3:${action} on ${action.includes('Bucket') ? 'bucket' : 'objects'}`];
  }
  if (input.TransactItems) {
    return input.TransactItems.flatMap(Object.entries).map(([kind, { TableName }]) =>
      onTable(TableName, IN_TRANSACTION[kind]),
    );
  }
  const tables = input.RequestItems ? Object.keys(input.RequestItems) : [input.TableName ?? 'account'];
  return tables.map((name) => onTable(name, operation));
}

/** What IAM would have to allow for these requests, as sorted lines such as "dynamodb:Query on items". */
export function permissionsUsed(requests: readonly Call[]): string[] {
  return [...new Set(requests.flatMap(needs))].sort();
}

/** What a policy allows, in the same form. Each statement's Sid names its resource. */
export function permissionsGranted(statements: readonly Statement[]): string[] {
  return statements.flatMap(({ Sid, Action }) => Action.map((action) => `${action} on ${Sid}`)).sort();
}
