import { buffer } from 'node:stream/consumers';
import { listen } from '../../infra/local/listen.ts';

/** Calls to one Parse API. Each gives the body, with the status as `status`. */
export function parseApi(url, applicationId, defaults = {}) {
  return async (method, path, body, headers = defaults) => {
    const all = { 'X-Parse-Application-Id': applicationId, 'Content-Type': 'application/json', ...headers };
    const response = await fetch(`${url}/${path}`, { method, headers: all, body: JSON.stringify(body) });
    return Object.defineProperty(await response.json(), 'status', { value: response.status });
  };
}

/** Stands before the upstream, to see what is sent and to break it. */
export async function startTap(upstreamUrl) {
  const tap = { requests: [], fault: undefined };
  const listener = await listen('the tap', 0, async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    const text = `${method} ${url} ${JSON.stringify(headers)} ${body}`;
    tap.requests.push(text);
    const fault = tap.fault?.(text);
    if (typeof fault === 'number')
      return response.writeHead(fault, { location: `${listener.url}/moved` }).end('<html>');
    const answer = await fetch(new URL(url, upstreamUrl()), {
      method,
      headers,
      body: body.length > 0 ? body : undefined,
    });
    const bytes = await answer.bytes();
    if (fault === 'lost') return response.destroy();
    response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') }).end(bytes);
  });
  return Object.assign(tap, { url: `${listener.url}/parse`, close: listener.close });
}
