// The limits on workerd: the finished bytes, and at /uncached nothing but the fetches and a join.
import { concat } from '../../lib/compose/concat.ts';
import { utf8 } from '../../lib/model/bytes.ts';
import { fragment, HTML_TYPE, indexes, layout, layoutParts } from '../page.ts';

const page = utf8(layout(fragment));
const parts = layoutParts().map(utf8);
const init = { headers: { 'content-type': HTML_TYPE } };

async function fetchAndJoin(origin: string): Promise<Response> {
  const bodies = await Promise.all(
    indexes().map(async (index) => new Uint8Array(await (await fetch(`${origin}/fragment/${index}`)).arrayBuffer())),
  );
  return new Response(concat(parts.flatMap((part, index) => [part, bodies[index] ?? new Uint8Array()])), init);
}

export default {
  fetch: ({ url }: Request, env: { BENCH_ORIGIN: string }): Response | Promise<Response> =>
    url.endsWith('/uncached') ? fetchAndJoin(env.BENCH_ORIGIN) : new Response(page, init),
};
