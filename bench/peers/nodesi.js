import ESI from 'nodesi';
import { HTML_TYPE, layoutParts } from '../page.ts';
import { serveHttp } from '../servers/announce.ts';

const origin = process.env.BENCH_ORIGIN;
const esi = new ESI({ allowedHosts: [origin] });
const [head, ...parts] = layoutParts();
let pages = 0;

await serveHttp(async (_, response) => {
  // nodesi merges concurrent requests for one URL, which would be a cache.
  pages += 1;
  const includes = parts.map((part, index) => `<esi:include src="${origin}/fragment/${index}?${pages}"/>${part}`);
  response.setHeader('content-type', HTML_TYPE);
  response.end(await esi.process(head + includes.join('')));
});
