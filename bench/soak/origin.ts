import { type Listener, listen } from '../../infra/local/listen.ts';
import type { Faults } from './faults.ts';

/** Together the articles are about twice the cache's memory, so that it has to evict. */
export const ARTICLES = 1000;
const ARTICLE_TEXT = 'Warp and weft. '.repeat(4400);

/** How long the fronted site lets its news be cached. */
export const NEWS_SECONDS = 2;

/** The fragments' origin, and the fronted site. Its greeting and its account page are personal, and no header says so. */
export function startOrigin(faults: Faults): Promise<Listener> {
  return listen('the origin', 0, ({ url = '', headers }, response) => {
    response.setHeader('content-type', 'text/html');
    if (faults.strikes('origins hang')) {
      // Some hang before their headers, and some in the middle of the body.
      if (faults.random() < 0.5) response.write('<p>');
    } else if (url === '/greeting') response.end(`<p>${headers.cookie ?? 'stranger'}</p>`);
    else if (url === '/old/account') response.setHeader('cache-control', 'max-age=60').end(`<p>${headers.cookie}</p>`);
    else if (url.startsWith('/old/')) {
      response.setHeader('cache-control', `public, max-age=${faults.isSabotaged ? 3600 : NEWS_SECONDS}`);
      response.end(`<p>${url} at ${Date.now()}</p><esi:include src="/greeting" onerror="continue"/>`);
    } else response.end(`<p>${url};${url === '/banner' ? '' : ARTICLE_TEXT}</p>`);
  });
}
