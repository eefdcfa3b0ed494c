// The limit on Node: the finished bytes.
import { fragment, HTML_TYPE, layout } from '../page.ts';
import { serveHttp } from './announce.ts';

const page = Buffer.from(layout(fragment));
const headers = { 'content-type': HTML_TYPE, 'content-length': page.length };

await serveHttp((_, response) => response.writeHead(200, headers).end(page));
