import { onTestFinished } from 'vitest';
import { serve } from '../../lib/server/node/serve.ts';
// Loaded ahead, or on a busy machine the first request to a bucket would spend its time on that.
import '../../lib/store/buckets/drivers/s3-sdk.ts';
import library from './library-app.ts';

/** An app in this process, on `cloud`, for the length of the current test. It starts far sooner than a stack. */
export async function served(cloud, { app = library, env = {} } = {}) {
  const server = await serve(app, { port: 0, env: { ...cloud.env, ...env } });
  onTestFinished(() => server.close());
  const url = `http://127.0.0.1:${server.port}`;
  return { url, scheduled: server.scheduled, parse: masterCalls(url) };
}

/** Calls the Parse routes with the local master key, and gives the answer's JSON. */
export function masterCalls(url) {
  const headers = {
    'x-parse-application-id': 'selvedge',
    'x-parse-master-key': 'local-master-key',
    'x-selvedge-protocol': '1',
  };
  return async (method, path, body) =>
    (await fetch(`${url}/parse/${path}`, { method, headers, body: body && JSON.stringify(body) })).json();
}
