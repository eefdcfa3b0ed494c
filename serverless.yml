# For osls and Serverless Framework v4. `npm run build` writes the files under dist/ that are named here.
service: selvedge
configValidationMode: error

custom:
  # One JSON secret in Secrets Manager, named as the stack is. CloudFormation reads it; no file here holds a value.
  secret: resolve:secretsmanager:${self:service}-${sls:stage}:SecretString

provider:
  name: aws
  stage: staging
  region: us-east-1
  runtime: nodejs24.x
  architecture: arm64
  memorySize: 1024
  logRetentionInDays: 30
  versionFunctions: false
  iam:
    role:
      statements: ${file(dist/aws/lambda-permissions.json)}
  environment:
    SELVEDGE_APP_ID: ${self:service}-${sls:stage}
    SELVEDGE_ITEMS_TABLE: !Ref ItemsTable
    SELVEDGE_DATA_TABLE: !Ref DataTable
    SELVEDGE_CACHE_TABLE: !Ref CacheTable
    SELVEDGE_S3_BUCKET: !Ref Bucket
    SELVEDGE_MASTER_KEY: '{{${self:custom.secret}:SELVEDGE_MASTER_KEY}}'
    SELVEDGE_B2_BUCKET: '{{${self:custom.secret}:SELVEDGE_B2_BUCKET}}'
    SELVEDGE_B2_ENDPOINT: '{{${self:custom.secret}:SELVEDGE_B2_ENDPOINT}}'
    SELVEDGE_B2_REGION: '{{${self:custom.secret}:SELVEDGE_B2_REGION}}'
    SELVEDGE_B2_KEY_ID: '{{${self:custom.secret}:SELVEDGE_B2_KEY_ID}}'
    SELVEDGE_B2_APPLICATION_KEY: '{{${self:custom.secret}:SELVEDGE_B2_APPLICATION_KEY}}'
    # When a Worker serves the same tables, share its cache, so that a write on either side expires fragments on both.
    # SELVEDGE_KV_ACCOUNT_ID: '{{${self:custom.secret}:SELVEDGE_KV_ACCOUNT_ID}}'
    # SELVEDGE_KV_NAMESPACE_ID: '{{${self:custom.secret}:SELVEDGE_KV_NAMESPACE_ID}}'
    # SELVEDGE_KV_API_TOKEN: '{{${self:custom.secret}:SELVEDGE_KV_API_TOKEN}}'

package:
  excludeDevDependencies: false
  patterns: ['!**', 'dist/lambda/**']

functions:
  app:
    # In a region without response streaming, use the export `handler` and invokeMode BUFFERED.
    handler: dist/lambda/index.streamHandler
    timeout: 30
    url:
      invokeMode: RESPONSE_STREAM
  scheduled:
    handler: dist/lambda/index.scheduled
    timeout: 55
    # The next minute's run carries on from the stored cursor.
    maximumRetryAttempts: 0
    maximumEventAge: 60
    events:
      - schedule: rate(1 minute)

resources:
  - ${file(dist/aws/storage.json)}
  - ${file(dist/aws/alarms.json)}
