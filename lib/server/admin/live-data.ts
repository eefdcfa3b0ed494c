import { Hono } from 'hono';
import { InputError } from '../../base/errors.ts';
import { isArray, type JsonObject } from '../../base/json.ts';
import type { DataService } from '../../data/service.ts';
import { readAdminJson } from './body.ts';
import { optional, required, sliceOf } from './replicas.ts';

/** The work on stored objects that is done in slices. It checks no key itself, so mount it behind the master key. */
export function liveDataRoutes(service: DataService): Hono {
  const routes = new Hono();

  routes.post('/migrate', async (c) => {
    const body = await readOptions(c.req.raw);
    const { migrate } = await import('../../data/migrate/migrate.ts');
    return c.json(await migrate(service, sharedOptions(body)));
  });

  routes.post('/rewind', async (c) => {
    const body = await readOptions(c.req.raw, 'to', 'until', 'ids');
    const { rewind } = await import('../../data/rewind/rewind.ts');
    const span = { to: required(body, 'to', 'string'), until: optional(body, 'until', 'string') };
    return c.json(await rewind(service, { ...sharedOptions(body), ...span, ids: names(body, 'ids') }));
  });

  return routes;
}

/** A misspelt `classes` or `dryRun` must not come to mean the whole app, for real. */
async function readOptions(request: Request, ...own: string[]): Promise<JsonObject> {
  const body = await readAdminJson(request, 'body');
  const known = [...own, 'classes', 'dryRun', 'cursor', 'requests'];
  const unknown = Object.keys(body).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new InputError(`"${unknown}" is not an option here. These are: ${known.join(', ')}.`);
  return body;
}

function sharedOptions(body: JsonObject): ReturnType<typeof sliceOf> & { classes?: string[]; dryRun?: boolean } {
  return { ...sliceOf(body), classes: names(body, 'classes'), dryRun: optional(body, 'dryRun', 'boolean') };
}

function names(body: JsonObject, name: string): string[] | undefined {
  const value = body[name];
  if (value === undefined) return undefined;
  if (isArray(value) && value.length > 0 && value.every((item) => typeof item === 'string')) return [...value];
  throw new InputError(`"${name}" must be a list of one or more strings.`);
}
