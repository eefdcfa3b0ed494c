import { Hono } from 'hono';
import type { PageOptions } from '../../compose/options.ts';
import { toUtf8 } from '../../compose/scan/charset.ts';
import { decompress, readBody } from '../../compose/source/read-body.ts';
import { InputError, LimitError, messageOf } from '../../model/errors.ts';
import { MAX_ADMIN_BODY_BYTES } from '../limits.ts';
import type { Services } from '../services.ts';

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

async function readTemplate({ body, headers }: Request): Promise<string> {
  const sent = body ? await readBody(body, limited()) : new Uint8Array();
  const encoding = headers.get('content-encoding') ?? 'identity';
  if (encoding !== 'identity' && encoding !== 'gzip' && encoding !== 'deflate') {
    throw new InputError(`A template may be compressed with gzip or deflate, but not with ${encoding}.`);
  }
  try {
    const bytes = encoding === 'identity' ? sent : await decompress(sent, encoding, limited());
    return new TextDecoder().decode(toUtf8(bytes, headers.get('content-type') ?? ''));
  } catch (error) {
    throw error instanceof LimitError ? error : new InputError(`The template cannot be read: ${messageOf(error)}`);
  }
}

function limited(): (bytes: number) => void {
  let total = 0;
  return (bytes) => {
    total += bytes;
    if (total > MAX_ADMIN_BODY_BYTES) throw new LimitError(`A template has at most ${MAX_ADMIN_BODY_BYTES} bytes.`);
  };
}
