import { InputError } from '../../base/errors.ts';
import { isObject, type JsonObject } from '../../base/json.ts';
import { type RemoteCall, remotePath, send, sendBatch } from '../../store/remote/connection.ts';
import { type RemoteError, segment } from '../../store/remote/http.ts';
import type { App, CallOptions } from './app.ts';
import { decode, encode, fromRow, historyOf, type Saved } from './object.ts';

type Target = string | { readonly objectId: string };

/** One object to save or to delete in a `Batch`. */
export type BatchItem = { readonly className: string } & (
  | { readonly save: object; readonly destroy?: undefined }
  | { readonly save?: undefined; readonly destroy: Target }
);

/** `object` is what Save would have returned. */
export type BatchResult = { readonly object?: Saved; readonly error?: RemoteError };

/**
 * Creates the object, or sends its changes. Returns a new one, with the server's value for all that changed.
 *
 * @example
 * const player = await Save(app, 'Player', { name: 'Ann', score: 0 });
 * (await Save(app, 'Player', Ops.increment(player, 'score', 10))).score; // => 10
 */
export async function Save<T extends object>(
  app: App,
  className: string,
  object: T,
  options?: CallOptions,
): Promise<Saved<T>> {
  return saved(className, object, await send(app.connection(options), ...saving(className, object)));
}

/** Deletes an object. */
export async function Destroy(app: App, className: string, target: Target, options?: CallOptions): Promise<void> {
  await send(app.connection(options), 'DELETE', pathOf(className, target));
}

/** Saves and destroys in one request. Each item succeeds or fails alone, unless `transaction` makes it all or none. */
export async function Batch(
  app: App,
  items: readonly BatchItem[],
  options?: CallOptions & { readonly transaction?: boolean },
): Promise<BatchResult[]> {
  const calls = items.map(
    ({ className, save, destroy }): RemoteCall =>
      save ? saving(className, save) : ['DELETE', pathOf(className, destroy)],
  );
  const answers = await sendBatch(app.connection(options), calls, options?.transaction);
  return items.map(({ className, save }, i) => {
    const { success, error } = answers[i] as (typeof answers)[number];
    return error
      ? { error: Object.assign(new InputError(error.error), error) }
      : { object: save && saved<Saved>(className, save, success) };
  });
}

/** Runs a cloud function. It may do anything, so a call that got no answer is never repeated. */
export async function Cloud<Result = unknown>(
  app: App,
  name: string,
  parameters: object = {},
  options?: CallOptions,
): Promise<Result> {
  return decode(
    (await send(app.connection(options), 'POST', `functions/${segment(name)}`, encode(parameters))).result,
  ) as Result;
}

function pathOf(className: string, target: Target): string {
  return remotePath(className, isObject(target) ? target.objectId : target);
}

function saving(className: string, object: object): RemoteCall {
  const [row, changes, base] = historyOf(object);
  const { objectId, createdAt, updatedAt, ...fields } = row;
  if (!objectId) return ['POST', remotePath(className), row];
  return ['PUT', pathOf(className, row as Target), base ? changes : { ...fields, ...changes }];
}

function saved<T>(className: string, object: object, answer: JsonObject = {}): T {
  return fromRow(className, { updatedAt: answer.createdAt as string, ...historyOf(object)[0], ...answer });
}
