import type { FragmentCache } from '../../cache/cache.ts';
import { UnknownOutcomeError } from '../../model/errors.ts';
import { getOwn, isArray, isObject, type Json } from '../../model/json.ts';
import type { Ref } from '../../model/stored-object.ts';
import { inParallel } from '../../store/parallel.ts';
import type { Identity } from '../access/caller.ts';
import { type Answer, type Call, type Credentials, urlOf } from '../http/call.ts';
import { classPath } from '../http/router.ts';
import { PERMISSIONS_TTL_MS } from '../limits.ts';
import { Memo } from '../memo.ts';
import type { ParseOptions } from '../options.ts';
import type { Platform } from '../platform.ts';
import { ROLE } from '../platform-classes.ts';
import type { Upstream } from '../upstream.ts';
import { type Caching, cachedRead } from './cached-read.ts';
import { translate } from './extension.ts';
import { withUpstreamFiles } from './files.ts';
import { identify } from './identify.ts';
import { TIMEOUT_SECONDS } from './limits.ts';
import { isSuccess, Link, type Outgoing } from './link.ts';
import { MARK_LAYOUT, markWrites, RELAYED, writtenBy } from './marks.ts';
import { RELAY_HEADER, type RelayOptions } from './options.ts';
import { type Definitions, isRelayedRoute, relayedClasses } from './placement.ts';
import { readObjects } from './read.ts';
import { sourceFor } from './source.ts';

/** `options` with the relay that they ask for, if they do. Does no I/O. */
export function withRelay(
  options: ParseOptions & { readonly relay?: RelayOptions },
  cache: FragmentCache,
): ParseOptions {
  const { relay: given, files } = options;
  options.database.define(RELAYED, MARK_LAYOUT);
  if (!given) return options;
  const upstream = new Relay(given, options, cache);
  const sharesFiles = files && given.routes?.includes('files');
  return { ...options, upstream, files: sharesFiles ? withUpstreamFiles(files, upstream.link) : files };
}

class Relay implements Upstream {
  readonly link: Link;
  readonly holds: (className: string) => boolean;
  readonly #options: RelayOptions;
  readonly #own: Definitions;
  readonly #caching: Omit<Caching, 'freshMs'>;
  readonly #roles: Memo<readonly string[]>;

  constructor(options: RelayOptions, parse: ParseOptions, cache: FragmentCache) {
    const { url, applicationId = parse.appId, javaScriptKey, masterKey, timeoutSeconds = TIMEOUT_SECONDS } = options;
    const timeout = Math.ceil(timeoutSeconds * 1000);
    this.link = new Link(
      { url, applicationId, javaScriptKey, masterKey, timeout },
      parse.masterKey,
      parse.log ?? (() => {}),
    );
    this.#options = options;
    this.#own = { ...parse, models: [...parse.database.models.values()] };
    this.holds = relayedClasses(options, this.#own);
    this.#caching = { cache, upstream: `${url} ${applicationId}`, waitMs: timeout };
    this.#roles = new Memo(PERMISSIONS_TTL_MS, parse.now ?? Date.now);
  }

  takes(call: Call): boolean {
    const { className } = call.params;
    if (call.path.join() === 'schemas' && typeof className === 'string')
      return call.method === 'POST' && this.holds(className);
    return isRelayedRoute(this.#options, this.#own, call);
  }

  isBypassed({ request, credentials }: Call): boolean {
    return request.headers.get(RELAY_HEADER) === 'off' && this.link.isMaster(credentials);
  }

  source(credentials: Credentials): ReturnType<Upstream['source']> {
    return sourceFor(this.link, credentials);
  }

  identify(credentials: Credentials): Promise<Identity> {
    return identify(this.link, this.#roles, credentials);
  }

  async answer(asked: Call, platform: Platform, items?: readonly Call[]): Promise<Answer> {
    if (items) return this.#transact(asked, platform, items);
    const { call, restore } = await translate(this.link, asked);
    const answer = await (call.method === 'GET'
      ? this.#read(call, platform)
      : this.#write(call, platform, (body) => writtenBy(call, body)));
    if (!isSuccess(answer)) return answer;
    const { objectId, url } =
      isObject(answer.body) && answer.status === 201 ? answer.body : { objectId: null, url: null };
    const location = objectId ? urlOf({ platform, call }, ...call.path, String(objectId)) : url && String(url);
    return { ...answer, body: await restore(answer.body), ...(location && { headers: { location } }) };
  }

  #read(call: Call, platform: Platform): Promise<Answer> {
    const { link, holds } = this;
    const [route, className, id, more] = classPath(call.path);
    if (route !== 'classes' || !className || more) return link.forward(call);
    const { cacheSeconds = 0 } = this.#options;
    const freshMs = 1000 * (typeof cacheSeconds === 'number' ? cacheSeconds : (getOwn(cacheSeconds, className) ?? 0));
    return cachedRead({ ...this.#caching, freshMs }, call, (made) =>
      readObjects({ platform, link, holds }, made, className, id),
    );
  }

  /** Expires what may have been written before the caller hears of it. A plain refusal expires nothing. */
  async #write(call: Outgoing, platform: Platform, written: (result?: Json) => Ref[]): Promise<Answer> {
    const mark = (refs: readonly Ref[]): Promise<void> => {
      if (refs.some(({ className }) => className === ROLE)) this.#roles.clear();
      return markWrites(platform, this.#caching.cache, refs);
    };
    const answer = await this.link.forward(call).catch(async (error: unknown) => {
      if (error instanceof UnknownOutcomeError) await mark(written());
      throw error;
    });
    if (isSuccess(answer) || Number(answer.status) >= 500) await mark(written(answer.body));
    return answer;
  }

  async #transact(batch: Call, platform: Platform, items: readonly Call[]): Promise<Answer> {
    const steps = await inParallel(items, (item) => translate(this.link, item));
    const requests = steps.map(({ call }) => ({
      method: call.method,
      path: this.link.batchPath(call.path),
      body: call.params,
    }));
    const resultAt = (results: Json | undefined, i: number): Json | undefined => {
      const result = isArray(results) ? results[i] : undefined;
      return isObject(result) ? result.success : undefined;
    };
    const answer = await this.#write({ ...batch, params: { requests, transaction: true } }, platform, (results) =>
      items.flatMap((item, i) => writtenBy(item, resultAt(results, i))),
    );
    if (!batch.extended || !isSuccess(answer)) return answer;
    const restore = async ([i, step]: [number, (typeof steps)[number]]): Promise<Json> => ({
      success: await step.restore(resultAt(answer.body, i) ?? {}),
    });
    return { ...answer, body: await inParallel([...steps.entries()], restore) };
  }
}
