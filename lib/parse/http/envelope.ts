// The SDKs avoid CORS preflights by sending every call as a plain POST, with the verb and the keys in its body.

import { isArray, isObject, type Json, type JsonObject, mapValues } from '../../base/json.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { MOUNT_PATH, siteOf } from '../../data/paths.ts';
import { MAX_REQUEST_ID_LENGTH } from '../limits.ts';
import type { Call } from './call.ts';
import { orEmptyObject, readBytes, readJson } from './read-json.ts';

const EXTENSION_VERSION = '1';

const ENVELOPE_KEYS = new Set([
  ...['_method', '_ApplicationId', '_MasterKey', '_SessionToken', '_InstallationId', '_context', '_ContentType'],
  ...['_JavaScriptKey', '_ClientKey', '_MaintenanceKey', '_ClientVersion', '_RevocableSession', '_noBody'],
  ...['_Selvedge', '_RequestId'],
]);

const BASIC = /^basic ((?:[a-z\d+/]{4})*(?:[a-z\d+/]{2}==|[a-z\d+/]{3}=)?)$/i;
const LIST_OPTIONS = ['keys', 'excludeKeys', 'include', 'order'];

/** Reads a request in either form. The app id is for the caller to check. */
export async function readCall(
  request: Request,
  publicUrl?: string,
): Promise<Call & { readonly appId: string | undefined }> {
  const { headers, method } = request;
  const url = new URL(request.url);
  const path = readPath(url.pathname.startsWith(MOUNT_PATH) ? url.pathname.slice(MOUNT_PATH.length) : url.pathname);
  const bytes = request.body ? await readBytes(request) : undefined;
  const isRawFile = path[0] === 'files' && method === 'POST' && headers.has('x-parse-application-id');
  const body = isRawFile || !bytes ? {} : readBody(new TextDecoder().decode(bytes), headers);
  const given = (key: string, header: string): string | undefined =>
    textOf(body, key) ?? headers.get(header) ?? undefined;
  const appId = given('_ApplicationId', 'x-parse-application-id');
  const basic = appId === undefined ? readBasic(headers) : undefined;

  const version = given('_Selvedge', 'x-selvedge-protocol');
  if (version !== undefined && version !== EXTENSION_VERSION) {
    throw new ParseError(CODE.commandUnavailable, `This server knows version ${EXTENSION_VERSION} of the extension.`);
  }
  const requestId = given('_RequestId', 'x-parse-request-id');
  if (requestId && (requestId.length > MAX_REQUEST_ID_LENGTH || /[^ -~]/.test(requestId))) {
    throw new ParseError(
      CODE.invalidJson,
      `A request id is at most ${MAX_REQUEST_ID_LENGTH} characters of plain ASCII.`,
    );
  }
  const verb = (method === 'POST' && textOf(body, '_method')?.toUpperCase()) || (method === 'HEAD' ? 'GET' : method);
  // What a save sends is data, so stray options in its URL are left out.
  const options = verb === 'PUT' || (verb === 'POST' && !takesOptions(path)) ? {} : readOptions(url.searchParams, path);
  const fields = Object.entries(body).filter(([key]) => !ENVELOPE_KEYS.has(key));
  return {
    appId: appId ?? basic?.appId,
    method: verb,
    path,
    params: { ...options, ...withEmptyMaps(Object.fromEntries(fields), path) },
    credentials: {
      masterKey: given('_MasterKey', 'x-parse-master-key') || basic?.masterKey || undefined,
      sessionToken: given('_SessionToken', 'x-parse-session-token') || undefined,
      installationId: given('_InstallationId', 'x-parse-installation-id') || undefined,
    },
    extended: version !== undefined,
    requestId,
    context: readContext(body._context ?? headers.get('x-parse-cloud-context')),
    content: isRawFile ? (bytes ?? new Uint8Array()) : undefined,
    contentType: isRawFile ? (headers.get('content-type') ?? undefined) : textOf(body, '_ContentType'),
    request,
    site: siteOf(publicUrl, request),
  };
}

export function readPath(pathname: string): string[] {
  try {
    return pathname.split('/').filter(Boolean).map(decodeURIComponent);
  } catch {
    throw new ParseError(CODE.invalidJson, 'The path has a % that is not part of a UTF-8 escape.');
  }
}

/** The keys of `https://APP_ID:MASTER_KEY@…`, which schedulers and webhooks use because they cannot set headers. */
function readBasic(headers: Headers): { appId?: string; masterKey?: string } {
  const [, encoded = ''] = BASIC.exec(headers.get('authorization') ?? '') ?? [];
  const [, appId, key] = /^(.*?):(.*)$/.exec(atob(encoded)) ?? [];
  return { appId, masterKey: key?.startsWith('javascript-key=') ? undefined : key };
}

/** A list may be given by repeating its option. Each option of a pipeline may be JSON, even a name or a number. */
function readOptions(search: URLSearchParams, [route]: readonly string[]): JsonObject {
  const entries = Array.from(new Map(search), ([name, last]) => {
    const text = route !== 'functions' && LIST_OPTIONS.includes(name) ? search.getAll(name).join() : last;
    return [name, route === 'aggregate' && /^("|\d+$)/.test(text) ? readJson(text, name, CODE.invalidQuery) : text];
  });
  return Object.fromEntries(entries);
}

/** Only where the protocol expects a map. In an object's data, `[]` is an array. */
function withEmptyMaps(body: JsonObject, [route]: readonly string[]): JsonObject {
  if (route === 'schemas' || route === 'config') return mapValues(body, orEmptyObject);
  if (route !== 'batch' || !isArray(body.requests)) return body;
  return { ...body, requests: body.requests.map((item) => (isObject(item) ? mapValues(item, orEmptyObject) : item)) };
}

function takesOptions([first]: readonly string[]): boolean {
  return first === 'functions' || first === 'login' || first === 'loginAs';
}

/** A body is JSON whatever its type says, unless it is a form that does not look like JSON. */
function readBody(text: string, headers: Headers): JsonObject {
  if (text.trim() === '') return {};
  const isForm = headers.get('content-type')?.startsWith('application/x-www-form-urlencoded') && /^[\w%]+=/.test(text);
  const body = isForm ? Object.fromEntries(new URLSearchParams(text)) : readJson(text, 'The body');
  if (isObject(body)) return body;
  throw new ParseError(CODE.invalidJson, 'The body must be a JSON object.');
}

function readContext(given: Json): JsonObject {
  const context = typeof given === 'string' ? readJson(given, 'The context', CODE.invalidJson) : (given ?? {});
  if (isObject(context)) return context;
  throw new ParseError(CODE.invalidJson, 'Invalid object for context.');
}

function textOf(body: JsonObject, key: string): string | undefined {
  const value = body[key];
  if (!value) return undefined;
  if (typeof value === 'object') throw new ParseError(CODE.invalidJson, `${key} must be a string.`);
  return String(value);
}
