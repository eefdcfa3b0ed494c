// A Lambda bundle in a process of its own, called as a function URL would call it.
import { buffer } from 'node:stream/consumers';
import { toEvent } from '../../infra/local/lambda/function-url.ts';
import { serveHttp } from './announce.ts';

const { handler } = await import(String(process.env.BENCH_BUNDLE));

await serveHttp(async (request, response) => {
  const { statusCode, headers, body, isBase64Encoded } = await handler(toEvent(request, await buffer(request)));
  response.writeHead(statusCode, headers).end(body, isBase64Encoded ? 'base64' : 'utf8');
});
