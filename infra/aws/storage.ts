import { TABLES, type Table, type TableRole, tableProperties } from '../tables.ts';
import { arnOf, concat, RETAINED, type Resource, ref, STACK_NAME, type Template } from './cloudformation.ts';
import { statementsFor, TABLE_IDS } from './permissions.ts';

function table(role: TableRole): Resource {
  const definition: Table = TABLES[role];
  const { expiresAt, durable } = definition;
  return {
    Type: 'AWS::DynamoDB::Table',
    ...(durable && RETAINED),
    Properties: {
      ...tableProperties(definition),
      TableName: concat(STACK_NAME, `-${role}`),
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: durable },
      TimeToLiveSpecification: expiresAt && { AttributeName: expiresAt, Enabled: true },
    },
  };
}

// Unversioned: no key is overwritten, Selvedge keeps history itself, and a purge must leave nothing behind.
const bucket: Resource = {
  Type: 'AWS::S3::Bucket',
  ...RETAINED,
  Properties: {
    BucketName: concat(STACK_NAME, '-', ref('AWS::AccountId')),
    BucketEncryption: {
      ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: 'AES256' } }],
    },
    OwnershipControls: { Rules: [{ ObjectOwnership: 'BucketOwnerEnforced' }] },
    PublicAccessBlockConfiguration: {
      BlockPublicAcls: true,
      BlockPublicPolicy: true,
      IgnorePublicAcls: true,
      RestrictPublicBuckets: true,
    },
    LifecycleConfiguration: {
      Rules: [
        { Id: 'unfinished-uploads', Status: 'Enabled', AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 } },
        // Moves only objects of 128 KB or more, and reading them stays immediate.
        {
          Id: 'large-objects',
          Status: 'Enabled',
          Transitions: [{ StorageClass: 'INTELLIGENT_TIERING', TransitionInDays: 30 }],
        },
      ],
    },
  },
};

const bucketPolicy: Resource = {
  Type: 'AWS::S3::BucketPolicy',
  ...RETAINED,
  Properties: {
    Bucket: ref('Bucket'),
    PolicyDocument: {
      Version: '2012-10-17',
      Statement: [
        {
          Effect: 'Deny',
          Principal: '*',
          Action: 's3:*',
          Resource: [arnOf('Bucket'), concat(arnOf('Bucket'), '/*')],
          Condition: { Bool: { 'aws:SecureTransport': 'false' } },
        },
      ],
    },
  },
};

// The user has no access key here: one made by CloudFormation would be readable in the stack's outputs.
const workerUser: Resource = {
  Type: 'AWS::IAM::User',
  Properties: {
    UserName: concat(STACK_NAME, '-worker'),
    Policies: [
      { PolicyName: 'storage', PolicyDocument: { Version: '2012-10-17', Statement: statementsFor('workers') } },
    ],
  },
};

/** The tables, the bucket and the Worker's user: all of AWS that an app on Cloudflare needs. */
export function storageTemplate(): Template {
  const roles = Object.keys(TABLES) as TableRole[];
  return {
    Resources: {
      ...Object.fromEntries(roles.map((role) => [TABLE_IDS[role], table(role)])),
      Bucket: bucket,
      BucketPolicy: bucketPolicy,
      WorkerUser: workerUser,
    },
    Outputs: {
      BucketName: { Description: 'The value of SELVEDGE_S3_BUCKET', Value: ref('Bucket') },
      WorkerUserName: { Description: "The user whose access key is the Worker's", Value: ref('WorkerUser') },
    },
  };
}
