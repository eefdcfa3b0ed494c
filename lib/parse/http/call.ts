import type { Bytes } from '../../base/bytes.ts';
import type { Json, JsonObject } from '../../base/json.ts';
import { isArray, isObject } from '../../base/json.ts';
import type { Credentials } from '../../data/access/caller.ts';
import { routePath } from '../../data/paths.ts';
import { isClassName } from '../../data/schema/names.ts';
import type { Acting, DataService } from '../../data/service.ts';

/** A request or a batch item, the same whether it came in header or in envelope form. */
export interface Call {
  readonly method: string;
  /** The decoded segments after `/parse`. */
  readonly path: readonly string[];
  /** The body without its envelope, and the options in the URL. */
  readonly params: JsonObject;
  readonly credentials: Credentials;
  /** The client has opted in to our extension of the protocol. */
  readonly extended: boolean;
  readonly requestId: string | undefined;
  readonly context: JsonObject;
  /** The bytes of a file that was sent as the body, and the type that the client gave a file. */
  readonly content?: Bytes;
  readonly contentType?: string;
  /** For its URL, headers and signal. Its body has been read. */
  readonly request: Request;
  /** The origin under which the caller reaches us. */
  readonly site: string;
  /** Waits for the other items of its batch to be ready to commit. */
  readonly ready?: () => Promise<void>;
  /** The id and time that a batch has chosen for a new object, so that its objects keep their order. */
  readonly birth?: { readonly id: string; readonly time: number };
}

export interface Answer {
  /** 200 if omitted. */
  readonly status?: number;
  readonly body: Json;
  readonly headers?: Readonly<Record<string, string>>;
}

/** Given the segments that the stars of its pattern stand for. A route that gives a Response cannot be in a batch. */
export type Route = (call: Call, acting: Acting, ...segments: string[]) => Promise<Answer | Response>;

/** By patterns such as `GET /classes/*`. Stars come last. */
export type Routes = Readonly<Record<string, Route>>;

/** The public URL of a route. */
export function urlOf({ site }: Call, ...path: string[]): string {
  return site + routePath(...path);
}

function firstClassOf({ params: { requests } }: Call): string | undefined {
  const [first] = isArray(requests) ? requests : [];
  return isObject(first) && typeof first.path === 'string' ? /\/classes\/(\w+)/.exec(first.path)?.[1] : undefined;
}

/** The data as the sender of a call. */
export async function actingFor(data: DataService, call: Call, bypassesUpstream?: boolean): Promise<Acting> {
  const { path, credentials, extended, context, site } = call;
  // A token that has died must not stand in the way of logging in again.
  const sessionToken = path[0] === 'login' ? undefined : credentials.sessionToken;
  const className = sessionToken && (path[0] === 'batch' ? firstClassOf(call) : path[0] === 'classes' && path[1]);
  const [caller] = await Promise.all([
    data.callers.authenticate({ ...credentials, sessionToken }),
    // Read beside the session, the schema costs no round trip of its own. The route meets a failure again.
    isClassName(className) && data.schemas.get(className).catch(() => {}),
  ]);
  return data.as(caller, {
    versions: extended,
    context: { ...context },
    site,
    request: call.request,
    bypassesUpstream,
  });
}
