import Tailor from 'node-tailor';
import { layout } from '../page.ts';
import { serveHttp } from '../servers/announce.ts';

const template = layout((index) => `<fragment src="${process.env.BENCH_ORIGIN}/fragment/${index}"></fragment>`);

// By default Tailor reads and parses its template for every request. Once is its best case.
let parsed;
const fetchTemplate = (_, parse) => (parsed ??= parse(template));

await serveHttp(new Tailor({ fetchTemplate }).requestHandler);
