import { millisecondsOf } from './freshness.ts';
import { isIncidental, namesInVary } from './header-kinds.ts';
import type { SourceAnswer } from './source.ts';
import type { TransportResponse } from './transport.ts';

/** What the headers of a response, and of the redirects that led to it, say about sharing it. */
export interface ResponseRules extends Pick<SourceAnswer, 'privacy' | 'vary' | 'tags' | 'maxAgeMs'> {
  readonly staleWhileRevalidateMs: number | undefined;
  readonly staleIfErrorMs: number | undefined;
}

type Headed = Pick<TransportResponse, 'header'>;

/** An origin may refuse to be shared in any of these, as in `Cache-Control`. */
const TARGETED = ['surrogate-control', 'cdn-cache-control', 'cloudflare-cdn-cache-control', 'edge-control'];

export function responseRules(responses: readonly Headed[]): ResponseRules {
  const directives = shortestTimes(joined(responses, 'cache-control'));
  const forCaches = TARGETED.map((name) => joined(responses, name)).join('');
  const refusal = forCaches && /(?:^|[\s,])(no-store|private)/i.exec(forCaches)?.[1]?.toLowerCase();
  const vary = namesInVary(joined(responses, 'vary'));
  const isPrivate =
    directives.has('private') || !!refusal || vary.includes('*') || joined(responses, 'set-cookie') !== '';
  return {
    privacy: directives.has('no-store') || refusal === 'no-store' ? 'no-store' : isPrivate ? 'private' : undefined,
    // Every other header that we send is in the cache key already.
    vary: vary.filter(isIncidental),
    tags: distinctWords(joined(responses, 'cache-tag') + joined(responses, 'surrogate-key')),
    maxAgeMs: directives.get('max-age'),
    staleWhileRevalidateMs: directives.get('stale-while-revalidate'),
    staleIfErrorMs: directives.get('stale-if-error'),
  };
}

function joined(responses: readonly Headed[], name: string): string {
  let text = '';
  for (const response of responses) {
    const value = response.header(name);
    if (value !== undefined) text += `${value},`;
  }
  return text;
}

function distinctWords(text: string): string[] {
  return text === '' ? [] : [...new Set(text.match(/[^\s,]+/g))];
}

/** Each directive's shortest time, in milliseconds. All that limit freshness are counted as `max-age`. */
function shortestTimes(header: string): Map<string, number> {
  const directives = new Map<string, number>();
  for (const word of distinctWords(header.toLowerCase().replaceAll(';', ','))) {
    const [written = '', value = ''] = word.split('=');
    const name = written === 's-maxage' || written === 'no-cache' ? 'max-age' : written;
    const milliseconds = millisecondsOf(/^"?\+?(\d+)/.exec(value)?.[1]);
    directives.set(name, Math.min(milliseconds, directives.get(name) ?? milliseconds));
  }
  return directives;
}
