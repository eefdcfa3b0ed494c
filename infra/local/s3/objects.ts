import type { Call, Reply } from '../service.ts';
import type { Bucket, Version } from './bucket.ts';
import { metadataBytes, storedHeaders, uploadedBody } from './upload.ts';
import { elementsNamed, S3Error, textOf, xmlReply } from './xml.ts';

const MAX_KEYS_PER_DELETE = 1000;
/** S3 counts the metadata alone. An encrypted B2 bucket counts the key too. */
const MAX_METADATA_BYTES = 2048;

export function parameter({ input }: Call, name: string): string | undefined {
  return input[name] === undefined ? undefined : String(input[name]);
}

const keyOf = (call: Call): string => String(call.input.Key);
const noSuchKey = (): S3Error => new S3Error(404, 'NoSuchKey', 'The specified key does not exist');
const preconditionFailed = (): S3Error => new S3Error(412, 'PreconditionFailed', 'A precondition did not hold');
const matches = (condition: string, etag: string): boolean => ['*', etag, etag.slice(1, -1)].includes(condition);

function versionHeaders(bucket: Bucket, version: Version | undefined): Record<string, string> {
  if (!version || !bucket.dialect.keepsVersions) return {};
  return { 'x-amz-version-id': version.id, ...(!version.content && { 'x-amz-delete-marker': 'true' }) };
}

function checkWriteConditions(bucket: Bucket, call: Call): void {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = call.headers;
  if (ifMatch === undefined && ifNoneMatch === undefined) return;
  if (!bucket.dialect.hasConditionalWrites || (ifNoneMatch ?? '*') !== '*') {
    throw new S3Error(501, 'NotImplemented', 'A header you provided implies functionality that is not implemented');
  }
  const current = bucket.versions(keyOf(call))[0]?.content;
  if (ifNoneMatch && current) throw preconditionFailed();
  if (ifMatch === undefined) return;
  if (!current) throw noSuchKey();
  if (!matches(ifMatch, current.etag)) throw preconditionFailed();
}

export function putObject(bucket: Bucket, call: Call): Reply {
  const key = keyOf(call);
  const headers = storedHeaders(call);
  bucket.dialect.checkKey(key);
  if (metadataBytes(headers) + (bucket.dialect.name === 'b2' ? Buffer.byteLength(key) : 0) > MAX_METADATA_BYTES) {
    throw new S3Error(400, 'MetadataTooLarge', 'Your metadata headers exceed the maximum allowed metadata size');
  }
  checkWriteConditions(bucket, call);
  const version = bucket.put(key, uploadedBody(call), headers);
  return { status: 200, headers: { etag: version.content?.etag ?? '', ...versionHeaders(bucket, version) }, body: '' };
}

/** The part of `body` that a Range header asks for. A header that cannot be read is ignored. */
function ranged(body: Buffer, headers: Record<string, string>, range = ''): Reply {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(range) ?? [];
  if ((!first && !last) || (first && last && Number(last) < Number(first))) return { status: 200, headers, body };
  const start = first ? Number(first) : Math.max(body.length - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, body.length) : body.length;
  if (start >= end) throw new S3Error(416, 'InvalidRange', 'The requested range is not satisfiable');
  const contentRange = `bytes ${start}-${end - 1}/${body.length}`;
  return { status: 206, headers: { ...headers, 'content-range': contentRange }, body: body.subarray(start, end) };
}

/** Answers HEAD too: the HTTP server leaves the body out. */
export function getObject(bucket: Bucket, call: Call): Reply {
  const versionId = bucket.dialect.keepsVersions ? parameter(call, 'versionId') : undefined;
  const version = bucket.versions(keyOf(call)).find(({ id }) => id === (versionId ?? id));
  if (versionId && !version) throw new S3Error(404, 'NoSuchVersion', 'The specified version does not exist');
  if (versionId && !version?.content) throw new S3Error(405, 'MethodNotAllowed', 'That version is a delete marker');
  if (!version?.content) throw noSuchKey();
  const { etag } = version.content;
  if (!matches(call.headers['if-match'] ?? '*', etag)) throw preconditionFailed();
  if (matches(call.headers['if-none-match'] ?? '', etag)) return { status: 304, headers: { etag } };
  const headers = {
    ...version.content.headers,
    ...versionHeaders(bucket, version),
    etag,
    'accept-ranges': 'bytes',
    'last-modified': new Date(version.modified).toUTCString(),
  };
  return ranged(bucket.body(version), headers, call.headers.range);
}

export function deleteObject(bucket: Bucket, call: Call): Reply {
  checkWriteConditions(bucket, call);
  return { status: 204, headers: versionHeaders(bucket, bucket.delete(keyOf(call), parameter(call, 'versionId'))) };
}

export function deleteObjects(bucket: Bucket, call: Call): Reply {
  if (!Object.keys(call.headers).some((name) => name === 'content-md5' || name.startsWith('x-amz-checksum-'))) {
    throw new S3Error(400, 'InvalidRequest', 'Missing required header for this request: Content-MD5');
  }
  const xml = uploadedBody(call).toString();
  const entries = elementsNamed(xml, 'Object');
  if (entries.length === 0 || entries.length > MAX_KEYS_PER_DELETE) {
    throw new S3Error(400, 'MalformedXML', `A request deletes 1 to ${MAX_KEYS_PER_DELETE} objects`);
  }
  const Deleted = entries.map((entry) => {
    const Key = textOf(entry, 'Key') ?? '';
    const VersionId = textOf(entry, 'VersionId');
    const version = bucket.delete(Key, VersionId);
    return {
      Key,
      VersionId,
      ...(version && !version.content && { DeleteMarker: true, DeleteMarkerVersionId: version.id }),
    };
  });
  return xmlReply({ DeleteResult: textOf(xml, 'Quiet') === 'true' ? {} : { Deleted } });
}
