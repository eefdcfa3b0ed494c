import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { toRequest } from '../../lib/server/lambda/function-url.ts';
import { createLambda } from '../../lib/server/lambda/lambda.ts';
import { sendStreamed, toBuffered } from '../../lib/server/lambda/send.ts';
import { MAX_LAMBDA_BODY_BYTES } from '../../lib/server/limits.ts';
import { startCloud } from '../support/cloud.ts';

describe('the Lambda adapter', () => {
  it('rebuilds a request with its cookies, raw query and binary body', async () => {
    const request = toRequest({
      version: '2.0',
      rawPath: '/a%2Fb',
      rawQueryString: 'q=%26&q=2',
      headers: { 'user-agent': 'ブラウザ' },
      cookies: ['a=1', 'b=2'],
      body: '/wA=',
      isBase64Encoded: true,
      requestContext: { domainName: 'site.example', http: { method: 'POST' } },
    });
    expect([request.url, request.headers.get('cookie')]).toEqual(['https://site.example/a%2Fb?q=%26&q=2', 'a=1; b=2']);
    expect([...(await request.bytes())]).toEqual([255, 0]);
    expect(() => toRequest({ httpMethod: 'GET' })).toThrow('payload format 2.0');
  });

  it('sends bytes that are not UTF-8 as base64, whatever their type says', async () => {
    const response = new Response(new Uint8Array([0xe9]), { headers: { 'content-type': 'text/html' } });
    expect(await toBuffered(response)).toMatchObject({ body: '6Q==', isBase64Encoded: true });
  });

  it("says so when an answer is past Lambda's limit", async () => {
    const statusOf = async (length) => (await toBuffered(new Response('a'.repeat(length)))).statusCode;
    expect([await statusOf(MAX_LAMBDA_BODY_BYTES - 2), await statusOf(MAX_LAMBDA_BODY_BYTES - 1)]).toEqual([200, 413]);
  });

  it('loads away from Lambda, where the AWS SDK leaves an empty `awslambda`', async () => {
    vi.stubGlobal('awslambda', {});
    onTestFinished(() => vi.unstubAllGlobals());
    await expect(createLambda({}, {}).streamHandler()).rejects.toThrow('runs only on Lambda');
  });
});

describe('a streamed answer', () => {
  async function sent(response, method = 'GET') {
    const from = (stream, head) => Object.assign(stream, { head });
    vi.stubGlobal('awslambda', { streamifyResponse: (handler) => handler, HttpResponseStream: { from } });
    onTestFinished(() => vi.unstubAllGlobals());
    const stream = new PassThrough();
    await (await sendStreamed(response, method, stream))();
    return [stream.head.headers['content-length'], await text(stream)];
  }

  it.each([
    ['a whole body', () => Response.json({ é: 1 }), 'GET', ['8', '{"é":1}']],
    ['a preflight', () => new Response(null), 'OPTIONS', ['1', '\n']],
    ['a redirect', () => Response.redirect('https://site.example/'), 'GET', ['1', '\n']],
    ['an empty file', () => new Response(''), 'GET', ['0', '']],
    ['a 304', () => new Response(null, { status: 304 }), 'GET', [undefined, '']],
    ['a HEAD', () => new Response(null, { headers: { 'content-length': '5' } }), 'HEAD', ['5', '']],
  ])('says where %s ends', async (_, response, method, expected) => {
    expect(await sent(response(), method)).toEqual(expected);
  });

  it('has no length while its parts are still being made', async () => {
    async function* parts() {
      for (const part of 'abc') yield await setTimeout(5, Buffer.from(part));
    }
    expect(await sent(new Response(ReadableStream.from(parts())))).toEqual([undefined, 'abc']);
  });
});

it("logs past Lambda's console, whose prefix would hide a line from the alarm's filter", async () => {
  const cloud = await startCloud();
  vi.stubGlobal('awslambda', { streamifyResponse: (handler) => handler });
  const write = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.unstubAllGlobals();
    return cloud.close();
  });
  await createLambda({}, cloud.env).scheduled();
  expect(JSON.parse(write.mock.lastCall[0])).toMatchObject({ event: 'scheduled', replicationLagSeconds: 0 });
});
