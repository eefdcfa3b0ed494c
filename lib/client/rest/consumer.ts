import { AccessError } from '../../base/errors.ts';
import { isArray, isObject, type Json, type JsonObject, setOwn } from '../../base/json.ts';
import { exchange, type HttpOptions, segment } from '../../store/remote/http.ts';

/** How a Consumer calls its API. */
export interface ConsumerOptions extends HttpOptions {
  /** Added to the query string of every request. */
  readonly parameters?: QueryString;
  readonly credentials?: RequestCredentials;
  /** The cookie to copy, and the header to copy it to, on writes to this page's origin. Django's by default. */
  readonly csrf?: false | { readonly cookie?: string; readonly header?: string };
  /** Finds a page of a list in an answer. By default an array, or `{ results, count, next, previous }`. */
  readonly readPage?: (body: JsonObject) => Page | undefined;
}

export type QueryString = Readonly<Record<string, string | number | boolean | undefined>>;

interface Page {
  readonly results: readonly Json[];
  readonly count?: number;
  /** URLs. A `Link` header is read if they are absent. */
  readonly next?: string | null;
  readonly previous?: string | null;
}

/** One page of objects. `for await` goes on through the pages after it. */
export interface List<T> extends Array<T>, AsyncIterable<T> {
  /** How many there are on all pages, if the API says. */
  readonly count?: number;
  next(): Promise<List<T> | undefined>;
  previous(): Promise<List<T> | undefined>;
}

/** An answer of an API, with its fields as properties. In a subclass, write them with `declare`. */
export class ConsumerObject {
  /** For methods of your own, to call the API with. */
  declare readonly __consumer__: Consumer;

  constructor(data: JsonObject, consumer: Consumer) {
    Object.defineProperty(this, '__consumer__', { value: consumer });
    assignAll(this, data);
  }
}

export function assignAll(target: object, data: JsonObject): void {
  for (const [key, value] of Object.entries(data))
    if (key !== '__consumer__') setOwn(target as Record<string, unknown>, key, value);
}

export type ObjectClass<T> = new (data: JsonObject, consumer: Consumer<ConsumerObject>) => T;

/** A JSON API at one endpoint. Extend it with methods of your own. Answers are instances of `objectClass`, or Lists. */
export class Consumer<T extends ConsumerObject = ConsumerObject> {
  readonly endpoint: string;
  readonly objectClass: ObjectClass<T>;
  readonly options: ConsumerOptions;

  constructor(endpoint: string, objectClass = ConsumerObject as ObjectClass<T>, options?: ConsumerOptions | null) {
    this.endpoint = endpoint;
    this.objectClass = objectClass;
    this.options = options ?? {};
  }

  get<Answer = T>(path = '', query?: QueryString): Promise<Answer> {
    return this.request('GET', path, undefined, query);
  }

  post<Answer = T>(path = '', data?: unknown, query?: QueryString): Promise<Answer> {
    return this.request('POST', path, data, query);
  }

  put<Answer = T>(path = '', data?: unknown, query?: QueryString): Promise<Answer> {
    return this.request('PUT', path, data, query);
  }

  patch<Answer = T>(path = '', data?: unknown, query?: QueryString): Promise<Answer> {
    return this.request('PATCH', path, data, query);
  }

  delete<Answer = T>(path = '', query?: QueryString): Promise<Answer> {
    return this.request('DELETE', path, undefined, query);
  }

  /** The path of one object. It ends in a slash if the endpoint does. */
  pathOf(id: string | number): string {
    return segment(id) + (this.endpoint.endsWith('/') ? '/' : '');
  }

  /** `path` is below the endpoint, or a whole URL on its origin. */
  async request<Answer = T>(method: string, path: string | URL, data?: unknown, query?: QueryString): Promise<Answer> {
    const { parameters, credentials, csrf = {}, readPage, fetch = globalThis.fetch } = this.options;
    const home = new URL(this.endpoint, globalThis.location?.href);
    const below = `${home.origin}${home.pathname.replace(/\/?$/, '/')}${`${path}`.replace(/^\//, '')}`;
    const url = new URL(/^https?:/.test(`${path}`) ? path : path ? below : home);
    if (url.origin !== home.origin)
      throw new AccessError(`${url} is not on the origin of ${home}, so it was not called.`);
    for (const [name, value] of Object.entries({ ...parameters, ...query })) {
      if (value !== undefined && !url.searchParams.has(name)) url.searchParams.set(name, `${value}`);
    }

    const isWrite = method !== 'GET';
    const headers: Record<string, string> = { Accept: 'application/json' };
    if (data !== undefined) headers['Content-Type'] = 'application/json';
    if (csrf && isWrite && url.origin === globalThis.location?.origin) {
      const { cookie = 'csrftoken', header = 'X-CSRFToken' } = csrf;
      const pair = globalThis.document?.cookie.split('; ').find((each) => each.startsWith(`${cookie}=`));
      if (pair) headers[header] = decodeURIComponent(pair.slice(cookie.length + 1));
    }
    let links = '';
    const noteLinks = async (...call: Parameters<typeof fetch & {}>): Promise<Response> => {
      const response = await fetch(...(call as [string, RequestInit]));
      links = response.headers.get('Link') ?? '';
      return response;
    };
    const init = { method, credentials, headers, body: JSON.stringify(data) };
    const body = await exchange(url.href, init, { ...this.options, fetch: noteLinks }, isWrite);

    const cast = (item: Json): unknown => (isObject(item) ? new this.objectClass(item, this) : item);
    const page = isArray(body) ? { results: body } : isObject(body) && (readPage ?? defaultPage)(body);
    if (!page) return (cast(body) ?? undefined) as Answer;
    const turn = (relation: 'next' | 'previous') => async () => {
      const linked = links.match(`<([^>]*)>[^<]*rel="?${relation.slice(0, 4)}`)?.[1];
      const target = (page as Page)[relation] ?? linked;
      return target ? this.request<List<unknown>>('GET', new URL(target, url)) : undefined;
    };
    return listOf(page.results.map(cast), {
      count: (page as Page).count,
      next: turn('next'),
      previous: turn('previous'),
    }) as Answer;
  }
}

/** An object with an id is not a page, even if it has a field called `results`. */
function defaultPage(body: JsonObject): Page | undefined {
  return isArray(body.results) && (body.pk ?? body.id) === undefined ? (body as unknown as Page) : undefined;
}

function listOf<T>(items: T[], paging: Pick<List<T>, 'count' | 'next' | 'previous'>): List<T> {
  async function* all(): AsyncGenerator<T> {
    for (let page: List<T> | undefined = items as List<T>; page; page = await page.next()) yield* page.values();
  }
  // Not enumerable, so that a List still equals and prints as the array that it is.
  for (const [key, value] of [...Object.entries(paging), [Symbol.asyncIterator, all] as const]) {
    Object.defineProperty(items, key, { value });
  }
  return items as List<T>;
}
