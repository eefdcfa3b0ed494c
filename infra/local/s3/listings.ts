import type { Call, Reply } from '../service.ts';
import type { Bucket, Version } from './bucket.ts';
import { parameter } from './objects.ts';
import { type Elements, xmlReply } from './xml.ts';

const MAX_KEYS_PER_PAGE = 1000;

/** One line of a listing: a version or, without one, a prefix that stands for all the keys under it. */
interface Line {
  readonly key: string;
  readonly version?: Version;
  readonly isLatest?: boolean;
}

interface Position {
  readonly key: string;
  readonly versionId?: string;
}

function* linesAfter(bucket: Bucket, call: Call, after: Position, everyVersion: boolean): Generator<Line> {
  const prefix = parameter(call, 'prefix') ?? '';
  const delimiter = parameter(call, 'delimiter');
  let lastFolder = after.key;
  for (const { key, versions } of bucket.objects(prefix, after.key)) {
    let listed = everyVersion ? versions : versions.slice(0, 1).filter(({ content }) => content);
    if (key === after.key) {
      listed = after.versionId ? listed.slice(listed.findIndex(({ id }) => id === after.versionId) + 1) : [];
    }
    const cut = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
    if (!delimiter || cut < 0) {
      yield* listed.map((version) => ({ key, version, isLatest: version === versions[0] }));
      continue;
    }
    const folder = key.slice(0, cut + delimiter.length);
    if (listed.length > 0 && folder !== lastFolder) {
      lastFolder = folder;
      yield { key: folder };
    }
  }
}

interface Page {
  readonly lines: readonly Line[];
  /** The last line, if more follow it. */
  readonly last: Line | undefined;
  readonly encode: (key: string) => string;
  readonly common: Elements;
}

function readPage(bucket: Bucket, call: Call, after: Position, everyVersion: boolean): Page {
  const MaxKeys = Math.min(Number(parameter(call, 'max-keys') ?? MAX_KEYS_PER_PAGE), MAX_KEYS_PER_PAGE);
  const lines: Line[] = [];
  let last: Line | undefined;
  for (const line of linesAfter(bucket, call, after, everyVersion)) {
    if (lines.length >= MaxKeys) {
      last = lines.at(-1);
      break;
    }
    lines.push(line);
  }
  const EncodingType = parameter(call, 'encoding-type');
  // S3 encodes as forms do, with a plus for a space.
  const encode = (key: string): string =>
    EncodingType ? encodeURIComponent(key).replaceAll('%2F', '/').replaceAll('%20', '+') : key;
  const common = {
    Name: bucket.name,
    Prefix: encode(parameter(call, 'prefix') ?? ''),
    Delimiter: parameter(call, 'delimiter'),
    MaxKeys,
    EncodingType,
    IsTruncated: last !== undefined,
    CommonPrefixes: lines.filter(({ version }) => !version).map(({ key }) => ({ Prefix: encode(key) })),
  };
  return { lines, last, encode, common };
}

function describe(Key: string, { modified, content }: Version): Elements {
  const LastModified = new Date(modified).toISOString();
  return { Key, LastModified, ETag: content?.etag, Size: content?.size, StorageClass: content && 'STANDARD' };
}

export function listObjects(bucket: Bucket, call: Call): Reply {
  const token = parameter(call, 'continuation-token');
  const key = token ? Buffer.from(token, 'base64url').toString() : (parameter(call, 'start-after') ?? '');
  const { lines, last, encode, common } = readPage(bucket, call, { key }, false);
  return xmlReply({
    ListBucketResult: {
      ...common,
      KeyCount: lines.length,
      ContinuationToken: token,
      NextContinuationToken: last && Buffer.from(last.key).toString('base64url'),
      Contents: lines.flatMap(({ key, version }) => (version ? [describe(encode(key), version)] : [])),
    },
  });
}

export function listObjectVersions(bucket: Bucket, call: Call): Reply {
  const after = { key: parameter(call, 'key-marker') ?? '', versionId: parameter(call, 'version-id-marker') };
  const { keepsVersions } = bucket.dialect;
  const { lines, last, encode, common } = readPage(bucket, call, keepsVersions ? after : { key: after.key }, true);
  const idOf = ({ id }: Version): string => (keepsVersions ? id : 'null');
  const entries = lines.flatMap(({ key, version, isLatest }): Elements[] =>
    version ? [{ ...describe(encode(key), version), VersionId: idOf(version), IsLatest: isLatest }] : [],
  );
  return xmlReply({
    ListVersionsResult: {
      ...common,
      NextKeyMarker: last && encode(last.key),
      NextVersionIdMarker: last?.version && idOf(last.version),
      Version: entries.filter(({ ETag }) => ETag),
      DeleteMarker: entries.filter(({ ETag }) => !ETag),
    },
  });
}
