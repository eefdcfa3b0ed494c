import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';

/** For an event, and for a buffered result, each as JSON. */
export const MAX_PAYLOAD_BYTES = 6 * 1024 * 1024;

const TEXT_TYPE = /^(text\/|application\/(json|javascript|xml)\b)/i;

export interface ResultHead {
  readonly statusCode?: number;
  readonly headers?: Record<string, string>;
  readonly cookies?: string[];
}

export interface Result extends ResultHead {
  readonly body?: string;
  readonly isBase64Encoded?: boolean;
}

/** The event, in payload format 2.0, that a function URL makes of a request. */
export function toEvent(request: IncomingMessage, body: Buffer): object {
  const [, rawPath = '/', rawQueryString = ''] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '/') ?? [];
  const { cookie, connection, 'transfer-encoding': framing, ...headers } = request.headersDistinct;
  const query = new URLSearchParams(rawQueryString);
  const domainName = request.headers.host ?? '';
  const sourceIp = request.socket.remoteAddress;
  const isBase64Encoded = body.length > 0 && !TEXT_TYPE.test(request.headers['content-type'] ?? '');
  const now = new Date();
  const [, day, month, year, clock] = now.toUTCString().split(' ');
  return {
    version: '2.0',
    routeKey: '$default',
    rawPath,
    rawQueryString,
    cookies: cookie?.flatMap((line) => line.split(/;\s*/)),
    headers: {
      ...Object.fromEntries(Object.entries(headers).map(([name, values]) => [name, values?.join(',')])),
      ...(body.length > 0 && { 'content-length': String(body.length) }),
      'x-forwarded-for': sourceIp,
      'x-forwarded-port': String(request.socket.localPort),
      'x-forwarded-proto': 'http',
    },
    queryStringParameters: rawQueryString
      ? Object.fromEntries([...query.keys()].map((name) => [name, query.getAll(name).join(',')]))
      : undefined,
    requestContext: {
      accountId: 'anonymous',
      apiId: 'local',
      domainName,
      domainPrefix: domainName.split('.')[0],
      http: {
        method: request.method,
        path: rawPath,
        protocol: `HTTP/${request.httpVersion}`,
        sourceIp,
        userAgent: request.headers['user-agent'] ?? null,
      },
      requestId: randomUUID(),
      routeKey: '$default',
      stage: '$default',
      time: `${day}/${month}/${year}:${clock} +0000`,
      timeEpoch: now.getTime(),
    },
    body: body.length > 0 ? body.toString(isBase64Encoded ? 'base64' : 'utf8') : undefined,
    isBase64Encoded,
  };
}

export function setHead(response: ServerResponse, { statusCode = 200, headers = {}, cookies = [] }: ResultHead): void {
  response.statusCode = statusCode;
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  for (const cookie of cookies) response.appendHeader('set-cookie', cookie);
}

export function sendResult(response: ServerResponse, result: Result): void {
  if (Buffer.byteLength(JSON.stringify(result)) > MAX_PAYLOAD_BYTES) {
    throw new Error(`The result is over Lambda's limit of ${MAX_PAYLOAD_BYTES} bytes.`);
  }
  setHead(response, result);
  response.end(Buffer.from(result.body ?? '', result.isBase64Encoded ? 'base64' : 'utf8'));
}
