import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { unescape as decodePath } from 'node:querystring';
import type { Call, Reply, Service } from '../service.ts';
import { openBlobs } from '../storage/blobs.ts';
import { Ledger } from '../storage/ledger.ts';
import { Bucket, OBJECT_PREFIX, type Storage, type StoredObject } from './bucket.ts';
import type { Dialect } from './dialects.ts';
import { listObjects, listObjectVersions } from './listings.ts';
import { deleteObject, deleteObjects, getObject, putObject } from './objects.ts';
import { S3Error, xmlReply } from './xml.ts';

export interface BucketService extends Service {
  ensureBucket(name: string): void;
}

function createBucket(bucket: Bucket): Reply {
  bucket.exists = true;
  return { status: 200, body: '' };
}

function deleteBucket(bucket: Bucket): Reply {
  if (!bucket.objects().next().done) throw new S3Error(409, 'BucketNotEmpty', 'The bucket is not empty');
  bucket.exists = false;
  return { status: 204 };
}

function getBucketVersioning({ dialect }: Bucket): Reply {
  return xmlReply({ VersioningConfiguration: { Status: dialect.keepsVersions ? 'Enabled' : undefined } });
}

/** Each operation, with the method, target and subresource that ask for it. */
const OPERATIONS: readonly [name: string, route: string, perform: (bucket: Bucket, call: Call) => Reply][] = [
  ['PutObject', 'PUT object', putObject],
  ['GetObject', 'GET object', getObject],
  ['HeadObject', 'HEAD object', getObject],
  ['DeleteObject', 'DELETE object', deleteObject],
  ['DeleteObjects', 'POST bucket delete', deleteObjects],
  ['ListObjectsV2', 'GET bucket list-type', listObjects],
  ['ListObjectVersions', 'GET bucket versions', listObjectVersions],
  ['GetBucketVersioning', 'GET bucket versioning', getBucketVersioning],
  ['HeadBucket', 'HEAD bucket', () => ({ status: 200, body: '' })],
  ['CreateBucket', 'PUT bucket', createBucket],
  ['DeleteBucket', 'DELETE bucket', deleteBucket],
];

/** Query parameters that adjust an operation. Any other selects one. */
const OPTION =
  /^(x-.*|versionId|prefix|delimiter|max-keys|encoding-type|fetch-owner|start-after|continuation-token|.*-marker)$/i;

function read(dialect: Dialect, { method, url = '', headers }: IncomingMessage, body: Buffer): Call {
  // Not `new URL`, which would collapse the dot segments of a key.
  const [, name = '', key = '', search] = /^\/([^/?]*)\/?([^?]*)\??(.*)$/s.exec(url) ?? [];
  const query = Object.fromEntries(new URLSearchParams(search));
  const selectors = [
    ...Object.keys(query).filter((name) => !OPTION.test(name)),
    headers['x-amz-copy-source'] && 'copy',
  ];
  const route = [method, key ? 'object' : 'bucket', ...selectors].filter(Boolean).join(' ');
  const operation = OPERATIONS.find((entry) => entry[1] === route)?.[0] ?? route;
  const input = { ...query, Bucket: name, ...(key && { Key: decodePath(key) }) };
  return { service: dialect.name, operation, input, headers, body };
}

function perform(storage: Storage, call: Call): Reply {
  if (!call.headers.authorization && !call.input['X-Amz-Signature']) {
    throw new S3Error(403, 'AccessDenied', 'The request is not signed');
  }
  const operation = OPERATIONS.find(([name]) => name === call.operation)?.[2];
  if (!operation) throw new S3Error(501, 'NotImplemented', `The local cloud does not emulate "${call.operation}"`);
  const bucket = new Bucket(storage, String(call.input.Bucket));
  if (!bucket.exists && operation !== createBucket) throw new S3Error(404, 'NoSuchBucket', 'The bucket does not exist');
  return operation(bucket, call);
}

/** Deletes the bodies that no version refers to, such as one written just before a crash. */
function sweep({ ledger, blobs }: Storage): void {
  const objects = [...ledger.entries<StoredObject>(OBJECT_PREFIX)];
  const used = new Set(objects.flatMap(([, { versions }]) => versions.map(({ id }) => id)));
  for (const id of [...blobs.keys()]) if (!used.has(id)) blobs.delete(id);
}

/** A path-style S3 API in one provider's dialect, in memory or persisted in `folder`. */
export function bucketService(dialect: Dialect, folder: string | undefined, now: () => number): BucketService {
  const ledger = new Ledger(folder && join(folder, 'journal.jsonl'));
  const storage = { dialect, ledger, blobs: openBlobs(folder && join(folder, 'bodies')), now };
  sweep(storage);
  return {
    read: (request, body) => read(dialect, request, body),
    answer(call) {
      try {
        return perform(storage, call);
      } catch (error) {
        if (error instanceof S3Error) return error.reply;
        throw error;
      }
    },
    ensureBucket: (name) => void createBucket(new Bucket(storage, name)),
    erase() {
      ledger.atomically(() => ledger.clear(''));
      sweep(storage);
    },
    close: () => ledger.close(),
  };
}
