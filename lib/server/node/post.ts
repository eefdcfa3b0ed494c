import { Agent, request } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { tookTooLong } from '../../cache/within.ts';
import type { Post } from '../dynamo/post.ts';

/** As the AWS SDK has it. Lambda allows a process 1,024 files and sockets. */
const POOL = { keepAlive: true, maxSockets: 50 };

/** Over kept-alive connections. Node's own client is ready at a cold start, where undici would have to load. */
export function nodePost(): Post {
  const plain = new Agent(POOL);
  const secure = new SecureAgent(POOL);
  return ({ url, headers, body, timeoutMs }) =>
    new Promise((resolve, reject) => {
      const fail = (error: Error): void => {
        clearTimeout(timer);
        reject(error);
        outgoing.destroy();
      };
      const agent = url.protocol === 'https:' ? secure : plain;
      const outgoing = request(url, { method: 'POST', headers, agent }, (response) => {
        const chunks: Buffer[] = [];
        response.on('error', fail).on('data', (chunk) => chunks.push(chunk));
        response.on('end', () => {
          clearTimeout(timer);
          resolve({ status: response.statusCode ?? 0, text: Buffer.concat(chunks).toString() });
        });
      });
      const timer = setTimeout(() => fail(tookTooLong(timeoutMs)), timeoutMs);
      outgoing.on('error', fail).end(body);
    });
}
