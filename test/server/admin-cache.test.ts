import { expect, it } from 'vitest';
import { cacheRoutes } from '../../lib/server/admin/cache.ts';
import { A, composing } from '../support/composing.ts';

it.each(['cursor=a', 'tag=a&tag=b', 'tag=a&href=b', 'tag=', 'tags=a'])(
  'refuses to clear ?%s, and clears nothing',
  async (search) => {
    const { cache, render } = composing({ '/x': 'x' });
    await render(`<fragment href="${A}/x" cache="1h"/>`);
    const routes = cacheRoutes(cache).onError((error) => new Response(null, { status: error.statusCode }));
    expect((await routes.request(`/?${search}`, { method: 'DELETE' })).status).toBe(400);
    expect(cache.held()).toHaveLength(1);
  },
);
