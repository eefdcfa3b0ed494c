import { decodeHTML } from 'entities/decode';
import { BoundedMap } from '../base/bounded-map.ts';
import { type Bytes, utf8 } from '../base/bytes.ts';
import { messageOf } from '../base/errors.ts';
import { quickHash } from '../base/quick-hash.ts';
import { FragmentCache } from '../cache/cache.ts';
import { FragmentError } from './errors.ts';
import { markupOf } from './html.ts';
import { limitsWith, MEMO_BYTES } from './limits.ts';
import type {
  ComposedPage,
  ComposerOptions,
  ErrorPage,
  FetchedTemplate,
  HeaderList,
  PageOptions,
  Template,
} from './options.ts';
import { Assembly } from './page/assembly.ts';
import { PageDelivery, toResponse } from './page/delivery.ts';
import { defaultErrorPage } from './page/error-page.ts';
import type { LoaderSettings } from './page/fragment-loader.ts';
import { Holds } from './page/holds.ts';
import { withNotice } from './page/notice.ts';
import { HTML_TYPE, NEVER_STORE, pageHeaders, withCookies } from './page/page-headers.ts';
import { PageWriter } from './page/page-writer.ts';
import type { Pending } from './page/pending.ts';
import { type Filling, type FragmentTrace, isMissingWithFallback, type Piece, traceOf } from './page/piece.ts';
import { ReadyPages } from './page/ready-pages.ts';
import { fetchTransport } from './source/fetch-transport.ts';
import { HttpCache } from './source/http-cache.ts';
import { Origins } from './source/origins.ts';
import { Patience } from './source/patience.ts';
import { ViewSources } from './source/view-sources.ts';

export interface PageTrace {
  readonly status: number;
  readonly headers: HeaderList;
  readonly html: string;
  readonly durationMs: number;
  readonly fragments: readonly FragmentTrace[];
}

/**
 * Turns templates into pages. Make one per isolate.
 *
 * @example
 * const composer = new Composer({ allowedOrigins: ['https://header.example'] });
 * const response = await composer.respond('<fragment href="https://header.example/" cache="1h" />', { request });
 */
export class Composer {
  readonly #settings: LoaderSettings;
  readonly #errorPage: ErrorPage;
  readonly #ready: ReadyPages;
  readonly #holds: Holds;
  readonly #delivery: PageDelivery;

  constructor(options: ComposerOptions = {}) {
    const { logger = console, now = () => Date.now(), defer } = options;
    const services = Object.entries(options.services ?? {});
    this.#errorPage = options.errorPage ?? defaultErrorPage;
    const cache = (options.cache ?? new FragmentCache({ logger, now })).fragments;
    this.#settings = {
      origins: new Origins(options.allowedOrigins ?? [], options.fronted),
      httpCache: new HttpCache(cache),
      patience: new Patience(now),
      varies: new BoundedMap(MEMO_BYTES),
      transport: options.transport ?? fetchTransport(),
      services: new Map(services.map(([name, service]) => [name, fetchTransport({ service })])),
      views: new ViewSources(options.views ?? {}, options.queries, options.version ?? ''),
      cache,
      limits: limitsWith(options.limits),
      logger,
      defer,
      explain: options.explain,
      now,
    };
    this.#ready = new ReadyPages(this.#settings.cache);
    this.#delivery = new PageDelivery(options.compressor);
    this.#holds = new Holds(options.limits?.holdMs);
  }

  /** The page as a route serves it. A failure becomes an error page, and a page that is all in memory is not awaited. */
  respond(template: Template | FetchedTemplate, page: PageOptions = {}): Response | Promise<Response> {
    const ready = this.#ready.find(template, page, this.#settings.now());
    if (ready) return this.#delivery.again(ready.composed, page.request);
    const composed = this.#route(template, page);
    return composed instanceof Promise
      ? composed.then((whole) => this.deliver(whole, page.request))
      : this.deliver(composed, page.request);
  }

  /** The response for a page that `compose` gave. */
  deliver(composed: ComposedPage, request?: Request): Response {
    return this.#delivery.once(composed, request);
  }

  /** The error page, composed. */
  async respondWithError(status: 404 | 500, error: Error, page: PageOptions = {}): Promise<Response> {
    return toResponse(await this.#errorPageOf(status, error, page, []));
  }

  /** What `respond` gives, as plain values. */
  compose(template: Template | FetchedTemplate, page: PageOptions = {}): ComposedPage | Promise<ComposedPage> {
    return this.#ready.find(template, page, this.#settings.now())?.composed ?? this.#route(template, page);
  }

  /** The whole page as text. It rejects with a `FragmentError` if the primary or a required fragment fails. */
  async render(template: Template, page: PageOptions = {}): Promise<string> {
    const assembly = new Assembly(this.#settings, page, false);
    const filling = await assembly.start(template);
    await assembly.pending.all();
    return new TextDecoder().decode(writerFor(assembly, filling, page).take());
  }

  /** Composes as a route does, and tells what each fragment did. */
  async trace(template: Template, page: PageOptions = {}): Promise<PageTrace> {
    const { now } = this.#settings;
    const startedAt = now();
    let pieces: readonly Piece[] = [];
    const { status, headers, body } = await this.#route(template, { ...page, stream: false }, (assembly) => {
      pieces = assembly.pieces;
    });
    const html = await new Response(body).text();
    return { status, headers, html, durationMs: now() - startedAt, fragments: traceOf(pieces, startedAt, now()) };
  }

  #route(
    template: Template | FetchedTemplate,
    page: PageOptions,
    watch?: (assembly: Assembly) => void,
  ): ComposedPage | Promise<ComposedPage> {
    try {
      const assembly = new Assembly(this.#settings, page, true);
      watch?.(assembly);
      const filling = assembly.start(template);
      if (filling instanceof Promise || !assembly.pending.isDone) {
        const sent = this.#sendSoon(template, assembly, filling, page);
        return sent.catch((error) => this.#fail(error, assembly.pieces, page));
      }
      const composed = this.#send(template, assembly, filling, page);
      this.#ready.keep(template, page, assembly, composed);
      return composed;
    } catch (error) {
      return this.#fail(error, [], page);
    }
  }

  async #sendSoon(
    template: Template | FetchedTemplate,
    assembly: Assembly,
    start: Filling | Promise<Filling>,
    page: PageOptions,
  ): Promise<ComposedPage> {
    const { now } = this.#settings;
    const filling = await start;
    const key = typeof template === 'string' ? filling.plan : template;
    const readyAt = now();
    assembly.pending.onDone = () => this.#holds.learn(key, now() - readyAt);
    await assembly.pending.all(page.stream === false ? undefined : this.#holds.of(key));
    return this.#send(template, assembly, filling, page);
  }

  #send(template: Template | FetchedTemplate, assembly: Assembly, filling: Filling, page: PageOptions): ComposedPage {
    const writer = writerFor(assembly, filling, page);
    const ready = writer.take();
    const composed = {
      status: assembly.pieces.some(isMissingWithFallback) ? 404 : 200,
      headers: pageHeaders(assembly, page.maxAge ?? 0, this.#settings.now()),
      body: writer.isDone ? ready : streamOf(ready, writer, assembly.pending, this.#settings.limits.holdMs),
    };
    if (writer.isDone && composed.status === 200) composed.headers.push(['etag', `W/"${quickHash(ready)}"`]);
    return typeof template === 'object' && 'finish' in template ? template.finish(composed) : composed;
  }

  #fail(error: unknown, pieces: readonly Piece[], page: PageOptions): ComposedPage | Promise<ComposedPage> {
    const leader = pieces.find((piece) => piece.leadsPage && piece.failure === error);
    const { status, location } = leader?.failure?.refusal ?? {};
    if (leader && status && location) {
      return {
        status,
        headers: [...failureHeaders(pieces), ['location', onOurSite(location, leader)]],
        body: new Uint8Array(),
      };
    }
    // A fragment's failure was logged when it happened.
    if (!(error instanceof FragmentError)) this.#settings.logger.warn(`A page was not composed: ${messageOf(error)}`);
    return this.#errorPageOf(
      status === 404 ? 404 : 500,
      error instanceof Error ? error : new Error(String(error)),
      page,
      pieces,
    );
  }

  async #errorPageOf(
    status: 404 | 500,
    error: Error,
    page: PageOptions,
    pieces: readonly Piece[],
  ): Promise<ComposedPage> {
    const { explain, logger } = this.#settings;
    let markup = markupOf((page.errorPage ?? this.#errorPage)(status, error));
    if (/<(fragment|esi:)/i.test(markup)) {
      markup = await this.render(markup, { request: page.request, defer: page.defer }).catch((own: unknown) => {
        logger.warn(`The error page was not composed: ${messageOf(own)}`);
        return String(defaultErrorPage(status));
      });
    }
    const cause = status === 500 && !page.errorPage && (await explain?.(error));
    return { status, headers: failureHeaders(pieces), body: cause ? withNotice(utf8(markup), cause) : utf8(markup) };
  }
}

function failureHeaders(pieces: readonly Piece[]): HeaderList {
  return [...withCookies([['cache-control', NEVER_STORE]], pieces), ['content-type', HTML_TYPE]];
}

function writerFor({ pieces }: Assembly, filling: Filling, { title, nonce }: PageOptions): PageWriter {
  const primary = pieces.findLast((piece) => piece.leadsPage);
  const { title: own = titleIn(primary), meta } = primary?.content ?? {};
  const keepsRepeats = pieces.length === 0 || pieces[0]?.scope.depth === 0;
  return new PageWriter(filling, { title: own ?? title, meta, nonce, keepsRepeats });
}

function titleIn(primary: Piece | undefined): string | undefined {
  const parts = primary?.content && primary.scope.depth > 0 ? primary.filling?.plan.parts : undefined;
  const part = parts?.find(({ kind }) => kind === 'title');
  if (part?.kind !== 'title') return undefined;
  return decodeHTML(new TextDecoder().decode(part.bytes).replace(/^<[^>]*>|<\/title[^>]*>$/gi, '')).trim() || undefined;
}

function streamOf(first: Bytes, writer: PageWriter, pending: Pending, holdMs: number): ReadableStream<Bytes> {
  let isCancelled = false;
  async function pump(controller: ReadableStreamDefaultController<Bytes>): Promise<void> {
    let bytes = first;
    while (!isCancelled) {
      if (bytes.length > 0) controller.enqueue(bytes);
      if (writer.isDone) return controller.close();
      await pending.next();
      await pending.all(holdMs);
      bytes = writer.take();
    }
  }
  return new ReadableStream({
    start: (controller) => void pump(controller).catch((error: unknown) => controller.error(error)),
    cancel: () => {
      isCancelled = true;
    },
  });
}

/** An upstream site that redirects within itself means the same place on the site that stands before it. */
function onOurSite(location: string, { scope, source }: Piece): string {
  const prefix = scope.depth === 0 && source ? `${new URL(source.href).origin}/` : undefined;
  if (!prefix || !location.startsWith(prefix)) return location;
  return `/${location.slice(prefix.length).replace(/^[/\\\s]+/, '')}`;
}
