import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import * as sdk from '@aws-sdk/client-s3';
import { buildApp } from 'fauxqs';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { startCloud } from '../support/cloud.ts';
import { scratchFolder } from './scratch.ts';

const commands = { ...sdk };
const cloud = await startCloud();
// An emulator written by others takes the same tests, so that ours is not only compared with itself.
const fauxqs = buildApp({ logger: false });
const referee = new sdk.S3Client({
  ...cloud.clientConfig('s3'),
  endpoint: await fauxqs.listen({ host: '127.0.0.1', port: 0 }),
});
afterAll(async () => {
  referee.destroy();
  await Promise.all([cloud.close(), fauxqs.close()]);
});

let count = 0;
let Bucket: string;
beforeEach(async () => {
  Bucket = `bucket-${++count}`;
  for (const client of [cloud.s3, cloud.b2, referee]) await client.send(new sdk.CreateBucketCommand({ Bucket }));
});

function using(client) {
  const send = (operation, input) => client.send(new commands[`${operation}Command`]({ Bucket, ...input }));
  return {
    send,
    put: (Key, Body = 'text', options = {}) => send('PutObject', { Key, Body, ...options }),
    read: async (Key, options) => (await send('GetObject', { Key, ...options })).Body.transformToString(),
    keys: async (options) => ((await send('ListObjectsV2', options)).Contents ?? []).map(({ Key }) => Key),
  };
}

const status = (httpStatusCode) => ({ $metadata: { httpStatusCode } });

describe.each(Object.entries({ s3: cloud.s3, b2: cloud.b2, fauxqs: referee }))('%s', (_name, client) => {
  const { send, put, read, keys } = using(client);

  it('gives back an object with its type and metadata, whole or in part', async () => {
    const Key = 'a b+c/é&<.json';
    const { ETag } = await put(Key, '0123456789', { ContentType: 'text/plain', Metadata: { owner: 'me' } });
    const head = { ETag, ContentLength: 10, ContentType: 'text/plain', Metadata: { owner: 'me' } };
    expect(await send('HeadObject', { Key })).toMatchObject(head);
    expect([await read(Key), await read(Key, { Range: 'bytes=2-4' }), await read(Key, { Range: 'bytes=-2' })]).toEqual([
      '0123456789',
      '234',
      '89',
    ]);
    expect(await keys()).toEqual([Key]);
  });

  it('tells a missing key from a missing bucket', async () => {
    await expect(read('none')).rejects.toMatchObject({ name: 'NoSuchKey' });
    await expect(read('none', { Bucket: 'none' })).rejects.toMatchObject({ name: 'NoSuchBucket' });
  });

  it('lists by prefix, by folder and page by page', async () => {
    for (const key of ['c', 'b/2', 'b/1', 'a', 'd/1']) await put(key);
    expect(await keys({ Prefix: 'b/' })).toEqual(['b/1', 'b/2']);
    expect(await keys({ StartAfter: 'b/1' })).toEqual(['b/2', 'c', 'd/1']);
    expect((await send('ListObjectsV2', { Delimiter: '/' })).CommonPrefixes).toEqual([
      { Prefix: 'b/' },
      { Prefix: 'd/' },
    ]);
    const { NextContinuationToken } = await send('ListObjectsV2', { MaxKeys: 3 });
    expect(await keys({ ContinuationToken: NextContinuationToken })).toEqual(['c', 'd/1']);
  });

  it('deletes one key or several', async () => {
    for (const key of ['a', 'b&', 'c']) await put(key);
    await send('DeleteObject', { Key: 'a' });
    await send('DeleteObjects', { Delete: { Objects: [{ Key: 'b&' }, { Key: 'none' }] } });
    expect(await keys()).toEqual(['c']);
  });
});

describe.each(Object.entries({ s3: cloud.s3, fauxqs: referee }))('%s', (_name, client) => {
  const { put, read } = using(client);

  it('honours conditions on a write', async () => {
    const { ETag } = await put('a', 'first', { IfNoneMatch: '*' });
    await expect(put('a', 'second', { IfNoneMatch: '*' })).rejects.toMatchObject(status(412));
    await put('a', 'third', { IfMatch: ETag });
    await expect(put('a', 'fourth', { IfMatch: ETag })).rejects.toMatchObject(status(412));
    expect(await read('a')).toBe('third');
  });
});

describe('the local S3', () => {
  const { send, put, read, keys } = using(cloud.s3);

  it('orders keys by their UTF-8 bytes, and encodes them on request', async () => {
    for (const key of ['😀', '\ufffd', 'a b+']) await put(key);
    expect(await keys()).toEqual(['a b+', '\ufffd', '😀']);
    expect(await keys({ EncodingType: 'url', Prefix: 'a' })).toEqual(['a+b%2B']);
  });

  it('lists a folder once when a page ends on it', async () => {
    for (const key of ['a/1', 'a/2', 'b']) await put(key);
    const first = await send('ListObjectsV2', { Delimiter: '/', MaxKeys: 1 });
    const second = await send('ListObjectsV2', { Delimiter: '/', ContinuationToken: first.NextContinuationToken });
    expect([first.CommonPrefixes, second.CommonPrefixes, second.KeyCount]).toEqual([[{ Prefix: 'a/' }], undefined, 1]);
  });

  it('takes a stream, and refuses a body that fails its checksum', async () => {
    await put('a', Readable.from([Buffer.from('one '), Buffer.from('two')]), {
      ContentLength: 7,
      ChecksumAlgorithm: 'CRC32',
    });
    await expect(put('a', 'other', { ChecksumCRC32: 'AAAAAA==' })).rejects.toMatchObject({ name: 'BadDigest' });
    expect(await read('a')).toBe('one two');
  });

  it('refuses what is unsigned, and says what it does not emulate', async () => {
    expect((await fetch(`${cloud.endpoints.s3}/${Bucket}/a`, { method: 'PUT', body: 'x' })).status).toBe(403);
    await expect(send('CreateMultipartUpload', { Key: 'a' })).rejects.toThrow(/does not emulate "POST object uploads"/);
  });
});

describe('the B2 stand-in', () => {
  const { send, put, read, keys } = using(cloud.b2);

  it('shares nothing with S3', async () => {
    await using(cloud.s3).put('a');
    expect(await keys()).toEqual([]);
  });

  it.each([{ IfNoneMatch: '*' }, { IfMatch: '"tag"' }])('refuses the condition %j with 501', async (condition) => {
    await expect(put('a', 'text', condition)).rejects.toMatchObject({ name: 'NotImplemented', ...status(501) });
    expect(await keys()).toEqual([]);
  });

  it('only hides a deleted key, until its versions are deleted by id', async () => {
    const first = await put('a', 'first');
    const second = await put('a', 'second');
    const marker = await send('DeleteObject', { Key: 'a' });
    await expect(read('a')).rejects.toMatchObject({ name: 'NoSuchKey' });
    expect(await read('a', { VersionId: first.VersionId })).toBe('first');
    expect(await send('ListObjectVersions')).toMatchObject({
      DeleteMarkers: [{ VersionId: marker.VersionId, IsLatest: true }],
      Versions: [second, first].map(({ VersionId }) => ({ VersionId, IsLatest: false })),
    });
    for (const { VersionId } of [marker, second]) await send('DeleteObject', { Key: 'a', VersionId });
    expect(await read('a')).toBe('first');
    await send('DeleteObjects', { Delete: { Objects: [{ Key: 'a', VersionId: first.VersionId }] } });
    expect((await send('ListObjectVersions')).Versions).toBeUndefined();
  });

  it('carries a listing of versions on from the middle of a key', async () => {
    const [oldest] = [await put('a'), await put('a'), await put('b')];
    const { NextKeyMarker, NextVersionIdMarker } = await send('ListObjectVersions', { MaxKeys: 1 });
    const rest = await send('ListObjectVersions', { KeyMarker: NextKeyMarker, VersionIdMarker: NextVersionIdMarker });
    expect(rest.Versions).toMatchObject([{ VersionId: oldest.VersionId }, { Key: 'b' }]);
  });

  it.each(['a\u0001', 'a\u007f', 'a\\b', 'a//b', '/a', 'a/', 'é'.repeat(126), 'a/'.repeat(512).concat('a')])(
    'refuses the awkward key number %#',
    (key) => expect(put(key)).rejects.toMatchObject(status(400)),
  );

  it('keeps versions over a restart, and no body of a deleted one', async () => {
    const folder = scratchFolder();
    const before = await startCloud({ folder });
    Bucket = before.bucket;
    await using(before.b2).put('a', 'kept');
    const { VersionId } = await using(before.b2).put('a', 'deleted');
    await using(before.b2).send('DeleteObject', { Key: 'a', VersionId });
    await before.close();
    const after = await startCloud({ folder });
    expect(await using(after.b2).read('a')).toBe('kept');
    expect(readdirSync(join(folder, 'b2', 'bodies'))).toHaveLength(1);
    await after.close();
  });
});
