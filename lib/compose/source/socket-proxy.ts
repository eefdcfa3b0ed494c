import { type Bytes, toBase64, utf8 } from '../../base/bytes.ts';
import { concat } from '../../base/concat.ts';
import { ConfigError, UnavailableError } from '../../base/errors.ts';
import { MAX_RESPONSE_HEAD_BYTES } from '../limits.ts';
import { find, hasAt } from '../scan/tokens.ts';
import { isHeaderName } from './header-kinds.ts';
import { decompress, readBody } from './read-body.ts';
import type { TransportRequest, TransportResponse } from './transport.ts';
import { wantsBody } from './transport.ts';

/** Opens a TCP socket, as `connect` from `cloudflare:sockets` does. */
export type Connect = (
  address: { hostname: string; port: number },
  options: { secureTransport: 'on' | 'off'; allowHalfOpen: boolean },
) => Socket | Promise<Socket>;

interface Socket {
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Uint8Array>;
  close(): Promise<void>;
}

const LINE_FEED = 0x0a;

/** One HTTP/1.1 exchange with a proxy, for a runtime whose `fetch` cannot use one. */
export async function sendThroughProxy(
  connect: Connect,
  request: TransportRequest,
  proxy: URL,
  signal: AbortSignal,
): Promise<TransportResponse> {
  if (!request.origin.startsWith('http:')) {
    // Deployed Workers neither send nor check the server's name when they start TLS inside a tunnel.
    throw new ConfigError('Workers cannot reach an https origin through a proxy; remove the attribute, or use Lambda');
  }
  const isSecure = proxy.protocol === 'https:';
  const socket = await connect(
    { hostname: proxy.hostname, port: Number(proxy.port || (isSecure ? 443 : 80)) },
    { secureTransport: isSecure ? 'on' : 'off', allowHalfOpen: false },
  );
  const close = (): void => void socket.close().catch(() => {});
  signal.addEventListener('abort', close);
  try {
    await socket.writable.getWriter().write(requestHead(request, proxy));
    // The head and the chunk sizes are not the fragment's bytes: they get an allowance, and the body is metered anew.
    request.meter(-MAX_RESPONSE_HEAD_BYTES);
    const bytes = await readBody(socket.readable, request.meter);
    request.meter(MAX_RESPONSE_HEAD_BYTES - bytes.length);
    return await parseResponse(bytes, request);
  } finally {
    close();
  }
}

function requestHead({ href, headers }: TransportRequest, proxy: URL): Bytes {
  const fields = Object.entries({ ...headers, host: new URL(href).host, connection: 'close' });
  if (proxy.username) {
    const account = decodeURIComponent(`${proxy.username}:${proxy.password}`);
    fields.push(['proxy-authorization', `Basic ${toBase64(utf8(account))}`]);
  }
  return utf8([`GET ${href} HTTP/1.1`, ...fields.map((field) => field.join(': ')), '', ''].join('\r\n'));
}

async function parseResponse(bytes: Bytes, request: TransportRequest): Promise<TransportResponse> {
  const headEnd = bytes.subarray(0, MAX_RESPONSE_HEAD_BYTES).findIndex((_, at) => hasAt(bytes, at, '\r\n\r\n'));
  if (headEnd < 0) throw garbled();
  const [statusLine = '', ...lines] = new TextDecoder().decode(bytes.subarray(0, headEnd)).split('\r\n');
  const status = Number(/^HTTP\/1\.[01] (\d{3})/.exec(statusLine)?.[1]);
  const rest = bytes.subarray(headEnd + 4);
  if (Number.isNaN(status)) throw garbled();
  if (status < 200) return parseResponse(rest, request);

  const headers = new Headers();
  for (const line of lines) {
    const [, name = '', value = ''] = /^([^:]*):([^\0\r\n]*)$/.exec(line) ?? [];
    if (!isHeaderName(name)) throw garbled();
    headers.append(name, value);
  }
  return {
    status,
    body: wantsBody(request, status) ? await decodeBody(rest, headers, request) : new Uint8Array(),
    header: (name) => headers.get(name) ?? undefined,
    cookies: () => headers.getSetCookie(),
  };
}

async function decodeBody(bytes: Bytes, headers: Headers, { meter }: TransportRequest): Promise<Bytes> {
  const isChunked = /chunked/i.test(headers.get('transfer-encoding') ?? '');
  if (!isChunked && bytes.length !== Number(headers.get('content-length') ?? bytes.length)) throw garbled();
  const body = isChunked ? joinChunks(bytes) : bytes;
  meter(body.length);
  const encoding = headers.get('content-encoding')?.toLowerCase() ?? 'identity';
  if (encoding === 'identity') return body;
  if (encoding === 'gzip' || encoding === 'deflate') return decompress(body, encoding, meter);
  throw new UnavailableError(`it came in the encoding ${encoding}, which was not asked for`);
}

function joinChunks(bytes: Bytes): Bytes {
  const chunks: Bytes[] = [];
  const decoder = new TextDecoder();
  for (let at = 0; at < bytes.length; ) {
    const start = find(bytes, LINE_FEED, at) + 1;
    const size = Number.parseInt(decoder.decode(bytes.subarray(at, start)), 16);
    if (size === 0) return concat(chunks);
    if (!(size > 0)) break;
    chunks.push(bytes.subarray(start, start + size));
    at = start + size + 2;
  }
  throw garbled();
}

function garbled(): UnavailableError {
  return new UnavailableError("its proxy's answer was cut short or is not HTTP");
}
