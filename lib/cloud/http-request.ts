import { reach } from './sdk.ts';

export interface HttpOptions {
  readonly url: string;
  readonly method?: string;
  readonly headers?: Record<string, string>;
  readonly params?: string | Record<string, string>;
  readonly body?: unknown;
  readonly followRedirects?: boolean;
}

/** `Parse.Cloud.httpRequest`, which Parse Server had until version 6. It throws an answer that is an error. */
export async function httpRequest(options: HttpOptions): Promise<object> {
  const url = new URL(options.url);
  for (const [name, value] of new URLSearchParams(options.params)) url.searchParams.append(name, value);
  const headers = new Headers(options.headers);
  const response = await reach(url.href, {
    method: options.method,
    headers,
    body: bodyOf(options.body, headers),
    redirect: options.followRedirects ? 'follow' : 'manual',
  });
  const buffer = Buffer.from(await response.arrayBuffer());
  const text = buffer.toString();
  const answer = { status: response.status, headers: Object.fromEntries(response.headers), text, data: jsonIn(text) };
  // Not enumerable, so that a function can return the answer as it is.
  Object.defineProperty(answer, 'buffer', { value: buffer });
  if (response.status >= 400) throw answer;
  return answer;
}

/** An object is sent as a form, unless the headers say JSON. */
function bodyOf(body: unknown, headers: Headers): BodyInit | undefined {
  if (typeof body !== 'object' || !body || body instanceof Uint8Array) return body as BodyInit | undefined;
  const isJson = headers.get('content-type')?.includes('json');
  return isJson ? JSON.stringify(body) : new URLSearchParams(body as Record<string, string>);
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
