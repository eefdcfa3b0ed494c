import type { Bytes } from '../../base/bytes.ts';
import type { HeaderList } from '../options.ts';
import { isAmong } from '../page/delivery.ts';
import { readHttpDate } from '../source/freshness.ts';
import type { WireAnswer } from './wire.ts';

const NO_BODY = new Set([204, 205, 304]);

export function responseOf(status: number, headers: HeaderList, body: WireAnswer['body']): Response {
  return new Response(NO_BODY.has(status) ? null : body, { status, headers: new Headers(headers) });
}

/** A whole answer that is in memory, as the request's conditions and range ask for it. */
export function answerFrom(
  { headers: asked, method }: Request,
  status: number,
  given: HeaderList,
  body: Bytes,
): Response {
  const headers = given.filter(([name]) => name !== 'content-length');
  const own = Object.fromEntries(headers);
  const isRead = status === 200 && (method === 'GET' || method === 'HEAD');
  if (isRead && isUnchanged(asked, own.etag, own['last-modified'])) {
    return responseOf(
      304,
      headers.filter(([name]) => !/^content-(?!location)/.test(name)),
      null,
    );
  }
  const [, from = '', to = ''] = (isRead && /^bytes=(\d*)-(\d*)$/.exec(asked.get('range') ?? '')) || [];
  const version = asked.get('if-range');
  const isSame =
    version === null || (version === own.etag && !version.startsWith('W/')) || version === own['last-modified'];
  const sized = (bytes: Bytes): HeaderList =>
    NO_BODY.has(status) ? headers : [...headers, ['content-length', String(bytes.length)]];
  if (from + to === '' || !isSame || (from && to && Number(to) < Number(from)))
    return responseOf(status, sized(body), body);

  const start = from ? Number(from) : Math.max(0, body.length - Number(to));
  const part = body.subarray(start, from && to ? Number(to) + 1 : undefined);
  if (part.length === 0) return responseOf(416, [['content-range', `bytes */${body.length}`]], null);
  return responseOf(
    206,
    [...sized(part), ['content-range', `bytes ${start}-${start + part.length - 1}/${body.length}`]],
    part,
  );
}

function isUnchanged(asked: Headers, etag: string | undefined, modified?: string): boolean {
  const tags = asked.get('if-none-match');
  if (tags !== null) return isAmong(etag, tags);
  return (
    (readHttpDate(modified) ?? Number.POSITIVE_INFINITY) <= (readHttpDate(asked.get('if-modified-since') ?? '') ?? 0)
  );
}
