import { UnavailableError } from '../../base/errors.ts';
import { DEFAULT_TIMEOUT_MS, homeOrigin, link, unpackError } from './link.ts';

type Promised<F> = F extends (...values: infer Values) => infer Result
  ? (...values: { [I in keyof Values]: Local<Values[I]> }) => Promise<Awaited<Result>>
  : unknown;

/** The callee sees every callback as async, but the caller may write it either way. */
type Local<Value> = Value extends (...values: infer Values) => infer Result
  ? (...values: Values) => Result | Awaited<Result>
  : Value;

/** `Api` as its callers see it: only the functions, each returning a promise. */
export type Remote<Api> = Promised<Api> & {
  readonly [Key in keyof Api as Api[Key] extends object ? Key : never]: Remote<Api[Key]>;
};

/** Whom to ask for an API, and how long to wait. */
export interface RequestOptions {
  /** Who has the API. By default the parent window, or inside a worker its owner. */
  readonly target?: Window | HTMLIFrameElement | Worker | MessagePort;
  /** The origin that a window must have. This document's own by default; only `*` reaches a sandboxed frame. */
  readonly origin?: string;
  /** How long the request, and then each call, may take, in milliseconds. */
  readonly timeout?: number;
}

const KNOCK_EVERY_MS = 100;

/** A proxy of the API that `target` has set, or sets before the timeout. */
export async function request<Api extends object>(appId: string, options: RequestOptions = {}): Promise<Remote<Api>> {
  const { target = globalThis.parent ?? globalThis, origin, timeout = DEFAULT_TIMEOUT_MS } = options;
  const ports: MessagePort[] = [];
  const timers: ReturnType<typeof setTimeout>[] = [];
  let chosen: MessagePort | undefined;
  try {
    const paths = await new Promise<string[]>((resolve, reject) => {
      const knock = (): void => {
        const { port1, port2 } = new MessageChannel();
        ports.push(port1);
        port1.onmessage = ({ data }) => {
          chosen = port1;
          if (Array.isArray(data)) resolve(data);
          else reject(unpackError(data));
        };
        // Another origin's window throws when asked for most properties, but not for this one.
        const isWindow = (target as Window).window === target;
        const frame = isWindow ? undefined : (target as HTMLIFrameElement).contentWindow;
        const targetOrigin = isWindow || frame ? (origin ?? homeOrigin()) : undefined;
        ((frame ?? target) as Window).postMessage({ selvedgeRpc1: appId }, { targetOrigin, transfer: [port2] });
        timers.push(setTimeout(knock, KNOCK_EVERY_MS));
      };
      timers.push(
        setTimeout(
          () =>
            reject(new UnavailableError(`No API ${appId} answered in ${timeout} ms: check its id, target and origin.`)),
          timeout,
        ),
      );
      knock();
    });
    return proxyOf(paths, link(chosen as MessagePort, timeout)) as Remote<Api>;
  } finally {
    timers.forEach(clearTimeout);
    for (const port of ports) if (port !== chosen) port.close();
  }
}

function proxyOf(paths: readonly string[], call: (path: string, values: unknown[]) => unknown): object {
  const proxy = {};
  for (const path of paths) {
    const keys: string[] = JSON.parse(path);
    keys.reduce((owner: Record<string, object>, key, depth) => {
      const isLeaf = depth === keys.length - 1;
      // Defined, not assigned: a key may be `__proto__`, or `name` on a function.
      if (!Object.getOwnPropertyDescriptor(owner, key)?.enumerable) {
        const value = isLeaf ? (...values: unknown[]) => call(path, values) : {};
        Object.defineProperty(owner, key, { value, enumerable: true });
      }
      return owner[key] as Record<string, object>;
    }, proxy);
  }
  return proxy;
}
