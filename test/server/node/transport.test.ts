import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { fetchTransport } from '../../../lib/compose/index.ts';
import { createLibrary } from '../../../lib/compose/library.ts';
import { Deadline } from '../../../lib/compose/source/deadline.ts';
import { nodeTransport } from '../../../lib/server/node/transport.ts';
import { transportContract } from '../../contracts/transport.ts';
import { loopbackCertificate } from '../../support/certificate.ts';
import { startOrigin, startProxy } from '../../support/fragment-servers.ts';

const options = { logger: { warn() {} }, limits: { fragmentMs: 60_000, pageMs: 60_000 } };

function renderOver(transport) {
  const { render } = createLibrary(transport);
  return (template) => render(template, options);
}

describe('the Node transport', () => transportContract(renderOver(nodeTransport())));
describe('the fetch transport in Node', () => transportContract(renderOver(fetchTransport())));

describe('proxies', () => {
  const tls = loopbackCertificate();
  const render = renderOver(nodeTransport({ ca: tls.cert }));
  const origins = {};
  const proxies = {};
  beforeAll(async () => {
    origins.http = await startOrigin({ '/x': 'plain' });
    origins.https = await startOrigin({ '/x': 'secure' }, tls);
    proxies.http = await startProxy(Object.values(origins));
    proxies.https = await startProxy(Object.values(origins), tls);
  });
  afterAll(() => Promise.all([...Object.values(origins), ...Object.values(proxies)].map((server) => server.close())));

  const tag = (origin, proxyUrl) => `<fragment href="${origin.url}/x" proxy="${proxyUrl}" primary/>`;

  test.each([
    ['http', 'http', 'plain', 'GET'],
    ['https', 'http', 'secure', 'CONNECT'],
    ['http', 'https', 'plain', 'CONNECT'],
    ['https', 'https', 'secure', 'CONNECT'],
  ])('an %s origin is reached through an %s proxy, which alone gets the password', async (to, by, text, method) => {
    const { url, seen } = proxies[by];
    expect(await render(tag(origins[to], url.replace('//', '//me:p%40ss@')))).toBe(text);
    expect(seen.at(-1)).toMatch(
      new RegExp(`^${method} .*${new URL(origins[to].url).host}.* Basic ${btoa('me:p@ss')}$`),
    );
    if (method === 'CONNECT') expect(origins[to].requests.at(-1).headers).not.toHaveProperty('proxy-authorization');
  });

  test("the origin's certificate is checked inside the tunnel", async () => {
    await expect(renderOver(nodeTransport())(tag(origins.https, proxies.http.url))).rejects.toThrow('self-signed');
  });

  test('a proxy that refuses is not gone round', async () => {
    const refusing = await startProxy([]);
    const before = origins.https.requests.length;
    await expect(render(tag(origins.https, refusing.url))).rejects.toThrow('403');
    expect(origins.https.requests).toHaveLength(before);
    await refusing.close();
  });

  test('a request that undici refuses outright leaves no timer running', async () => {
    const { url } = origins.http;
    const deadline = new Deadline(60_000);
    const [watch, release] = [vi.spyOn(deadline, 'watch'), vi.spyOn(deadline, 'release')];
    const request = { href: `${url}/x`, origin: url, proxy: new URL(proxies.http.url), timeoutMs: 60_000, deadline };
    const sent = nodeTransport().send({ ...request, headers: { 'proxy-authorization': 'x' }, meter() {} });
    await expect(sent).rejects.toThrow('Proxy-Authorization');
    expect(release).toHaveBeenCalledWith(watch.mock.lastCall[0]);
  });

  test('a transport that cannot use one says so', async () => {
    await expect(renderOver(fetchTransport())(tag(origins.http, proxies.http.url))).rejects.toThrow(
      'cannot use a proxy',
    );
  });
});
