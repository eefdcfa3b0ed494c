import { once } from 'node:events';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../lib/compose/limits.ts';
import { startOrigin } from '../support/fragment-servers.ts';

/** What every Transport does. `render(template)` composes over it, with loopback allowed, and gives the text. */
export function transportContract(render) {
  let origin;
  beforeAll(async () => {
    origin = await startOrigin({});
  });
  afterAll(() => origin.close());

  function through(handler, attributes = 'timeout="1m"') {
    origin.routes['/x'] = handler;
    return render(`<fragment href="${origin.url}/x" ${attributes}>failed</fragment>`);
  }
  const sending =
    (body, headers = {}) =>
    (_, response) => {
      response.setHeaders(new Map(Object.entries(headers))).end(body);
    };

  test('joins a body that comes in pieces, even inside a character', async () => {
    const bytes = Buffer.from('日本');
    expect(
      await through((_, response) => response.write(bytes.subarray(0, 1), () => response.end(bytes.subarray(1)))),
    ).toBe('日本');
  });

  test('takes an empty body', async () => {
    expect(await through(sending(''))).toBe('');
  });

  test.each([
    ['gzip', gzipSync],
    ['br', brotliCompressSync],
    ['deflate', deflateSync],
  ])('undoes %s, and then the charset', async (encoding, compress) => {
    const headers = { 'content-encoding': encoding, 'content-type': 'text/html; charset=windows-1252' };
    expect(await through(sending(compress(Buffer.from('caf\xe9 \x80', 'latin1')), headers))).toBe('café €');
  });

  test('holds the size limit, on the wire and after decompression', async () => {
    const [largest, tooLarge] = [0, 1].map((more) => 'x'.repeat(DEFAULT_LIMITS.fragmentBytes + more));
    const gzipped = (text) => sending(gzipSync(text), { 'content-encoding': 'gzip' });
    const deflated = (text) => sending(deflateSync(text), { 'content-encoding': 'deflate' });
    for (const handlerFor of [sending, gzipped, deflated]) {
      expect((await through(handlerFor(largest))).length).toBe(largest.length);
      expect(await through(handlerFor(tooLarge))).toBe('failed');
    }
  });

  test('stops reading a body that has no end', async () => {
    const endless = (_, response) => {
      const more = (error?) => error || response.write('x'.repeat(65_536), more);
      more();
    };
    expect(await through(endless)).toBe('failed');
  });

  test('fails on a body that is cut short or corrupt', async () => {
    const cut = (_, response) =>
      response.writeHead(200, { 'content-length': 9 }).write('half', () => response.destroy());
    expect(await through(cut)).toBe('failed');
    expect(await through(sending('not gzip', { 'content-encoding': 'gzip' }))).toBe('failed');
  });

  test('times out in the middle of a body, and hangs up', async () => {
    let closed;
    const stalling = (_, response) => {
      closed = once(response, 'close');
      response.write('half');
    };
    expect(await through(stalling, 'timeout="200"')).toBe('failed');
    await closed;
  });

  test('leaves redirects to the composer, and gives it repeated headers', async () => {
    origin.routes['/to'] = sending('to', { link: ['</a.css>; rel=stylesheet', '</b.css>; rel=stylesheet'] });
    expect(await through((_, response) => response.writeHead(302, { location: '/to' }).end('moved'))).toBe(
      `<link rel="stylesheet" href="${origin.url}/a.css"><link rel="stylesheet" href="${origin.url}/b.css">to`,
    );
  });
}
