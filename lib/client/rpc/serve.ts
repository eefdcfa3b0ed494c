import { AccessError, NotFoundError } from '../../base/errors.ts';
import { type Callable, DEFAULT_TIMEOUT_MS, homeOrigin, link, packError } from './link.ts';

/** A call that has arrived, as the hooks of `set` see it. */
export interface ApiCall {
  readonly appId: string;
  /** The function's path, such as `cart.add`. */
  readonly call: string;
  readonly args: readonly unknown[];
}

/** Who may call an API, and what happens around each call. */
export interface SetOptions<Mark = unknown> {
  /** The origins whose windows may call. This document's own by default. */
  readonly origins?: readonly string[];
  /** Frames that may call whatever their origin. This is how to admit a sandboxed one, whose origin is opaque. */
  readonly frames?: readonly Pick<HTMLIFrameElement, 'contentWindow'>[];
  /** Workers, or ports, that may call. */
  readonly workers?: readonly EventTarget[];
  /** How long a caller's callback may take, in milliseconds. */
  readonly timeout?: number;
  /** Runs before each call, and refuses it by throwing. If it is async, the call waits for it. */
  onApiCall?(call: ApiCall): Mark;
  onApiSettled?(call: ApiCall & { readonly onApiCallResult: Mark }): void;
}

interface Served {
  readonly options: SetOptions;
  /** By path as JSON. Absent once the API is unset. */
  functions?: Map<string, Callable>;
}

const served = /* @__PURE__ */ new Map<string, Served>();

/** Offers the functions that `api` holds now, at any depth. Nothing else of it can be reached. */
export function set<Mark>(appId: string, api: object, options: SetOptions<Mark> = {}): void {
  const functions = new Map<string, Callable>();
  const expose = (owner: object, path: string[], ancestors: object[]): void => {
    for (const [key, value] of Object.entries(owner)) {
      if (Object(value) !== value || ancestors.includes(value)) continue;
      const keys = [...path, key];
      if (typeof value === 'function') {
        functions.set(JSON.stringify(keys), async (...args) => {
          const call = { appId, call: keys.join('.'), args };
          const onApiCallResult = options.onApiCall?.(call) as Mark;
          await onApiCallResult;
          try {
            return await Reflect.apply(value, owner, args);
          } finally {
            options.onApiSettled?.({ ...call, onApiCallResult });
          }
        });
      }
      expose(value, keys, [...ancestors, value]);
    }
  };
  expose(api, [], [api]);
  unset(appId);
  served.set(appId, { options, functions });
  globalThis.addEventListener?.('message', greet);
  for (const worker of options.workers ?? []) {
    worker.addEventListener('message', greet);
    // A browser's port holds its messages back until it is started.
    (worker as Partial<MessagePort>).start?.();
  }
}

/** Later requests for the API, and calls through proxies of it, are refused. */
export function unset(appId: string): void {
  delete served.get(appId)?.functions;
}

function greet(event: Event): void {
  const { data, origin, source, ports, currentTarget } = event as MessageEvent;
  const appId = data?.selvedgeRpc1;
  const entry = served.get(appId);
  const [port] = ports;
  if (!entry || !port) return;

  const { origins, frames, workers, timeout = DEFAULT_TIMEOUT_MS } = entry.options;
  const functions = (): Map<string, Callable> => {
    if (!entry.functions) throw new NotFoundError(`The API ${appId} was unset.`);
    return entry.functions;
  };
  // Only windows have an origin. Without one, the message is from a worker, or inside a worker from its owner.
  const allowed = origin
    ? frames?.some((frame) => source && frame.contentWindow === source) ||
      (origin !== 'null' && (origins ?? [homeOrigin()]).includes(origin))
    : [globalThis, ...(workers ?? [])].includes(currentTarget as EventTarget);
  try {
    if (!allowed) throw new AccessError(`The API ${appId} does not admit ${origin}: see origins, frames and workers.`);
    port.postMessage([...functions().keys()]);
    link(port, timeout, (path) => functions().get(path));
  } catch (error) {
    port.postMessage(packError(error));
  }
}
