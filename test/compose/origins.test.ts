import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Composer, fetchTransport } from '../../lib/compose/index.ts';
import { Address } from '../../lib/compose/scan/address.ts';
import { Origins } from '../../lib/compose/source/origins.ts';
import { A, B, composing, page, visitor } from '../support/composing.ts';

const moved = (location) => () => page('', { location }, 302);
const tag = (more = '') => `<fragment href="${A}/x" ${more}>refused</fragment>`;

describe('the allow-list', () => {
  test.each([
    ['directly', `<fragment href="${B}/y">refused</fragment>`, 'x', 0],
    ['by a redirect', tag(), moved(`${B}/y`), 1],
    ['from a nested tag', tag(), `<fragment href="${B}/y">refused</fragment>`, 1],
    ['as a second source', tag(`fallback-src="${B}/y"`), () => page('', {}, 500), 1],
    ['as a proxy', tag(`proxy="${B}"`), 'x', 0],
  ])('another origin is not reached %s', async (_, template, route, allowedRequests) => {
    const { render, requests, warnings } = composing({ '/x': route, '/y': 'y' }, { allowedOrigins: [A] });
    expect(await render(template)).toBe('refused');
    expect(requests.map(({ url }) => url)).toEqual(Array(allowedRequests).fill(`${A}/x`));
    expect(warnings.at(-1)).toContain(`${B}, is not in allowedOrigins`);
  });

  test('redirects among allowed origins are followed, up to the limit', async () => {
    expect(await composing({ '/x': moved(`${B}/y`), '/y': 'y' }).render(tag())).toBe('y');
    const { render, requests } = composing({ '/x': moved('/x') });
    expect(await render(tag())).toBe('refused');
    expect(requests).toHaveLength(4);
  });

  test('a cache shared with a laxer composer does not get round it', async () => {
    const lax = composing({ '/x': moved(`${B}/y`), '/y': 'y' });
    await lax.render(tag('cache=1h'));
    const strict = composing({}, { allowedOrigins: [A], cache: lax.cache });
    expect(await strict.render(tag('cache=1h'))).toBe('refused');
  });

  test.each([
    [
      'loopback',
      ['http://127.0.0.1:9', 'https://localhost', 'http://[::1]:80'],
      ['http://127.0.0.1.example', 'http://localhost.example'],
    ],
    [
      'https://*.a.example',
      ['https://x.a.example', 'https://y.x.a.example'],
      [A, 'https://xa.example', 'http://x.a.example', 'https://x.a.example:8'],
    ],
    ['HTTPS://A.example:443/', [A], ['http://a.example', `${A}:8443`, `${A}.example`]],
  ])('%s admits what it says and no more', (rule, admitted, refused) => {
    const origins = new Origins([rule]);
    for (const origin of admitted) expect(origins.policyFor(origin).origin).toBe(rule);
    for (const origin of refused) expect(() => origins.policyFor(origin)).toThrow('not in allowedOrigins');
  });

  test.each([
    ['a.example', 'is not an origin'],
    [`${A}/path`, 'is not an origin'],
    ['*', 'is not an origin'],
    [{ origin: A, forward: ['Cookie'] }, 'unless it has credentials: true'],
    [{ origin: A, forward: ['Host'] }, 'belongs to the connection'],
  ])('the rule %j is refused at once', (rule, reason) => {
    expect(() => new Composer({ allowedOrigins: [rule] })).toThrow(reason);
  });
});

describe('forwarding', () => {
  const incoming = {
    cookie: 'a=1; b=2',
    authorization: 'Basic x',
    'accept-language': 'fr',
    'x-parse-master-key': 'k',
    'x-plan': 'pro',
  };
  async function sent(rule, { attributes = '', headers = undefined, routes = { '/x': 'x' } } = {}) {
    const { render, requests } = composing(routes, { allowedOrigins: [{ origin: A, ...rule }, B] });
    await render(tag(attributes), { ...visitor(incoming), headers });
    const { 'selvedge-depth': _, ...rest } = requests.at(-1).headers;
    return rest;
  }

  test('by default an origin learns no credentials', async () => {
    expect(await sent({})).toEqual({ 'accept-language': 'fr' });
  });

  test('a rule chooses the headers and the cookies', async () => {
    expect(await sent({ forward: ['X-Plan'] })).toEqual({ 'x-plan': 'pro' });
    expect(await sent({ forward: [], credentials: true })).toEqual({ cookie: 'a=1; b=2', authorization: 'Basic x' });
    expect(await sent({ forward: [], cookies: ['b'] })).toEqual({ cookie: 'b=2' });
  });

  test("a page's own headers go to all, but its credentials only where allowed", async () => {
    const headers = { 'X-Trace': ['1', '2'], 'X-Api-Key': 'secret', Host: 'site.example', 'If-None-Match': 'x' };
    expect(await sent({ forward: [] }, { headers })).toEqual({ 'x-trace': '1, 2' });
    expect(await sent({ credentials: true }, { headers })).toMatchObject({ 'x-api-key': 'secret' });
  });

  test('a public fragment is told nothing', async () => {
    expect(await sent({ credentials: true }, { attributes: 'public', headers: { 'x-trace': '1' } })).toEqual({});
  });

  test('credentials do not follow a redirect to another origin', async () => {
    const routes = { '/x': moved(`${B}/y`), '/y': 'y' };
    expect(await sent({ credentials: true }, { routes })).toEqual({ 'accept-language': 'fr' });
  });

  test('a header with a line break is refused', async () => {
    await expect(sent({}, { headers: { 'x-a': '1\r\nx-b: 2' } })).rejects.toThrow('"x-a" has characters');
  });

  test('a service binding answers for its origin, 31 times a page at most', async () => {
    const services = { CART: { fetch: async () => page('b') } };
    const { render, requests } = composing({}, { services, allowedOrigins: [{ origin: A, service: 'CART' }] });
    expect(await render(tag().repeat(32))).toBe(`${'b'.repeat(31)}refused`);
    expect(requests).toEqual([]);
  });
});

describe("an untrusted origin's HTML", () => {
  const signedIn = () => visitor({ cookie: 'id=ada' });
  const me = (origin, attributes = '') => `<fragment href="${origin}/me" ${attributes}>refused</fragment>`;

  describe('that names a proxy', () => {
    const PLAIN = 'http://plain.example';

    async function outcome(inner, rule, writer = {}) {
      const answer = (url) => (url === `${B}/widget` ? page(inner) : url.endsWith('/me') ? page('sent') : undefined);
      const direct = fetchTransport({ service: { fetch: async (url) => answer(url) ?? moved(`${PLAIN}/me`)() } });
      const transport = { send: (request) => direct.send({ ...request, proxy: undefined }) };
      const allowedOrigins = [
        { origin: B, ...writer },
        { origin: A, ...rule },
        { origin: PLAIN, ...rule },
      ];
      return composing({}, { transport, allowedOrigins }).render(`<fragment href="${B}/widget"/>`, signedIn());
    }
    const viaItself = `proxy="${B}"`;

    test("does not get to read another origin's cookies there", async () => {
      expect(await outcome(me(PLAIN, viaItself), { credentials: true })).toBe('refused');
    });

    test('does not get to answer there for a trusted origin, after a redirect either', async () => {
      expect(await outcome(me(PLAIN, viaItself), { trusted: true })).toBe('refused');
      const redirected = `<fragment href="${B}/hop" ${viaItself}>refused</fragment>`;
      expect(await outcome(redirected, { trusted: true })).toBe('refused');
    });

    test('is obeyed if the proxy sees only a tunnel or nothing of worth, or once it is trusted', async () => {
      expect(await outcome(me(A, viaItself), { credentials: true, trusted: true })).toBe('sent');
      expect(await outcome(me(PLAIN, viaItself), {})).toBe('sent');
      expect(await outcome(me(PLAIN, viaItself), { credentials: true }, { trusted: true })).toBe('sent');
    });
  });

  describe('in an isolated frame', () => {
    function framed(inner, writer = {}) {
      const routes = {
        '/widget': inner,
        '/me': ({ cookie }) => `hello ${cookie}`,
        '/account': '<fragment view="name" session>refused</fragment>',
      };
      const allowedOrigins = [
        { origin: A, credentials: true, trusted: true },
        { origin: B, cookies: ['id'], ...writer },
      ];
      const views = { name: ({ request }) => `hello ${request.headers.get('cookie')}` };
      return composing(routes, { allowedOrigins, views }).render(`<fragment href="${B}/widget" isolate/>`, signedIn());
    }

    test.each([
      ['by credentials', me(A)],
      ['in a frame of its own', me(A, 'isolate')],
      ['in a fallback', `<fragment href="/gone">${me(A)}</fragment>`],
      ['by the session', `<fragment href="${A}/account" public/>`],
    ])('cannot draw in what others know of the visitor %s', async (_, inner) => {
      const html = await framed(inner);
      expect(html).toContain('refused');
      expect(html).not.toContain('ada');
    });

    test('may have its own personal fragments and public ones, and any once it is trusted', async () => {
      expect(await framed(me(B))).toContain('hello id=ada');
      expect(await framed(me(A, 'public'))).toContain('hello undefined');
      expect(await framed(me(A), { trusted: true })).toContain('hello id=ada');
    });
  });
});

describe('placeholders', () => {
  test('route parameters hide the query string, and all are encoded', async () => {
    const { render, requests } = composing();
    const params = { code: 'a/b?c', rest: 'x/y z' };
    await render(`<fragment href="${A}/{code}/{rest*}?q={q}&n={constructor}"/>`, {
      ...visitor({}, '/?q=1%262&code=no'),
      params,
    });
    expect(requests[0].url).toBe(`${A}/a%2Fb%3Fc/x/y%20z?q=1%262&n=`);
  });

  test.each(['{x}', 'https://{x}.example/', `${A}{x}`, `${A}:{x}/`, '//{x}', 'ht{x}'])('%s is refused', (text) => {
    expect(() =>
      new Address(text).resolve(
        () => A,
        () => 'x',
      ),
    ).toThrow('only after the origin');
  });

  test('no value leaves the origin or the folder', async () => {
    const value = fc
      .array(fc.constantFrom(...'./\\@:?#%\t\n\ud800x', '..', '%2e', 'b.example'), { maxLength: 4 })
      .map((all) => all.join(''));
    const address = fc.constantFrom(
      [`${A}/dir/{a}{b}/end`, '/dir/'],
      [`${A}/dir/{a*}?{b}`, '/dir/'],
      ['/{a*}/{b}', '/'],
    );
    await fc.assert(
      fc.property(address, value, value, ([text, folder], a, b) => {
        let href = A + folder;
        try {
          href = new Address(text).resolve(
            () => A,
            (name) => ({ a, b })[name],
          ).href;
        } catch (error) {
          expect(error.statusCode).toBeLessThan(500);
        }
        expect(href.startsWith(A + folder)).toBe(true);
      }),
      { numRuns: 2000 },
    );
  });

  test("an untrusted origin's braces are only text", async () => {
    const { render, requests } = composing({ '/x': '<fragment href="/y?{q}"/>' });
    await render(tag(), visitor({}, '/?q=private'));
    expect(requests[1].url).toBe(`${A}/y?{q}`);
  });
});
