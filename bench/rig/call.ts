import { request } from 'node:http';

const TIMEOUT_MS = 30_000;

export interface Answer {
  readonly text: string;
  /** Until the first byte of the body, since headers alone show a visitor nothing. */
  readonly firstByteMs: number;
  readonly totalMs: number;
}

export interface CallOptions {
  readonly method?: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
}

/** One timed request, on a kept-alive connection. It rejects unless the status is 2xx. */
export function call(url: string, { method, headers, body }: CallOptions = {}): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const startedAt = performance.now();
    const chunks: Buffer[] = [];
    let firstByteMs = 0;
    const outgoing = request(url, { method, headers, timeout: TIMEOUT_MS }, (response) => {
      response.on('error', reject);
      response.on('data', (chunk) => {
        firstByteMs ||= performance.now() - startedAt;
        chunks.push(chunk);
      });
      response.on('end', () => {
        const totalMs = performance.now() - startedAt;
        const text = Buffer.concat(chunks).toString();
        if (String(response.statusCode).startsWith('2')) resolve({ text, firstByteMs, totalMs });
        else reject(new Error(`${url} answered ${response.statusCode}: ${text.slice(0, 300)}`));
      });
    });
    outgoing.on('timeout', () => outgoing.destroy(new Error(`${url} did not answer within ${TIMEOUT_MS} ms.`)));
    outgoing.on('error', reject).end(body);
  });
}
