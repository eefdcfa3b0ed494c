import { AccessError, InputError, LimitError } from '../../base/errors.ts';
import { getOwn } from '../../base/json.ts';
import type { Content, Lifetime } from '../../cache/entry.ts';
import type { Logger } from '../../cache/host.ts';
import type { EntryRef } from '../../cache/memory-tier.ts';
import type { CacheVisit, ReadThrough, Served, Wanted } from '../../cache/read-through.ts';
import { refusalOf } from '../errors.ts';
import type { ComposerOptions, FrontVisit, PageOptions } from '../options.ts';
import type { SlotCaching, SlotCall } from '../scan/slot.ts';
import { readGivenHeaders } from '../source/forwarding.ts';
import type { HttpCache } from '../source/http-cache.ts';
import { type HttpSettings, HttpSources, tooLarge } from '../source/http-sources.ts';
import type { Rendered, Source } from '../source/source.ts';
import type { ViewSources } from '../source/view-sources.ts';
import type { FragmentState, Piece } from './piece.ts';

/** What a composer made of its options. */
export interface LoaderSettings extends HttpSettings {
  readonly views: ViewSources;
  readonly cache: ReadThrough;
  readonly httpCache: HttpCache;
  readonly logger: Logger;
  readonly defer: PageOptions['defer'];
  readonly explain: ComposerOptions['explain'];
}

export interface LoadedFragment extends Omit<Served, 'state'> {
  readonly state: FragmentState;
  readonly held?: EntryRef | undefined;
}

/** Gets the HTML of one page's fragments, from the cache or from their sources. */
export class FragmentLoader {
  readonly #settings: LoaderSettings;
  readonly #page: PageOptions;
  readonly #deadline: number;
  readonly #http: HttpSources;
  #search: URLSearchParams | undefined;
  #visit: CacheVisit | undefined;

  constructor(settings: LoaderSettings, page: PageOptions, startedAt: number) {
    this.#settings = settings;
    this.#page = page;
    this.#deadline = startedAt + settings.limits.pageMs;
    this.#http = new HttpSources(
      settings,
      page.request,
      page.headers && readGivenHeaders(page.headers),
      this.#deadline,
    );
  }

  /** Says that the page is a fronted site's. */
  front(visit: FrontVisit): void {
    this.#http.front = visit;
  }

  /** Binds a call to this request, or throws if it is not allowed. */
  open(call: SlotCall, piece: Piece, followsRedirects: boolean): Source {
    const { depth } = this.#settings.limits;
    if (piece.scope.depth > depth) throw new LimitError(`it is nested over ${depth} deep (limits.depth)`);
    const source = this.#bind(call, piece, followsRedirects);
    for (let outer = piece.scope.parent; outer; outer = outer.scope.parent) {
      if (isSame(outer, piece, source)) throw new InputError('it includes itself');
    }
    const { framedBy } = piece.scope;
    if (framedBy && source.key === undefined && !source.href.startsWith(`${framedBy}/`)) {
      throw new AccessError(`it is personal, and would be shown to the isolated frame of ${framedBy}`);
    }
    return source;
  }

  #bind(call: SlotCall, { scope, planned }: Piece, followsRedirects: boolean): Source {
    if (call.kind === 'faulty') throw call.error;
    if (call.kind === 'view') {
      const { request, params = {} } = this.#page;
      const address = { paramOf: this.#paramOf, routeNames: Object.keys(params), request };
      if (scope.isTrusted) return this.#settings.views.open(call, address, !!planned.slot.caching);
      throw new AccessError(`${scope.base} asked for it, and only a trusted origin may use views and queries`);
    }
    const base = (): string | undefined => scope.base ?? this.#page.request?.url;
    const target = call.address.resolve(base, scope.isTrusted ? this.#paramOf : undefined);
    return this.#http.open(call, target, {
      followsRedirects,
      isTrusted: scope.isTrusted,
      isShared: !!planned.slot.caching,
    });
  }

  /** What memory can serve with no waiting. */
  peek(source: Source, caching: SlotCaching | undefined, now: number): LoadedFragment | undefined {
    const key = keyOf(source, caching);
    return key === undefined ? undefined : this.#settings.cache.peek(key, source.headerOf, now);
  }

  async load(source: Source, { planned: { slot } }: Piece): Promise<LoadedFragment> {
    const { cache, httpCache, limits, defer } = this.#settings;
    const { caching, timeoutMs = limits.fragmentMs } = slot;
    const key = keyOf(source, caching);
    if (key === undefined) {
      const { content } = await this.#render(source, timeoutMs);
      return { content, state: caching ? 'bypass' : 'uncached', freshUntil: 0 };
    }
    this.#visit ??= cache.visit(this.#page.defer ?? defer);
    const wanted: Wanted = {
      key,
      href: source.href,
      headerOf: source.headerOf,
      waitMs: this.#timeLeft(timeoutMs),
      isOutage,
      isWithdrawal,
      render: async (stale) => {
        const rendered = await this.#render(source, timeoutMs, stale);
        return caching ? { content: rendered.content, lifetime: lifetimeOf(caching, rendered) } : rendered;
      },
    };
    if (caching) return cache.get(wanted, this.#visit);
    const served = await httpCache.get(wanted, this.#visit, false);
    return served.freshUntil === 0 ? { content: served.content, state: 'uncached', freshUntil: 0 } : served;
  }

  async #render(source: Source, timeoutMs: number, stale?: Content): Promise<Rendered> {
    const { limits } = this.#settings;
    const rendered = await source.render(this.#timeLeft(timeoutMs), stale);
    if (rendered.content.body.length > limits.fragmentBytes) throw tooLarge(limits);
    return rendered;
  }

  #timeLeft(timeoutMs: number): number {
    const { now, limits } = this.#settings;
    const left = this.#deadline - now();
    if (left <= 0) throw new LimitError(`the page has had its ${limits.pageMs} ms (limits.pageMs)`);
    return Math.min(timeoutMs, left);
  }

  readonly #paramOf = (name: string): string | undefined => {
    const { params, request } = this.#page;
    const fromRoute = params && getOwn(params, name);
    if (fromRoute !== undefined || !request) return fromRoute;
    this.#search ??= new URL(request.url).searchParams;
    return this.#search.get(name) ?? undefined;
  };
}

function isSame(outer: Piece, piece: Piece, { href }: Source): boolean {
  const queryOf = ({ planned }: Piece): string | undefined => planned.slot.attributes.get('query');
  return outer.content?.url === href || (outer.source?.href === href && queryOf(outer) === queryOf(piece));
}

function keyOf({ key, httpKey }: Source, caching: SlotCaching | undefined): string | undefined {
  return caching ? key && caching.key + key : httpKey;
}

function lifetimeOf(caching: SlotCaching, rendered: Rendered): Lifetime | undefined {
  if (rendered.content.privacy) return undefined;
  return {
    freshMs: caching.freshMs,
    staleWhileRevalidateMs: caching.staleWhileRevalidateMs ?? rendered.staleWhileRevalidateMs ?? 0,
    staleIfErrorMs: caching.staleIfErrorMs ?? rendered.staleIfErrorMs ?? 0,
  };
}

/** Any answer but "not now" replaces the one before it. */
function isWithdrawal(error: unknown): boolean {
  const { status = 500 } = refusalOf(error);
  return status < 500 && status !== 408 && status !== 429;
}

/** A 404 or a redirect is an answer, and a limit may be this page's alone. */
function isOutage(error: unknown): boolean {
  const { status = 500 } = refusalOf(error);
  return status >= 500 && !(error instanceof LimitError) && !(error instanceof AccessError);
}
