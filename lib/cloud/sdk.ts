// The official SDK, as far as this folder uses it. Its own types leave out the members that a server needs.

import { AsyncLocalStorage } from 'node:async_hooks';
import sdk from 'parse/node';
import { sleep } from '../base/backoff.ts';
import { ConfigError } from '../base/errors.ts';
import type { Json, JsonObject } from '../base/json.ts';
import { CODE } from '../data/errors.ts';
import { MOUNT_PATH, siteOf } from '../data/paths.ts';
import type { CloudApp } from '../data/triggers.ts';

export interface SdkObject {
  id?: string;
  readonly className: string;
  get(key: string): unknown;
  set(values: object, options?: object): unknown;
  revert(key: string): void;
  existed(): boolean;
  dirtyKeys(): string[];
  toJSON(): JsonObject;
  _toFullJSON(): JsonObject;
  _getSaveJSON(): JsonObject;
  _setExisted(existed: boolean): void;
}

export interface SdkQuery {
  withJSON(json: object): SdkQuery;
  toJSON(): JsonObject;
}

export interface SdkFile {
  _url?: string;
  readonly _source?: { readonly type?: string };
  name(): string;
  metadata(): JsonObject;
  tags(): JsonObject;
  /** As base64. */
  getData(): Promise<string>;
}

interface CallOptions {
  readonly useMasterKey?: boolean;
  readonly sessionToken?: string;
  readonly installationId?: string;
  readonly context?: object;
  readonly returnStatus?: boolean;
}

type Controller = Record<string, (...given: never[]) => Promise<unknown>>;

interface Sdk {
  Object: (new (className: string) => SdkObject) & { fromJSON(json: object): SdkObject };
  Query: new (className: string) => SdkQuery;
  File: new (name: string, data?: object, type?: string, metadata?: object, tags?: object) => SdkFile;
  Config: new () => { attributes: object };
  Error: new (code: number, message: string) => Error & { code: number };
  Cloud: Record<string, unknown>;
  CoreManager: Record<`get${'REST' | 'File'}Controller`, () => Controller> &
    Record<`set${'REST' | 'File'}Controller`, (controller: Controller) => void>;
  serverURL: string;
  initialize(appId: string, javaScriptKey: undefined, masterKey: string): void;
  _decode(key: undefined, value: unknown): unknown;
  _encode(value: unknown): Json;
}

export const Parse = sdk as unknown as Sdk;

export const decode = (value: unknown): unknown => Parse._decode(undefined, value);

/** Which app the SDK's calls go to, under which origin, and how many functions and triggers they are inside. */
export const running = new AsyncLocalStorage<{
  readonly app: CloudApp;
  readonly site: string;
  readonly depth: number;
}>();

/** Stands for an origin that is not known. It is never called. */
const NO_SITE = 'http://localhost';
const OVER_HTTP = { rest: Parse.CoreManager.getRESTController(), files: Parse.CoreManager.getFileController() };

/** For code that uses the SDK and is no function or trigger, such as an auth adapter. */
let connected: { readonly app: CloudApp; readonly serverURL: string } | undefined;

export function runningApp(): CloudApp {
  const app = (running.getStore() ?? connected)?.app;
  if (!app) throw new ConfigError('The Parse SDK was called before the Cloud Code had begun to load.');
  return app;
}

/** Has the SDK call whichever app is running it, in process. Nothing about a user is kept between calls. */
export function connectSdk(app: CloudApp): void {
  const { appId, masterKey, publicUrl } = app;
  Parse.initialize(appId, undefined, masterKey);
  Parse.serverURL = siteOf(publicUrl ?? NO_SITE, undefined) + MOUNT_PATH;
  connected = { app, serverURL: Parse.serverURL };
  Parse.CoreManager.setRESTController(inRequests(OVER_HTTP.rest, { request, ajax }));
  Parse.CoreManager.setFileController(inRequests(OVER_HTTP.files, { download }));
  Object.assign(globalThis, { Parse });
}

/** Given another URL and used outside Cloud Code, as by an app's tests, the SDK is the client that it always was. */
function inRequests(usual: Controller, own: Controller): Controller {
  const isClient = (): boolean => !running.getStore() && Parse.serverURL !== connected?.serverURL;
  const either = Object.keys(own).map((name) => [
    name,
    (...given: never[]) => (isClient() ? usual[name]?.(...given) : keptAlive(own[name]?.(...given))),
  ]);
  return { ...usual, ...Object.fromEntries(either) };
}

/** Cloud Code often does not await a call. The platform must, and a moment longer, in case another follows from it. */
export function keptAlive<T>(call: T): T {
  runningApp().defer(Promise.allSettled([call]).then(() => sleep(0)));
  return call;
}

/** `fetch`, except that the app answers its own URLs in process. A Worker cannot call itself. */
export function reach(url: string, init?: RequestInit): Promise<Response> {
  const app = runningApp();
  const site = running.getStore()?.site || NO_SITE;
  const mount = [Parse.serverURL, site + MOUNT_PATH]
    .map((own) => own.replace(/\/*$/, '/'))
    .find((own) => url.startsWith(own));
  const streaming = { ...init, duplex: 'half' };
  return mount ? app.fetch(new Request(`${site}/${url.slice(mount.length)}`, streaming)) : fetch(url, init);
}

async function ajax(
  method: string,
  url: string,
  body: BodyInit,
  headers?: HeadersInit,
): Promise<{ status: number; response: object; headers: object }> {
  const answer = await reach(url, { method, headers, body: body || undefined });
  const response = await answer.json();
  if (!answer.ok) throw new Parse.Error(response.code ?? CODE.internal, response.error);
  // The SDK looks up the id of a job or a push by the header's exact spelling.
  const named = Array.from(answer.headers, ([name, value]) => [name.replace(/\b\w/g, (c) => c.toUpperCase()), value]);
  return { status: answer.status, response, headers: Object.fromEntries(named) };
}

async function request(method: string, path: string, data: object = {}, options: CallOptions = {}): Promise<unknown> {
  const { appId, masterKey } = runningApp();
  const { useMasterKey, sessionToken, installationId = 'cloud', context, returnStatus } = options;
  const envelope = {
    ...data,
    _method: method,
    _ApplicationId: appId,
    _MasterKey: useMasterKey ? masterKey : undefined,
    _SessionToken: sessionToken,
    _InstallationId: installationId,
    _context: context,
  };
  const url = `${Parse.serverURL.replace(/\/+$/, '')}/${path.replace(/^\/+/, '')}`;
  const { status, response, headers } = await ajax('POST', url, JSON.stringify(envelope));
  return returnStatus && !Array.isArray(response) ? { ...response, _status: status, _headers: headers } : response;
}

async function download(url: string): Promise<{ base64: string; contentType: string | null }> {
  const response = await reach(url.startsWith('/') ? Parse.serverURL + url.slice(MOUNT_PATH.length) : url);
  const base64 = Buffer.from(await response.arrayBuffer()).toString('base64');
  if (!response.ok) throw new Parse.Error(CODE.notFound, `${url} answered ${response.status}.`);
  return { base64, contentType: response.headers.get('content-type') };
}
