import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { startLambda } from '../../infra/local/lambda/runtime.ts';
import { scratchFolder } from './scratch.ts';

const bundle = join(scratchFolder(afterAll), 'index.mjs');
writeFileSync(
  bundle,
  `const gate = Promise.withResolvers();
  export async function handler(event) {
    if (event.rawPath === '/throw') throw new Error('on purpose');
    if (event.rawPath === '/large') return { body: 'x'.repeat(6 * 1024 * 1024) };
    if (event.rawPath === '/bytes') return { statusCode: 201, cookies: ['a=1', 'b=2'], body: event.body, isBase64Encoded: true };
    return { body: JSON.stringify({ event, env: process.env }) };
  }
  export const streamHandler = awslambda.streamifyResponse(async ({ rawPath }, raw) => {
    const stream = awslambda.HttpResponseStream.from(raw, { statusCode: 202, cookies: ['a=1', 'b=2'] });
    if (rawPath === '/open') gate.resolve();
    if (rawPath !== '/silent') stream.write('first');
    if (rawPath === '/throw') throw new Error('on purpose');
    if (rawPath === '/gated') await gate.promise.then(() => stream.write('second'));
    stream.end();
  });
  export async function scheduled(event) {
    console.log(event['detail-type']);
    if (process.env.FAIL) throw new Error('the job failed');
  }`,
);

const logs = [];
const start = (handler, env) => startLambda({ bundle, handler, port: 0, env, log: (line) => logs.push(line) });
const [buffered, streaming] = await Promise.all([
  start('handler', { GIVEN: 'yes' }),
  start('streamHandler', { FAIL: 'yes' }),
]);
afterAll(() => Promise.all([buffered.close(), streaming.close()]));

describe('a buffered function', () => {
  it('gets a function URL’s event, and only the variables that it was given', async () => {
    const init = { method: 'POST', body: 'é', headers: { cookie: 'a=1; b=2' } };
    const { event, env } = await (await fetch(`${buffered.url}/a%20b?x=1&x=%C3%A9`, init)).json();
    expect(event).toMatchObject({
      version: '2.0',
      rawPath: '/a%20b',
      rawQueryString: 'x=1&x=%C3%A9',
      queryStringParameters: { x: '1,é' },
      cookies: ['a=1', 'b=2'],
      body: 'é',
      isBase64Encoded: false,
      requestContext: { http: { method: 'POST', sourceIp: '127.0.0.1' } },
    });
    expect([env.GIVEN, env.PATH]).toEqual(['yes', undefined]);
  });

  it('takes and gives bytes, with separate cookies', async () => {
    const body = Uint8Array.of(0, 255, 128);
    const response = await fetch(`${buffered.url}/bytes`, { method: 'POST', body });
    expect([response.status, response.headers.getSetCookie(), await response.bytes()]).toEqual([
      201,
      ['a=1', 'b=2'],
      body,
    ]);
  });

  it('is held to 6 MB each way, base64 included', async () => {
    expect((await fetch(buffered.url, { method: 'POST', body: new Uint8Array(5_000_000) })).status).toBe(413);
    expect((await fetch(`${buffered.url}/large`)).status).toBe(502);
  });

  it('answers 502 when it throws, and logs why', async () => {
    expect((await fetch(`${buffered.url}/throw`)).status).toBe(502);
    await vi.waitFor(() => expect(logs.join('\n')).toContain('on purpose'), 60_000);
  });
});

describe('a streaming function', () => {
  it('sends its head and first chunk before it has the second', async () => {
    const response = await fetch(`${streaming.url}/gated`);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    expect([response.status, response.headers.getSetCookie()]).toEqual([202, ['a=1', 'b=2']]);
    expect((await reader.read()).value).toBe('first');
    await fetch(`${streaming.url}/open`);
    expect((await reader.read()).value).toBe('second');
  });

  it('loses its status if it writes nothing, as on AWS', async () => {
    expect((await fetch(`${streaming.url}/silent`)).status).toBe(200);
  });

  it('breaks the connection if it throws half-way', async () => {
    await expect(fetch(`${streaming.url}/throw`).then((response) => response.text())).rejects.toThrow();
  });
});

it('runs the scheduled export, and reports its failure', async () => {
  await buffered.scheduled();
  expect(logs).toContain('Scheduled Event');
  await expect(streaming.scheduled()).rejects.toThrow('the job failed');
});

it('does not start without the handler', async () => {
  await expect(start('missing', {})).rejects.toThrow('does not export a function "missing"');
});
