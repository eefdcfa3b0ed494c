import type { Read } from '../../query/read-set.ts';
import { FragmentError } from '../errors.ts';
import type { Html } from '../html.ts';

/** Those that the request lacks are absent. */
export type Params = Readonly<Record<string, string>>;

/** What a view that a `<fragment view>` tag names is given. */
export interface ViewContext<Result = unknown> {
  /** What the tag's `query` gave. */
  readonly result: Result;
  /** Only those that the tag or its query names, so that the cache key covers all that the view can see. */
  readonly params: Params;
  /** The visitor's request, if the tag has `session`. */
  readonly request: Request | undefined;
  /** Names something that the output depends on. Expiring the tag expires the output. */
  tag(...tags: string[]): void;
  /** Sets the page's title, if this is the primary fragment. */
  title(text: string): void;
}

/** Renders a fragment in process. A plain string is text, and is escaped. */
export type View<Result = unknown> = (context: ViewContext<Result>) => Html | string | Promise<Html | string>;

/** Views by name. Each states its own result type: the query that decides it is in a template, out of types' reach. */
export type Views = Readonly<Record<string, View<never>>>;

/** What a view may say of itself, so that no tag has to. `*` among its `params` is all of the route's. */
export interface ViewTraits {
  readonly params?: readonly string[];
  readonly usesSession?: boolean;
}

/** What a view is given besides a `ViewContext`. */
export interface ViewExtras {
  /** The names of the route's parameters. */
  readonly routeNames: readonly string[];
  meta(name: string, content: string): void;
}

export interface ViewReader {
  readonly asVisitor: boolean;
  readonly request?: Request | undefined;
  /** The output will be cached, so what it reads is worth tracking exactly. */
  readonly isCached?: boolean;
}

/** What some output depends on. `reads`, if given, say exactly what the tags say roughly. */
export interface Dependencies {
  readonly tags: readonly string[];
  readonly reads?: readonly Read[] | undefined;
}

/** The data behind a composer's views. */
export interface Queries {
  /** Finds a view that the composer was not given by name. */
  viewNamed?(name: string): View<never> | undefined;
  /** More for a view's context, and all that the view has read through it so far. */
  contextFor?(reader: ViewReader): Promise<{ readonly context: object; dependencies(): Dependencies }>;
  parametersOf(text: string): readonly string[];
  runQuery(text: string, params: Params, reader: ViewReader): Promise<{ readonly result: unknown } & Dependencies>;
}

/**
 * In a primary view or a form's handler, sends the visitor elsewhere. Any other view that calls it falls back.
 *
 * @example
 * const moved = view({ params: { id: 'string' } }, ({ params }) => redirect(`/article/${params.id}`, 301));
 */
export function redirect(location: string, status: 301 | 302 | 303 | 307 | 308 = 302): never {
  const encoded = location.toWellFormed().replace(/[^!-~]+/g, encodeURIComponent);
  throw new FragmentError(`it answered ${status}`, { status, location: encoded });
}
