// The limits on workerd: the finished bytes, and at /uncached nothing but the fetches and a join. /guarded adds
// what no composer can do without: a timeout, a say in redirects, and a look at each answer.
import { concat } from '../../lib/compose/concat.ts';
import { utf8 } from '../../lib/model/bytes.ts';
import { fragment, HTML_TYPE, indexes, layout, layoutParts } from '../page.ts';

const page = utf8(layout(fragment));
const parts = layoutParts().map(utf8);
const init = { headers: { 'content-type': HTML_TYPE } };

async function fetchAndJoin(origin: string, get: (url: string) => Promise<Response> = fetch): Promise<Response> {
  const bodies = await Promise.all(
    indexes().map(async (index) => new Uint8Array(await (await get(`${origin}/fragment/${index}`)).arrayBuffer())),
  );
  return new Response(concat(parts.flatMap((part, index) => [part, bodies[index] ?? new Uint8Array()])), init);
}

function guarded(origin: string): Promise<Response> {
  const options = { redirect: 'manual', signal: AbortSignal.timeout(3000) } as const;
  return fetchAndJoin(origin, async (url) => {
    const response = await fetch(url, options);
    if (response.status === 200 && response.headers.get('content-type') === HTML_TYPE) return response;
    throw new Error(`${url} sent no HTML.`);
  });
}

export default {
  fetch({ url }: Request, env: { BENCH_ORIGIN: string }): Response | Promise<Response> {
    if (url.endsWith('/uncached')) return fetchAndJoin(env.BENCH_ORIGIN);
    return url.endsWith('/guarded') ? guarded(env.BENCH_ORIGIN) : new Response(page, init);
  },
};
