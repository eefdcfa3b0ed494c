import type { Bytes } from '../../base/bytes.ts';
import type { Content } from '../../cache/entry.ts';
import type { Served } from '../../cache/read-through.ts';
import type { FetchedTemplate, HeaderList, PageOptions } from '../options.ts';
import { planOfContent } from '../page/plans.ts';
import { encodingOf, toUtf8 } from '../scan/charset.ts';
import { CREDENTIALS } from '../source/freshness.ts';
import type { SourceAnswer } from '../source/source.ts';
import { canEncode, encodeHtml } from './encode.ts';

/** They describe the origin's bytes or their life, which a composed page does not share. */
const OF_THE_TEMPLATE =
  /^(content-(length|md5|digest)|(repr-)?digest|etag|last-modified|accept-ranges|age|date|expires|set-cookie|cache-tag|(.*-)?cache-control)$/;

export interface FetchedPage extends FetchedTemplate {
  readonly options: Pick<PageOptions, 'maxAge' | 'nonce' | 'stream'>;
}

export function holdsTags(content: Content): boolean {
  const { slots, isEsi } = planOfContent(content, true);
  return slots.length > 0 || isEsi === true;
}

/** An answer as the template of its own tags, or undefined if it has none. `head` is as the visitor would get it. */
export function fetchedPage(
  served: Served & { readonly content: SourceAnswer },
  head: HeaderList,
  visitor: Pick<FetchedTemplate, 'isPersonal' | 'visitOf'>,
): FetchedPage | undefined {
  const { body, syntax, status = 200, isPublic, bornAt, maxAgeMs = 0 } = served.content;
  if (syntax === 'text') return undefined;
  const own = Object.fromEntries(head);
  const type = own['content-type'] ?? '';
  // A copy that is for visitors with no credentials says so to the caches after this one.
  const vary = served.content.vary.flatMap((name) => (name === CREDENTIALS ? ['cookie', 'authorization'] : name));
  const cookies = head.flatMap(([name, value]) => (name === 'set-cookie' ? value : []));
  const encoding = encodingOf(body, type);
  const content = { ...served.content, body: toUtf8(body, type, encoding), vary, cookies };
  if (!holdsTags(content)) return undefined;

  // Its forms post in its encoding, so that has to stay.
  const isKept = canEncode(encoding);
  const newType = isKept || encoding === 'utf-8' ? type : `${type.replace(/;.*/, '')}; charset=utf-8`;
  const kept = head.filter(([name]) => !OF_THE_TEMPLATE.test(name) && name !== 'content-type');
  return {
    ...visitor,
    isPersonal: visitor.isPersonal && !isPublic,
    loaded: { ...served, content },
    options: {
      maxAge: bornAt === undefined ? 0 : maxAgeMs / 1000,
      nonce: /script-src[^;]*'nonce-([^']+)'/.exec(own['content-security-policy'] ?? '')?.[1],
      ...(isKept && { stream: false }),
    },
    finish(page) {
      const added = page.headers.filter(([name]) => name !== 'content-type');
      const headers = added.some(([name]) => name === 'vary') ? kept.filter(([name]) => name !== 'vary') : kept;
      return {
        status: page.status === 200 ? status : page.status,
        headers: [...headers, ['content-type', newType || 'text/plain'], ...added],
        body: isKept ? encodeHtml(page.body as Bytes, encoding) : page.body,
      };
    },
  };
}
