import Layout from '@podium/layout';
import { HttpIncoming } from '@podium/utils';
import { HTML_TYPE, indexes, layoutParts } from '../page.ts';
import { serveHttp } from '../servers/announce.ts';

const layout = new Layout({ name: 'bench', pathname: '/' });
const podlets = indexes().map((index) =>
  layout.client.register({ name: `podlet${index}`, uri: `${process.env.BENCH_ORIGIN}/manifest/${index}` }),
);
const parts = layoutParts();

await serveHttp(async (request, response) => {
  const incoming = await layout.process(new HttpIncoming(request, response), { proxy: false });
  const results = await Promise.all(podlets.map((podlet) => podlet.fetch(incoming)));
  response.setHeader('content-type', HTML_TYPE);
  response.end(parts.map((part, index) => part + (results[index]?.content ?? '')).join(''));
});
