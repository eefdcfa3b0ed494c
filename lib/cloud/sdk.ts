// The official SDK, as far as this folder uses it. Its own types leave out the members that a server needs.

import { AsyncLocalStorage } from 'node:async_hooks';
import sdk from 'parse/node';
import { ConfigError } from '../base/errors.ts';
import type { Json, JsonObject } from '../base/json.ts';
import { CODE } from '../data/errors.ts';
import type { CloudApp } from '../data/triggers.ts';

export interface SdkObject {
  id?: string;
  readonly className: string;
  get(key: string): unknown;
  set(values: object, options?: object): unknown;
  toJSON(): JsonObject;
  _getSaveJSON(): JsonObject;
  _setExisted(existed: boolean): void;
}

export interface SdkQuery {
  withJSON(json: object): SdkQuery;
  toJSON(): JsonObject;
}

interface Sdk {
  Object: (new (className: string) => SdkObject) & { fromJSON(json: object): SdkObject };
  Query: new (className: string) => SdkQuery;
  Error: new (code: number, message: string) => Error & { code: number };
  Cloud: Record<string, unknown>;
  CoreManager: { getRESTController(): object; setRESTController(controller: object): void };
  serverURL: string;
  initialize(appId: string, javaScriptKey: undefined, masterKey: string): void;
  _decode(key: undefined, value: unknown): unknown;
  _encode(value: unknown, key?: undefined, disallowObjects?: boolean): Json;
}

export const Parse = sdk as unknown as Sdk;

/** Which app the SDK's calls go to, and how many functions and triggers they are inside. */
export const running = new AsyncLocalStorage<{ readonly app: CloudApp; readonly depth: number }>();

/** For code that uses the SDK and is no function or trigger, such as an auth adapter. */
let connected: CloudApp | undefined;

/** Has the SDK call whichever app is running it, in process. Nothing about a user is kept between calls. */
export function connectSdk(app: CloudApp): void {
  const { appId, masterKey, publicUrl = 'http://localhost' } = app;
  connected = app;
  Parse.initialize(appId, undefined, masterKey);
  Parse.serverURL = `${publicUrl.replace(/\/+$/, '')}/parse`;
  Parse.CoreManager.setRESTController({ ...Parse.CoreManager.getRESTController(), request });
  Object.assign(globalThis, { Parse });
}

interface CallOptions {
  readonly useMasterKey?: boolean;
  readonly sessionToken?: string;
  readonly installationId?: string;
  readonly context?: object;
  readonly returnStatus?: boolean;
}

async function request(method: string, path: string, data: object = {}, options: CallOptions = {}): Promise<unknown> {
  const app = running.getStore()?.app ?? connected;
  if (!app) throw new ConfigError('Cloud Code called the Parse SDK outside any request.');
  const { useMasterKey, sessionToken, installationId = 'cloud', context } = options;
  const keys = { _ApplicationId: app.appId, _MasterKey: useMasterKey ? app.masterKey : undefined };
  const envelope = {
    ...data,
    ...keys,
    _method: method,
    _SessionToken: sessionToken,
    _InstallationId: installationId,
    _context: context,
  };
  const url = new URL(`/${path.replace(/^\/+/, '')}`, Parse.serverURL);
  const response = await app.fetch(new Request(url, { method: 'POST', body: JSON.stringify(envelope) }));
  const body = await response.json();
  if (!response.ok) throw new Parse.Error(body.code ?? CODE.internal, body.error);
  return options.returnStatus && !Array.isArray(body)
    ? { ...body, _status: response.status, _headers: exposedHeaders(response) }
    : body;
}

/** The SDK looks up the id of a job or a push by the header's exact spelling. */
function exposedHeaders({ headers }: Response): object {
  const names = headers.get('access-control-expose-headers')?.split(', ') ?? [];
  return Object.fromEntries(names.map((name) => [name, headers.get(name)]));
}
