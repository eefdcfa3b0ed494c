import { Hono } from 'hono';
import { CODE, ParseError } from '../../data/errors.ts';
import { wireText } from '../../data/paths.ts';
import type { DataService } from '../../data/service.ts';
import type { RelayedServer } from '../options.ts';
import { relayFor } from '../options.ts';
import { downloadFile } from '../routes/files.ts';
import { mailPages } from '../routes/mail-pages.ts';
import { notOffered } from '../routes/server.ts';
import type { Answer, Call, Routes } from './call.ts';
import { actingFor } from './call.ts';
import { readCall } from './envelope.ts';
import { report } from './failure.ts';
import { findRoute } from './router.ts';

export interface ParseEnv {
  Variables: { call: Call };
}

const CORS = {
  'access-control-allow-origin': '*',
  'access-control-expose-headers': 'Location, Retry-After',
};
const JSON_HEADERS = {
  ...CORS,
  'content-type': 'application/json; charset=utf-8',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

export function createParseApp(data: DataService, upstream: RelayedServer | undefined, routes: Routes): Hono<ParseEnv> {
  const { appId, publicUrl } = data.options;
  const app = new Hono<ParseEnv>();
  app.onError((error, c) => toResponse(report(data.host.log, error, c.get('call'))));
  app.options('*', (c) => preflight(c.req.raw));
  app.get('/files/:appId/:name', async ({ req }) => {
    const file = req.param('appId') === appId ? await data.uploads.read(req.param('name')) : undefined;
    return withCors(await downloadFile(file, req.raw));
  });
  app.get('/files/:appId/metadata/:name', async ({ req }) => {
    const file = req.param('appId') === appId ? await data.uploads.read(req.param('name')) : undefined;
    await file?.body.cancel();
    const { master } = await data.callers.authenticate({ masterKey: req.header('x-parse-master-key') });
    const { metadata = {}, tags = {} } = file ?? {};
    return toResponse({ body: file ? { metadata, ...(master && { tags }) } : {} });
  });
  app.route('/apps/:appId', mailPages(data.mail));

  async function dispatch(call: Call): Promise<Answer | Response> {
    const relay = relayFor(upstream, call);
    if (relay) return relay.answer(call, data);
    const route = findRoute(routes, call);
    if (route) return route(call, await actingFor(data, call, upstream?.isBypassed(call)));
    throw (
      notOffered(call.path[0] ?? '') ??
      new ParseError(CODE.commandUnavailable, `There is no route ${call.method} /${call.path.join('/')}.`, 404)
    );
  }

  app.all('*', async (c) => {
    const call = await readCall(c.req.raw, publicUrl);
    if (call.path.join() === 'health') {
      return toResponse({ body: { status: 'ok', ...(call.extended && { selvedge: 1 }) } });
    }
    if (call.appId !== appId) throw new ParseError(undefined, 'unauthorized', 403);
    c.set('call', call);
    const answer = await dispatch(call);
    return answer instanceof Response ? withCors(answer) : toResponse(answer, call.site);
  });
  return app;
}

function toResponse({ status = 200, body, headers }: Answer, site = ''): Response {
  return new Response(wireText(body, site), { status, headers: { ...JSON_HEADERS, ...headers } });
}

function preflight({ headers }: Request): Response {
  return new Response(null, {
    headers: {
      ...CORS,
      'access-control-allow-methods': 'GET, PUT, POST, DELETE, OPTIONS',
      'access-control-allow-headers': headers.get('access-control-request-headers') ?? '*',
      'access-control-max-age': '86400',
      vary: 'Access-Control-Request-Headers',
    },
  });
}

function withCors(response: Response): Response {
  const copy = new Response(response.body, response);
  for (const [name, value] of Object.entries(CORS)) copy.headers.set(name, value);
  return copy;
}
