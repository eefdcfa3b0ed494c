import type { Bytes } from '../../base/bytes.ts';
import { UnavailableError } from '../../base/errors.ts';
import { within } from '../../base/within.ts';
import type { Content, Lifetime } from '../../cache/entry.ts';
import type { HeaderOf } from '../../cache/memory-tier.ts';
import type { Limits } from '../limits.ts';
import { ORIGIN_TIMEOUT_MS } from '../limits.ts';
import type { FrontVisit, HeaderList } from '../options.ts';
import { CREDENTIALS, conditionsFor, sharingOf } from '../source/freshness.ts';
import { namesInVary } from '../source/header-kinds.ts';
import { nextDepth, tooLarge } from '../source/http-sources.ts';
import { Patience } from '../source/patience.ts';
import { syntaxOf } from '../source/read-answer.ts';
import { responseRules } from '../source/response-rules.ts';
import type { SourceAnswer } from '../source/source.ts';
import { holdsTags } from './fetched-page.ts';
import { endToEnd, headersToOrigin, sentHeader } from './headers.ts';
import type { Wire, WireAnswer } from './wire.ts';
import { discard, readUpTo } from './wire.ts';

/** A site that the app stands in front of. */
export interface OriginOptions {
  /** As in `https://old.example`, with no path. */
  readonly url: string;
  /** Its HTML may use the app's views and queries. */
  readonly trusted?: boolean;
  /** All its HTML is read for ESI, whether or not it asks with `Surrogate-Control`. */
  readonly esi?: boolean;
  /** The most milliseconds to wait for an answer to begin, unless the request has a body, or for more of its HTML. */
  readonly timeout?: number;
}

export interface OriginCall {
  readonly request: Request;
  readonly target: string;
  readonly visit: FrontVisit;
}

/** An answer that was read whole, or else one to pass on as it comes. */
export interface OriginAnswer {
  readonly content: SourceAnswer;
  readonly lifetime?: Lifetime | undefined;
  readonly passed?: WireAnswer | undefined;
}

export const CONDITIONS = ['if-none-match', 'if-modified-since', 'range', 'if-range'];
const NOT_UPDATED = /^content-(length|encoding|range)$/;

/** Makes one exchange with the fronted site. It reads the body only to compose it or to store it. */
export class OriginClient {
  readonly #options: OriginOptions;
  readonly #wire: Wire;
  readonly #limits: Limits;
  readonly #now: () => number;
  readonly #patience: Patience;

  constructor(options: OriginOptions, wire: Wire, limits: Limits, now: () => number) {
    this.#options = options;
    this.#wire = wire;
    this.#limits = limits;
    this.#now = now;
    this.#patience = new Patience(now);
  }

  get timeoutMs(): number {
    return this.#options.timeout ?? ORIGIN_TIMEOUT_MS;
  }

  async fetch(call: OriginCall, stale?: Content): Promise<OriginAnswer> {
    const { request, visit } = call;
    const headers = headersToOrigin(request, visit, nextDepth(request, this.#limits));
    if (stale) {
      for (const name of CONDITIONS) headers.delete(name);
      for (const [name, value] of Object.entries(conditionsFor(stale))) headers.set(name, value);
    }
    let answer = await this.#send(call, headers);
    // A part of a template would show its tags, and what they hide.
    if (answer.status === 206 && request.method === 'GET' && this.#mayHoldTags(answer.headers)) {
      discard(answer.body);
      headers.delete('range');
      answer = await this.#send(call, headers);
    }
    return this.#read(call, stale && answer.status === 304 ? confirmed(stale, answer.headers) : answer);
  }

  async #send({ request, target, visit: { origin } }: OriginCall, headers: Headers): Promise<WireAnswer> {
    const { method } = request;
    const hasBody = method !== 'GET' && method !== 'HEAD' && headers.get('content-length') !== '0';
    const body = hasBody ? request.body : null;
    if (!body) headers.delete('content-length');
    const giveUp = new AbortController();
    const send = (): Promise<WireAnswer> =>
      this.#wire.send({ origin, target, method, headers, body, signal: giveUp.signal });
    // An upload takes as long as its visitor does.
    const sent = body
      ? send()
      : this.#patience.watch({ origin, href: origin + target }, this.timeoutMs, () => within(this.timeoutMs, send()));
    const answer = await sent.catch((error: unknown) => {
      giveUp.abort();
      throw error;
    });
    return { status: answer.status, headers: endToEnd(answer.headers), body: answer.body };
  }

  #syntaxOf(headers: Headers): Content['syntax'] {
    return syntaxOf((name) => headers.get(name) ?? undefined, this.#options.esi);
  }

  #mayHoldTags(headers: Headers): boolean {
    return this.#syntaxOf(headers) !== 'text' || /^multipart/i.test(headers.get('content-type') ?? '');
  }

  async #read({ request, target, visit }: OriginCall, answer: WireAnswer): Promise<OriginAnswer> {
    const { status, headers } = answer;
    const header: HeaderOf = (name) => headers.get(name) ?? undefined;
    const isStorable = request.method === 'GET' && status !== 206 && status !== 304 && status !== 412 && status !== 416;
    const shared = isStorable ? sharingOf(header, !!sentHeader(request, CREDENTIALS), this.#now()) : undefined;
    const syntax = this.#syntaxOf(headers);
    const { privacy, tags, maxAgeMs } = responseRules([{ header }]);
    const content = {
      body: new Uint8Array(),
      url: visit.origin + target,
      status,
      syntax,
      privacy,
      tags,
      maxAgeMs,
      vary: [],
    };
    const most = this.#limits.fragmentBytes;
    const isWanted = syntax !== 'text' || (shared && !(Number(header('content-length')) > most));
    if (!isWanted || request.method === 'HEAD' || status === 304) return { content, passed: answer };

    const { bytes, stream } = await readUpTo(answer.body, most, this.timeoutMs);
    const plain = await this.#decoded(bytes, headers, syntax !== 'text');
    if (stream || plain.length > most) {
      if (syntax !== 'text' && (syntax || holdsTags({ ...content, body: plain }))) {
        discard(stream);
        throw tooLarge(this.#limits);
      }
      return { content, passed: { ...answer, body: stream ?? bytes } };
    }
    if (plain !== bytes || this.#isDecoded(headers)) headers.delete('content-encoding');
    const isEncoded = headers.has('content-encoding');
    const named = shared?.vary ?? namesInVary(header('vary'));
    const vary = [...named.filter((name) => name !== 'accept-encoding'), ...(isEncoded ? ['accept-encoding'] : [])];
    if (shared && !headers.has('date')) headers.set('date', new Date(this.#now()).toUTCString());
    const { lifetime, isPublic, bornAt } = shared ?? {};
    return {
      content: {
        ...content,
        body: plain,
        head: [...headers],
        vary,
        isPublic,
        bornAt,
        syntax: isEncoded ? 'text' : syntax,
      },
      lifetime,
    };
  }

  #isDecoded(headers: Headers): boolean {
    const encoding = headers.get('content-encoding')?.toLowerCase();
    return encoding === 'identity' || (this.#wire.codesBodies && (encoding === 'gzip' || encoding === 'br'));
  }

  /** Past the limit, it gives only as much as shows that. */
  async #decoded(bytes: Bytes, headers: Headers, isNeeded: boolean): Promise<Bytes> {
    const encoding = headers.get('content-encoding')?.toLowerCase();
    if (!encoding || !isNeeded || bytes.length === 0 || this.#isDecoded(headers)) return bytes;
    if (encoding !== 'gzip' && encoding !== 'deflate')
      throw new UnavailableError(`it came in the encoding ${encoding}, which was not asked for`);
    const decoding = new Blob([bytes]).stream().pipeThrough(new DecompressionStream(encoding));
    const { bytes: plain, stream } = await readUpTo(decoding, this.#limits.fragmentBytes, this.timeoutMs);
    discard(stream);
    return plain;
  }
}

/** The stored answer, with the headers of the 304 that confirmed it. */
function confirmed({ status = 200, head = [], body }: Content, fresh: Headers): WireAnswer {
  const updated = [...fresh].filter(([name]) => !NOT_UPDATED.test(name));
  const kept = head.filter(([name]) => name !== 'age' && name !== 'date' && !updated.some(([other]) => other === name));
  return { status, headers: new Headers([...kept, ...updated] as HeaderList), body };
}
