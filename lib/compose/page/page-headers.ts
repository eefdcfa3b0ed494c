import { PageDepthError } from '../errors.ts';
import { MAX_CACHE_TAG_LENGTH, MAX_TIMINGS } from '../limits.ts';
import type { HeaderList } from '../options.ts';
import { linkedAssets } from '../scan/assets.ts';
import { CREDENTIALS } from '../source/freshness.ts';
import { isCredential } from '../source/header-kinds.ts';
import type { Assembly } from './assembly.ts';
import type { Piece } from './piece.ts';

export const HTML_TYPE = 'text/html; charset=utf-8';
export const NEVER_STORE = 'private, no-store';

/** The headers of a page, from what is known of its fragments now. */
export function pageHeaders(assembly: Assembly, maxAge: number, now: number): HeaderList {
  const { pieces } = assembly;
  const vary = varyOf(assembly);
  const tags = new Set(pieces.flatMap(({ content }) => content?.tags ?? []));
  const tagList = Array.from(tags, headerSafe).join();
  // A CDN that is not told every tag cannot purge the page, so it must not keep it.
  const canList = tagList.length <= MAX_CACHE_TAG_LENGTH;
  const control = cacheControl(assembly, canList ? maxAge : 0, now);

  const headers: HeaderList = [
    ['content-type', HTML_TYPE],
    ['cache-control', control],
  ];
  if (vary.length > 0) headers.push(['vary', vary.join(', ')]);
  if (tagList && canList && control.startsWith('public')) headers.push(['cache-tag', tagList]);
  const { link, url } = pieces.find(({ leadsPage, scope }) => leadsPage && scope.depth === 1)?.content ?? {};
  const preloads = link ? linkedAssets(link, url).preloads.join(', ') : '';
  if (preloads && preloads.length <= MAX_CACHE_TAG_LENGTH) headers.push(['link', preloads]);
  if (pieces.length > 0) headers.push(['server-timing', serverTiming(pieces, now)]);
  return withCookies(headers, pieces);
}

/** Adds the cookies of the upstream template and the primary, whether they succeeded or not. */
export function withCookies(headers: HeaderList, pieces: readonly Piece[]): HeaderList {
  for (const { leadsPage, content, failure } of pieces) {
    if (!leadsPage) continue;
    for (const cookie of (content ?? failure?.refusal)?.cookies ?? []) headers.push(['set-cookie', cookie]);
  }
  return headers;
}

/** The visitor's headers that chose any part of the page. */
export function varyOf({ pieces, reads }: Assembly): string[] {
  const names = new Set(reads);
  for (const { source, content } of pieces) {
    for (const name of source?.selecting ?? []) if (!content?.isPublic || !isCredential(name)) names.add(name);
    for (const name of content?.vary ?? []) if (name !== CREDENTIALS) names.add(name);
  }
  return [...names];
}

/** How long others may keep a page of cached parts: as long as the route, each entry and each origin allow. */
export function secondsFresh(pieces: readonly Piece[], maxAge: number, now: number): number {
  let milliseconds = maxAge * 1000;
  for (const { content, freshUntil } of pieces) {
    milliseconds = Math.min(milliseconds, freshUntil - now, content?.maxAgeMs ?? milliseconds);
  }
  return Math.floor(milliseconds / 1000);
}

/** Never looser than the strictest part. A part that has not arrived could turn out to be anything. */
function cacheControl({ pieces, pending, isCutShort, reads, only }: Assembly, maxAge: number, now: number): string {
  if (!pending.isDone || only) return NEVER_STORE;
  // Many CDNs do not obey `Vary` for a cookie or a referrer.
  let isPrivate = reads.has('cookie') || reads.has('referer');
  let isReusable = !isCutShort;
  for (const { source, content, failure, freshUntil } of pieces) {
    if (content?.privacy === 'no-store' || failure?.cause instanceof PageDepthError) return NEVER_STORE;
    const isPersonal = source?.isPersonal && !(content?.isPublic && !source.given?.length);
    isPrivate ||= Boolean(isPersonal || content?.privacy || failure?.refusal.cookies?.length);
    // The page's `Vary` would name the visitor's header, which is not the one that chose this content.
    if (content && source?.given?.length) isPrivate ||= source.given.some((name) => content.vary.includes(name));
    isReusable &&= !failure && freshUntil > now;
  }
  if (isPrivate) return 'private, no-cache';
  return isReusable ? `public, max-age=${secondsFresh(pieces, maxAge, now)}, must-revalidate` : 'no-cache';
}

function serverTiming(pieces: readonly Piece[], now: number): string {
  let header = '';
  for (const [index, { planned, state, failure, filling, startedAt, endedAt = now }] of pieces.entries()) {
    if (index === MAX_TIMINGS) break;
    const name = planned.slot.timingName || `fragment-${index + 1}`;
    const outcome = failure ? ' failed' : filling ? '' : ' pending';
    header += `${index === 0 ? '' : ', '}${name};dur=${Math.round(endedAt - startedAt)};desc="${state}${outcome}"`;
  }
  return header;
}

function headerSafe(tag: string): string {
  return tag.toWellFormed().replace(/[^!-+\--~]/gu, encodeURIComponent);
}
