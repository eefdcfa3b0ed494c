import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Call } from '../service.ts';
import { S3Error } from './xml.ts';

const STORED_HEADER = /^(content-(type|encoding|disposition|language)|cache-control|expires|x-amz-meta-.*)$/;

const CHECKSUMS: Record<string, (body: Buffer) => string> = {
  'content-md5': (body) => hash('md5', body, 'base64'),
  'x-amz-checksum-sha1': (body) => hash('sha1', body, 'base64'),
  'x-amz-checksum-sha256': (body) => hash('sha256', body, 'base64'),
  'x-amz-checksum-crc32': (body) => Buffer.from(crc32(body).toString(16).padStart(8, '0'), 'hex').toString('base64'),
};

/** Undoes the `aws-chunked` framing in which the SDKs send streams. */
function unchunk(framed: Buffer): Buffer {
  const chunks: Buffer[] = [];
  for (let at = 0; at < framed.length; ) {
    const start = framed.indexOf('\r\n', at) + 2;
    const size = Number.parseInt(framed.toString('latin1', at, start), 16);
    if (!(size > 0)) break;
    chunks.push(framed.subarray(start, start + size));
    at = start + size + 2;
  }
  return Buffer.concat(chunks);
}

/** The request's content, checked against each checksum that came with it. */
export function uploadedBody({ headers, body }: Call): Buffer {
  const isChunked = headers['x-amz-decoded-content-length'] !== undefined;
  if (!isChunked && headers['content-length'] === undefined) {
    throw new S3Error(411, 'MissingContentLength', 'You must provide the Content-Length HTTP header');
  }
  const content = isChunked ? unchunk(body) : body;
  for (const [name, digest] of Object.entries(CHECKSUMS)) {
    if (headers[name] !== undefined && headers[name] !== digest(content)) {
      throw new S3Error(400, 'BadDigest', `The ${name} you specified did not match what was received`);
    }
  }
  return content;
}

/** The headers that are given back with the object. */
export function storedHeaders({ headers }: Call): Record<string, string> {
  const stored = Object.entries(headers)
    .filter(([name, value]) => STORED_HEADER.test(name) && value !== 'aws-chunked')
    .map(([name, value]) => [name, String(value)]);
  return { 'content-type': 'application/octet-stream', ...Object.fromEntries(stored) };
}

export function metadataBytes(headers: Record<string, string>): number {
  return Object.entries(headers)
    .filter(([name]) => name.startsWith('x-amz-meta-'))
    .reduce((total, [name, value]) => total + Buffer.byteLength(name.slice('x-amz-meta-'.length) + value), 0);
}
