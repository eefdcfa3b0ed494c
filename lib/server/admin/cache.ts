import { Hono } from 'hono';
import type { FragmentCache } from '../../cache/cache.ts';
import { InputError } from '../../model/errors.ts';

export function cacheRoutes(cache: FragmentCache): Hono {
  const routes = new Hono();
  routes.get('/', async (c) => c.json(await cache.list(c.req.query('cursor'))));

  routes.delete('/', async (c) => {
    const { cursor, ...selection } = c.req.query();
    const { href, tag, prefix } = selection;
    const given = Object.keys(selection).length;
    // A misspelt or empty parameter must not be taken to mean everything.
    if (given > 1 || (given === 1 && !href && !tag && !prefix)) {
      throw new InputError('Give one of href, tag or prefix with a value, or nothing to clear the whole cache.');
    }
    if (prefix) return c.json(await cache.clearPrefix(prefix, cursor));
    return c.json(await cache.clear(href ? { href } : tag ? { tag } : undefined));
  });
  return routes;
}
