import { type Listener, listen } from '../../infra/local/listen.ts';
import type { Faults } from './faults.ts';

/** Together the articles are about twice the cache's memory, so that it has to evict. */
export const ARTICLES = 1000;
const ARTICLE_TEXT = 'Warp and weft. '.repeat(4400);

/** The fragments' origin. Its greeting is personal, and no header says so. */
export function startOrigin(faults: Faults): Promise<Listener> {
  return listen('the origin', 0, ({ url = '', headers }, response) => {
    response.setHeader('content-type', 'text/html');
    if (faults.strikes('origins hang')) {
      // Some hang before their headers, and some in the middle of the body.
      if (faults.random() < 0.5) response.write('<p>');
    } else if (url === '/greeting') response.end(`<p>${headers.cookie ?? 'stranger'}</p>`);
    else response.end(`<p>${url};${url === '/banner' ? '' : ARTICLE_TEXT}</p>`);
  });
}
