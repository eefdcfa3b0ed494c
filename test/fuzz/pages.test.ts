import * as fc from 'fast-check';
import { parseFragment } from 'parse5';
import { form } from 'selvedge';
import { describe, expect, it } from 'vitest';
import { passesTest } from '../../lib/compose/esi/expression.ts';
import { fillAddress, fillText } from '../../lib/compose/esi/variables.ts';
import { encodeHtml } from '../../lib/compose/front/encode.ts';
import { answerFrom } from '../../lib/compose/front/stored-answer.ts';
import { linkedAssets } from '../../lib/compose/scan/assets.ts';
import { toUtf8 } from '../../lib/compose/scan/charset.ts';
import { fillSlots } from '../../lib/compose/scan/slots.ts';
import { sharingOf } from '../../lib/compose/source/freshness.ts';
import { responseRules } from '../../lib/compose/source/response-rules.ts';
import { sendThroughProxy } from '../../lib/compose/source/socket-proxy.ts';
import { readEdits } from '../../lib/console/objects/edits.ts';
import { readRange } from '../../lib/parse/routes/byte-range.ts';
import { readInput, readPost } from '../../lib/site/forms/read-input.ts';
import { refill } from '../../lib/site/forms/refill.ts';
import { A, composing, visitor } from '../support/composing.ts';
import { bytesOf, damaged, forAll, soup, textOf, unlessRefused } from './inputs.ts';

const MARKUP = ['<', '>', '"', "'", '&', '/', ' ', '=', '<!--', '-->', '<b>', '</textarea>', '</script>', '\\', '\n'];
const elementsIn = (node) =>
  (node.childNodes ?? []).flatMap((each) => (each.tagName ? [each, ...elementsIn(each)] : []));

describe('ESI', () => {
  const { test: condition } = fc.letrec((tie) => ({
    test: fc.oneof(
      { maxDepth: 4 },
      fc
        .tuple(fc.integer({ min: -11, max: 11 }), fc.constantFrom('==', '!=', '<', '<=', '>', '>='), fc.nat(11))
        .map(([a, sign, b]) => ({ esi: `${a}${sign}'${b}'`, js: `(${a} ${sign} ${b})` })),
      tie('test').map(({ esi, js }) => ({ esi: `!(${esi})`, js: `!(${js})` })),
      fc
        .tuple(tie('test'), fc.constantFrom('&', '|'), tie('test'))
        .map(([a, sign, b]) => ({ esi: `${a.esi} ${sign} ${b.esi}`, js: `${a.js} ${sign}${sign} ${b.js}` })),
    ),
  }));

  it('evaluates a test as JavaScript does', () =>
    forAll(condition, async ({ esi, js }) => {
      expect(passesTest(esi, () => '')).toBe(new Function(`return ${js}`)());
    }));

  it('evaluates any test or refuses it', () => {
    const words = [
      '(',
      ')',
      '!',
      '&',
      '|',
      '==',
      '<',
      "'",
      '1',
      '-',
      'true',
      ' ',
      '$(',
      'HTTP_COOKIE',
      '{a}',
      '$(HTTP_HOST)',
    ];
    return forAll(soup(...words), soup(...words), async (test, value) => {
      expect([true, false, undefined]).toContain(await unlessRefused(() => passesTest(test, () => value)));
    });
  });

  it("keeps a visitor's value inside its text, and inside its part of an address", () => {
    const variable = fc.constantFrom(
      '$(HTTP_REFERER)',
      '$(QUERY_STRING{a})',
      "$(HTTP_COOKIE{a}|'x')",
      '$(QUERY_STRING)',
    );
    return forAll(variable, soup(...MARKUP, 'a=', '..', '%2e', '?', '#', '{b}', '`', '$'), async (name, value) => {
      expect(textOf(fillText(bytesOf(`é${name}`), () => value))).toMatch(/^é[^<>"'`$\\\n]*$/);
      const address = await unlessRefused(() => fillAddress(`${A}/in/${name}/end`, () => value));
      if (address) expect(new URL(address).href).toMatch(/^https:\/\/a\.example\/in\/[^/?#{]*\/end$/);
    });
  });

  it('composes a damaged page or refuses it, and never fetches from a branch that is removed', () => {
    const good = `<esi:try><esi:attempt><esi:include src="${A}/x" alt="${A}/y"/></esi:attempt><esi:except>e</esi:except></esi:try>
      <!--esi <esi:vars>$(HTTP_COOKIE{a})</esi:vars> --><esi:choose><esi:when test="$(HTTP_HOST)=='a'">w</esi:when></esi:choose>`;
    return forAll(damaged(good), async (template) => {
      const { render, requests } = composing({ '/x': 'x' });
      await unlessRefused(() =>
        render(`<esi:remove><esi:include src="${A}/never"/></esi:remove>${template}`, visitor()),
      );
      expect(requests.map(({ url }) => url)).not.toContain(`${A}/never`);
    });
  });
});

describe('forms', () => {
  const scalars = ['string', 'number', 'integer', 'boolean', 'date', 'geopoint', 'json', 'object', 'file'];
  const fields = {
    ...Object.fromEntries(scalars.map((type) => [type, { type }])),
    ...Object.fromEntries(scalars.map((type) => [`${type}s`, { element: { type } }])),
    pointer: { targetClass: 'Book' },
    choice: { values: [1, 2] },
    choices: { multi: ['a', 'b'] },
  };
  const { definition } = form(fields, () => {});
  const takeFile = ({ name }) => ({ __type: 'File', name, url: '' });
  const value = fc.oneof(
    soup(...'0129-+.,:eTZ[]{}" \n', '"__proto__":', '"__type":"Date"', 'a'),
    fc.constantFrom(
      '2030-01-31',
      '2030-02-31',
      '1e999',
      '[1e999]',
      '1',
      'a',
      'on',
      'null',
      '91,0',
      `${'['.repeat(99)}${']'.repeat(99)}`,
    ),
  );

  it('give only values that the Model takes, or refuse', () => {
    const entry = fc.tuple(
      fc.constantFrom(...Object.keys(fields), 'other'),
      fc.oneof(value, fc.constant(new File(['x'], 'x.txt'))),
    );
    return forAll(fc.array(entry, { maxLength: 3 }), async (entries) => {
      const posted = new FormData();
      for (const [name, each] of entries) posted.append(name, each);
      const input = await unlessRefused(() => readInput(definition, posted, takeFile));
      if (!input) return;
      expect(input).not.toHaveProperty('other');
      expect(definition.model.validate(input).issues).toBeUndefined();
    });
  });

  it('read a damaged upload or refuse it', () => {
    const part = (more, text) => `--b\r\nContent-Disposition: form-data; ${more}\r\n\r\n${text}\r\n`;
    const good = `${part('name="string"', 'é')}${part('name="file"; filename="a.txt"', 'text')}--b--\r\n`;
    return forAll(damaged(good), damaged('multipart/form-data; boundary=b'), async (body, type) => {
      const request = new Request(A, { method: 'POST', body, headers: { 'content-type': type } });
      const input = await unlessRefused(async () => readInput(definition, await readPost(request), takeFile));
      if (body === good && type === 'multipart/form-data; boundary=b')
        expect(input).toMatchObject({ string: 'é', file: { name: 'a.txt' } });
    });
  });

  it('put what was typed back into any page without adding an element', () => {
    const controls = [
      '<input name=string>',
      '<textarea name=string>',
      '</textarea>',
      '<select name=string>',
      '<option>',
      '</select>',
    ];
    return forAll(
      soup(...controls, ...MARKUP, '<input type=radio name=string', '</form>'),
      soup(...MARKUP),
      async (page, typed) => {
        const posted = new FormData();
        for (let copy = 0; copy < 3; copy++) posted.append('string', `${typed}<img>`);
        const refused = { form: definition, posted, issues: [{ path: ['string'], message: `${typed}<img>` }], url: A };
        const filled = textOf(refill(bytesOf(`<form method=post>${page}`), refused));
        expect(elementsIn(parseFragment(filled)).map(({ tagName }) => tagName)).not.toContain('img');
      },
    );
  });

  it("read any of the console's as edits, or refuse it", () => {
    const name = soup('was:', 'is:', 'clear:', 'json:', 'text:', '"', 'a', '.', '\\', '"a"', 'was:json:"');
    return forAll(fc.array(fc.tuple(name, value)), async (entries) => {
      const edits = await unlessRefused(() => readEdits(new URLSearchParams(entries), []));
      for (const { control } of edits ?? []) expect(control.path.length).toBeGreaterThan(0);
    });
  });
});

describe('markup', () => {
  it("puts each part of a page into its base's slots once, or refuses", () => {
    const page = soup(
      '<p slot="head">',
      '<p slot=a>',
      '<p slot>',
      '<p>',
      '</p>',
      '<br slot="head"/>',
      '<body>',
      '</body>',
      '¶',
    );
    return forAll(page, async (text) => {
      const filled = await unlessRefused(() =>
        fillSlots('<script type="slot" name="head"></script>|<slot></slot>', `${text}>§`),
      );
      const count = (all) => all.split('§').length;
      if (filled !== undefined && !/<(\/?)(html|head|body)[^>]/i.test(text))
        expect(count(filled)).toBe(count(`${text}>§`));
    });
  });

  it('decodes any bytes, whatever charset they claim', () => {
    const label = fc.constantFrom(
      'utf-8',
      'latin1',
      'utf-16',
      'iso-2022-kr',
      'x-user-defined',
      'gbk',
      'shift_jis',
      '',
      'x',
    );
    const head = soup('<meta ', 'charset=', 'http-equiv=content-type ', 'content="', ...MARKUP);
    return forAll(head, label, label, fc.uint8Array(), async (text, inMeta, inHeader, rest) => {
      const bytes = Uint8Array.from([...bytesOf(`${text}${inMeta}>`), ...rest]);
      expect(toUtf8(bytes, `text/html; charset=${inHeader}`).length).toBeGreaterThan(0);
    });
  });

  it('writes text in a legacy charset so that a browser reads the same text', () => {
    const text = fc.array(fc.constantFrom(...'aé€ßжї語한😀ก¥'), { maxLength: 8 }).map((all) => all.join(''));
    return forAll(
      text,
      fc.constantFrom('windows-1252', 'koi8-u', 'shift_jis', 'euc-kr', 'gbk', 'big5'),
      async (given, charset) => {
        const read = new TextDecoder(charset).decode(encodeHtml(bytesOf(given), charset));
        expect(parseFragment(read).childNodes[0]?.value ?? '').toBe(given);
      },
    );
  });
});

describe('HTTP', () => {
  it('makes only links and scripts with web addresses of a Link header', () => {
    const words = [
      '</a.css>',
      '<javascript:x>',
      '; rel=stylesheet',
      '; rel="script"',
      '; media=',
      '; onload=',
      ', ',
      ...MARKUP,
    ];
    return forAll(soup(...words), async (header) => {
      const { before, after, preloads } = linkedAssets(`</a.js>${header}`, A);
      for (const { tagName, attrs } of elementsIn(parseFragment(before + after))) {
        expect(`${tagName} ${attrs.map(({ name }) => name)}`).toMatch(
          /^(link rel,href|script src)(,media|,as|,type|,defer)*$/,
        );
        expect(attrs.find(({ name }) => /href|src/.test(name)).value).toMatch(/^https?:/);
      }
      expect(() => new Headers({ link: preloads.join() })).not.toThrow();
    });
  });

  const directives = soup(
    'max-age=',
    ',s-maxage=',
    ',stale-if-error=',
    'public',
    'no-cache',
    ...'=,; +-019',
    '9'.repeat(400),
    '"a"',
  );
  const names = ['cache-control', 'surrogate-control', 'cdn-cache-control', 'age', 'expires', 'date', 'vary'];
  const headers = fc.dictionary(
    fc.constantFrom(...names),
    fc.oneof(directives, damaged('Thu, 01 Jan 2099 00:00:00 GMT')),
  );

  it('reads finite times from any cache headers', () =>
    forAll(headers, async (given) => {
      const header = (name) => given[name];
      const { maxAgeMs, staleIfErrorMs, staleWhileRevalidateMs } = responseRules([{ header }]);
      const shared = sharingOf(header, false, 0);
      const times = [
        maxAgeMs,
        staleIfErrorMs,
        staleWhileRevalidateMs,
        shared?.bornAt,
        ...Object.values(shared?.lifetime ?? {}),
      ];
      expect(times.filter((time) => !Number.isFinite(time ?? 0))).toEqual([]);
    }));

  it('never shares what is private, whatever stands around that word', () =>
    forAll(directives, directives, async (before, after) => {
      const header = (name) => (name === 'cache-control' ? `${before}, private, ${after}` : undefined);
      expect(responseRules([{ header }]).privacy).toBeDefined();
      if (!/["\\]/.test(before)) expect(sharingOf(header, false, 0)).toBeUndefined();
    }));

  it('answers any Range with the bytes that it says', () => {
    const body = bytesOf('0123456789');
    const range = fc
      .array(fc.constantFrom(...'0159--, ', '9'.repeat(400)), { maxLength: 5 })
      .map((all) => `bytes=${all.join('')}`.trim());
    return forAll(range, async (header) => {
      const answer = answerFrom(new Request(A, { headers: { range: header } }), 200, [], body);
      const [first = 0, last = 9] = /(\d+)-(\d+)/.exec(answer.headers.get('content-range'))?.slice(1).map(Number) ?? [];
      const text = await answer.text();
      expect(text).toBe(answer.status === 416 ? '' : textOf(body.subarray(first, last + 1)));
      const { start = 0, end = 10 } = readRange(header, 10) ?? {};
      if (answer.status === 206) expect(textOf(body.subarray(start, end))).toBe(text);
    });
  });

  it("reads a proxy's damaged answer or refuses it", () => {
    const good =
      'HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 200 OK\r\nContent-Type: text/html\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n1\r\nc\r\n0\r\n\r\n';
    return forAll(damaged(good), async (text) => {
      const connect = () => ({
        readable: new Response(text).body,
        writable: new WritableStream(),
        close: async () => {},
      });
      const request = { href: 'http://a.example/', origin: 'http://a.example', headers: {}, meter() {} };
      const answer = await unlessRefused(() =>
        sendThroughProxy(connect, request, new URL('http://proxy.example'), new AbortController().signal),
      );
      if (text === good) expect(textOf(answer.body)).toBe('abc');
    });
  });
});
