// What a local cloud holds, as a file that is never made again or edited.
import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { BatchWriteItemCommand, paginateScan } from '@aws-sdk/client-dynamodb';
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand } from '@aws-sdk/client-s3';

const TABLES = ['items', 'data'];
const fileOf = (name) => new URL(`${name}.json.gz`, import.meta.url);

/** `notes` are kept beside the rows and the files. */
export async function saveRecording(name, { dynamo, b2, tables, bucket: Bucket }, notes = {}) {
  const recording = { items: [], data: [], files: {}, ...notes };
  for (const table of TABLES) {
    for await (const { Items } of paginateScan({ client: dynamo }, { TableName: tables[table] }))
      recording[table].push(...Items);
  }
  for (const { Key } of (await b2.send(new ListObjectsV2Command({ Bucket }))).Contents) {
    recording.files[Key] = await (await b2.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToString(
      'base64',
    );
  }
  writeFileSync(fileOf(name), gzipSync(JSON.stringify(recording)), { flag: 'wx' });
}

/** Fills an empty cloud: its tables and both buckets, or else B2 alone. Gives the recording. */
export async function loadRecording(name, { dynamo, s3, b2, tables, bucket: Bucket }, hasTables = true) {
  const recording = JSON.parse(gunzipSync(readFileSync(fileOf(name))));
  for (const [Key, content] of Object.entries(recording.files)) {
    for (const client of hasTables ? [s3, b2] : [b2]) {
      await client.send(new PutObjectCommand({ Bucket, Key, Body: Buffer.from(content, 'base64') }));
    }
  }
  for (const table of hasTables ? TABLES : []) {
    const puts = recording[table].map((Item) => ({ PutRequest: { Item } }));
    while (puts.length > 0)
      await dynamo.send(new BatchWriteItemCommand({ RequestItems: { [tables[table]]: puts.splice(0, 25) } }));
  }
  return recording;
}
