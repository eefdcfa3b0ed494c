import { Hono } from 'hono';
import type { PageOptions } from '../../compose/options.ts';
import { toUtf8 } from '../../compose/scan/charset.ts';
import type { Services } from '../services.ts';
import { readAdminBody } from './body.ts';

/** Composes the template in the body as a page route would, but shows why when it fails. */
export function renderRoutes({ composer, runtime }: Services): Hono {
  const pageFor = (request: Request): PageOptions => ({
    request,
    stream: runtime.streams,
    errorPage: (_status, error) => error.message,
  });
  const routes = new Hono();
  routes.post('/render', async ({ req: { raw } }) => composer.respond(await readTemplate(raw), pageFor(raw)));
  routes.post('/trace', async (c) => c.json(await composer.trace(await readTemplate(c.req.raw), pageFor(c.req.raw))));
  return routes;
}

async function readTemplate(request: Request): Promise<string> {
  const bytes = await readAdminBody(request, 'template');
  return new TextDecoder().decode(toUtf8(bytes, request.headers.get('content-type') ?? ''));
}
