import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { toRequest } from '../../lib/server/lambda/function-url.ts';
import { createLambda } from '../../lib/server/lambda/lambda.ts';
import { toBuffered } from '../../lib/server/lambda/send.ts';
import { MAX_LAMBDA_BODY_BYTES } from '../../lib/server/limits.ts';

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
