// Run as `node test/formats/record.ts N` when format N is released. A recording is never made again or edited.
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { paginateScan } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';
import { writeSample } from './sample.ts';

const stack = await startStack({ runtime: 'lambda', app: 'empty' });
const { dynamo, b2, tables, bucket: Bucket } = stack.cloud;
await writeSample(parseCalls(stack), stack);
await stack.scheduled();

const recording = { items: [], data: [], files: {} };
for (const table of ['items', 'data']) {
  for await (const { Items } of paginateScan({ client: dynamo }, { TableName: tables[table] }))
    recording[table].push(...Items);
}
for (const { Key } of (await b2.send(new ListObjectsV2Command({ Bucket }))).Contents) {
  recording.files[Key] = await (await b2.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToString('base64');
}
await stack.close();
writeFileSync(new URL(`format-${process.argv[2]}.json.gz`, import.meta.url), gzipSync(JSON.stringify(recording)), {
  flag: 'wx',
});
