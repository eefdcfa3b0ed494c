// A Lambda bundle in a process of its own, called as a function URL would call it. `/job` stands for the schedule.
import { toEvent } from '../../infra/local/lambda/function-url.ts';
import { serveHttp } from './announce.ts';

const { handler, scheduled } = await import(String(process.env.BENCH_BUNDLE));

await serveHttp((request, response) => {
  const chunks: Buffer[] = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', async () => {
    if (request.url === '/job') return void response.end(await scheduled());
    const { statusCode, headers, body, isBase64Encoded } = await handler(toEvent(request, Buffer.concat(chunks)));
    response.writeHead(statusCode, headers).end(body, isBase64Encoded ? 'base64' : 'utf8');
  });
});
