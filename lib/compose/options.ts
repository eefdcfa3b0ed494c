import type { Bytes } from '../base/bytes.ts';
import type { Defer } from '../base/host.ts';
import type { FragmentCache } from '../cache/cache.ts';
import type { Logger } from '../cache/host.ts';
import type { Served } from '../cache/read-through.ts';
import type { Html } from './html.ts';
import type { Limits } from './limits.ts';
import type { Service } from './source/fetch-transport.ts';
import type { GivenHeaders } from './source/forwarding.ts';
import type { OriginRule } from './source/origins.ts';
import type { SourceAnswer } from './source/source.ts';
import type { Transport } from './source/transport.ts';
import type { Queries, Views } from './source/view.ts';

/** gzip, where the platform does not compress answers itself. A stream must pass on each chunk as it comes. */
export interface Compressor {
  whole(body: Bytes): Bytes;
  stream(body: ReadableStream<Bytes>): ReadableStream<Bytes>;
}

/** Where a Composer may fetch from, its views, its cache and its limits. */
export interface ComposerOptions {
  /** Where fragments, their redirects, proxies and upstream templates may be. By default, nowhere. */
  readonly allowedOrigins?: readonly (string | OriginRule)[] | undefined;
  /** The site that `front` stands before. It is an allowed origin too. */
  readonly fronted?: OriginRule | undefined;
  readonly views?: Views | undefined;
  readonly queries?: Queries | undefined;
  /** Service bindings, by the names that origin rules use. */
  readonly services?: Readonly<Record<string, Service>> | undefined;
  readonly limits?: Partial<Limits> | undefined;
  readonly cache?: FragmentCache | undefined;
  readonly transport?: Transport | undefined;
  /** Part of every view's cache key, so that a new deployment does not serve the old one's markup. */
  readonly version?: string | undefined;
  readonly errorPage?: ErrorPage | undefined;
  readonly compressor?: Compressor | undefined;
  /** For development: shows why a view failed, in its place or on the error page. */
  readonly explain?: ((error: Error) => Promise<Html>) | undefined;
  readonly defer?: Defer | undefined;
  readonly logger?: Logger | undefined;
  readonly now?: (() => number) | undefined;
}

/** It is composed like any template. The error names internal addresses: log it or show it to an administrator, not to the public. */
export type ErrorPage = (status: 404 | 500, error: Error) => Html | string;

/** HTML, or the address of a site whose HTML is the template. */
export type Template = string | UpstreamTemplate;

export interface UpstreamTemplate {
  /** It may have placeholders. */
  readonly url: string;
  /** A duration, as in a fragment's `cache`. */
  readonly cache?: string | undefined;
  /** Adds the visitor's query string to `url`. */
  readonly forwardQuery?: boolean | undefined;
}

/** How the fronted site is addressed for one visitor. */
export interface FrontVisit {
  readonly origin: string;
  readonly publicOrigin: string;
  /** The `X-Forwarded-*` headers. */
  readonly forwarded: Readonly<Record<string, string>>;
}

/** A fronted site's page, as the template of its own fragments. */
export interface FetchedTemplate {
  readonly loaded: Served & { readonly content: SourceAnswer };
  readonly isPersonal: boolean;
  /** Gives the page the origin's status and headers. */
  finish(page: ComposedPage): ComposedPage;
  visitOf(request: Request): FrontVisit;
}

export interface PageOptions {
  readonly request?: Request | undefined;
  /** The route's parameters. They hide query-string parameters of the same name. */
  readonly params?: Readonly<Record<string, string | undefined>> | undefined;
  /** Sent to every fragment that is not `public`; credentials among them only to origins that may have those. */
  readonly headers?: GivenHeaders | undefined;
  /** Replaces the text of the template's `<title>`, unless the primary has one. */
  readonly title?: string | undefined;
  /** The longest that browsers and CDNs may keep the page, in seconds. By default they may not. */
  readonly maxAge?: number | undefined;
  /** With `false`, waits for every fragment, which gives complete headers. */
  readonly stream?: boolean | undefined;
  /** For the inline scripts that place `async` fragments, under a Content Security Policy. */
  readonly nonce?: string | undefined;
  /** Fills only the live fragments at these places, for a page that is open. */
  readonly live?: readonly string[] | undefined;
  /** In place of the composer's own. */
  readonly errorPage?: ErrorPage | undefined;
  readonly defer?: Defer | undefined;
}

export type HeaderList = [name: string, value: string][];

/** A response as plain values, for a server that has no use for a `Response`. Others may share it: change nothing. */
export interface ComposedPage {
  readonly status: number;
  readonly headers: HeaderList;
  readonly body: Bytes | ReadableStream<Bytes>;
}
