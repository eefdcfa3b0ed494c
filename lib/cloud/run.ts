import { SelvedgeError } from '../base/errors.ts';
import type { Json, JsonObject } from '../base/json.ts';
import { CODE, ParseError } from '../data/errors.ts';
import { MAX_TRIGGER_DEPTH } from '../data/limits.ts';
import { siteOf, wireText } from '../data/paths.ts';
import { USER } from '../data/platform-classes.ts';
import type { CloudApp, CloudRequest, Triggers } from '../data/triggers.ts';
import type { SdkObject } from './sdk.ts';
import { Parse, running } from './sdk.ts';
import type { SdkRequest, SdkValidator } from './validate.ts';
import { validate } from './validate.ts';

/** A function or a trigger, as Cloud Code registered it. */
export interface Registered {
  readonly handler: (request: SdkRequest, response?: object) => unknown;
  readonly validator: SdkValidator | undefined;
}

/**
 * Calls registered code, and gives what it returns. `own` has what is special to its kind, and becomes the request that
 * the code is given. What it throws without a code of its own gets `code`.
 */
export type Run = (request: CloudRequest, own: object, code?: number) => Promise<unknown>;

/** By the name of each of Parse's triggers, the one of ours that stands for it. */
export type Spellings = Readonly<Record<string, (run: Run, className: string) => Triggers>>;

/** `work` as one of the app's own functions or triggers. Inside it, the SDK calls that app. */
export function within<Asked extends CloudRequest, T>(
  app: CloudApp,
  work: (request: Asked) => T,
): (request: Asked) => T {
  return (request) => {
    const outer = running.getStore();
    const depth = (outer?.depth ?? 0) + 1;
    if (depth > MAX_TRIGGER_DEPTH) {
      const message = `Functions and triggers set each other off more than ${MAX_TRIGGER_DEPTH} deep.`;
      throw new ParseError(CODE.scriptFailed, message);
    }
    const site = outer?.site || siteOf(app.publicUrl, request.request);
    return running.run({ app, depth, site }, work, request);
  };
}

/** A stored value as a client would get it: our files have whole URLs. */
export function served<T extends Json>(value: T): T {
  return JSON.parse(wireText(value, running.getStore()?.site ?? ''));
}

export function objectOf(className: string, { _version, ...row }: JsonObject, existed = true): SdkObject {
  const object = Parse.Object.fromJSON({ ...served(row), className });
  object._setExisted(existed);
  return object;
}

/** An object's row, in which the objects that it points to are whole if they have been fetched. */
export function rowOf(object: SdkObject): JsonObject {
  const { __type, className, ...row } = object._toFullJSON();
  // The SDK writes a field that has been changed as its operation.
  const changed = object.dirtyKeys().map((key) => [key, Parse._encode(object.get(key))]);
  return JSON.parse(JSON.stringify({ ...row, ...Object.fromEntries(changed) }));
}

export function runnerOf(app: CloudApp, { handler, validator }: Registered, names: object = {}): Run {
  const line =
    (level: 'info' | 'warn' | 'error') =>
    (message: unknown, ...details: unknown[]) =>
      app.log(level, 'cloud', { message, details });
  const log = { info: line('info'), warn: line('warn'), error: line('error'), debug() {}, verbose() {}, silly() {} };

  return async ({ user, master, installationId, context, request: http, reader: { caller } }, own, code) => {
    const { sessionToken } = caller.credentials;
    const request = Object.assign(own, names, {
      ...{ master, installationId, context, log },
      headers: Object.fromEntries(http?.headers ?? []),
      ip: http && app.addressOf(http),
      user: user && objectOf(USER, { ...user, ...(sessionToken && { sessionToken }) }),
    });
    try {
      if (validator) await validate(validator, request, caller.principals);
    } catch (error) {
      throw refusalOf(error, CODE.validation, 'Validation failed.');
    }
    if (master && typeof validator === 'object' && validator?.skipWithMasterKey) return undefined;
    try {
      const result = await handler(request);
      // The code may have put another object in the place of the context.
      Object.assign(context, request.context);
      return result;
    } catch (error) {
      throw refusalOf(error, code, 'triggerName' in names ? 'Script failed. Unknown error.' : 'Script failed.');
    }
  };
}

/** Cloud Code throws anything, even plain text or nothing. Without a `code`, the data service logs it and gives 141. */
function refusalOf(error: unknown, code: number | undefined, fallback: string): Error {
  if (error instanceof SelvedgeError) return error;
  const reason = (error instanceof Error ? error.message : (Object(error).message ?? error)) || fallback;
  const isText = typeof reason !== 'object';
  const message = isText ? String(reason) : JSON.stringify(reason);
  const chosen = error instanceof Parse.Error ? error.code : code;
  if (isText) return chosen === undefined ? new Error(message, { cause: error }) : new ParseError(chosen, message);
  return Object.assign(new ParseError(chosen ?? CODE.scriptFailed, message), { detail: JSON.parse(message) });
}
