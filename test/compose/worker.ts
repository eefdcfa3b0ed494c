import { connect } from 'cloudflare:sockets';
import { waitUntil } from 'cloudflare:workers';
import { FragmentCache } from '../../lib/cache/cache.ts';
import { kvTier } from '../../lib/cache/kv-tier.ts';
import { Composer, fetchTransport } from '../../lib/compose/index.ts';

function start(env) {
  const background = [];
  const defer = (work) => {
    background.push(work);
    waitUntil(work);
  };
  const composer = new Composer({
    allowedOrigins: ['loopback', { origin: 'https://cart.example', service: 'CART' }],
    services: { CART: env.CART },
    transport: fetchTransport({ connect }),
    cache: new FragmentCache({ shared: kvTier(env.SELVEDGE_CACHE) }),
    limits: { fragmentMs: 60_000, pageMs: 60_000 },
    errorPage: (_, error) => error.message,
    defer,
  });
  return { composer, background };
}

let app;

/** Composes the template in the body. `/restart` forgets all but KV, as a new isolate would. */
export default {
  async fetch(request, env) {
    app ??= start(env);
    const { pathname } = new URL(request.url);
    if (pathname === '/restart') {
      await Promise.all(app.background);
      app = undefined;
      return new Response();
    }
    return app.composer.respond(await request.text(), { request, stream: pathname === '/stream' });
  },
};
