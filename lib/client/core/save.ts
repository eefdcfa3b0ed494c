import { InputError } from '../../model/errors.ts';
import { isObject, type Json, type JsonObject } from '../../model/json.ts';
import { applyOperations, type Operation } from '../../model/operation.ts';
import { valueAt } from '../../model/path.ts';
import { type Method, send, sendBatch } from '../../store/relay/connection.ts';
import { type RemoteError, segment } from '../../store/relay/http.ts';
import { mergeOperations, writeOperations } from '../../store/relay/write-operations.ts';
import type { App, CallOptions } from './app.ts';
import { decode, encode, type Fields, fromRow, historyOf, type Saved } from './object.ts';

type Target = string | { readonly objectId: string };

export type BatchItem = { readonly className: string } & ({ readonly save: object } | { readonly destroy: Target });

/** `object` is what Save would have returned. */
export type BatchResult = { readonly object?: Saved; readonly error?: RemoteError };

interface Call {
  readonly method: Method;
  readonly path: string;
  readonly body?: object;
  read?(answer: JsonObject): Saved;
}

/** Creates the object, or sends its changes. Returns a new one, with the server's value for all that changed. */
export async function Save<T extends object>(
  app: App,
  className: string,
  object: T,
  options?: CallOptions,
): Promise<Saved<T>> {
  const { method, path, body, read } = saving(className, object);
  return read(await send(app.connection(options), method, path, body)) as Saved<T>;
}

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
    (item): Call =>
      'save' in item
        ? saving(item.className, item.save)
        : { method: 'DELETE', path: pathOf(item.className, item.destroy) },
  );
  const answers = await sendBatch(app.connection(options), calls, options?.transaction);
  return answers.map(({ success = {}, error }, i) =>
    error
      ? { error: Object.assign(new InputError(error.error), { code: error.code }) }
      : { object: calls[i]?.read?.(success) },
  );
}

/** Runs a cloud function. It may do anything, so a call that got no answer is never repeated. */
export async function Cloud<Result = unknown>(
  app: App,
  name: string,
  parameters: object = {},
  options?: CallOptions,
): Promise<Result> {
  const { result } = await send(
    app.connection(options),
    'POST',
    `functions/${segment(name)}`,
    encode(parameters) as JsonObject,
  );
  return decode(result as Json) as Result;
}

export function pathOf(className: string, target: Target): string {
  return `classes/${segment(className)}/${segment(isObject(target) ? target.objectId : target)}`;
}

function saving(className: string, object: object): Required<Call> {
  const { base, operations } = historyOf(object);
  const row = applyOperations(base, operations);
  const { objectId } = object as Fields;
  const merged = objectId ? mergeOperations(operations.filter(({ path }) => path[0] !== 'objectId')) : [];
  if (!merged) throw new InputError('Parse takes one kind of operation on a field at a time: save in between.');
  return {
    method: objectId ? 'PUT' : 'POST',
    path: objectId ? pathOf(className, objectId as string) : `classes/${segment(className)}`,
    body: objectId ? writeOperations(merged) : row,
    read(answer) {
      // For a dotted key, the answer holds only that path of the field.
      const dotted = merged.filter(({ path }) => path.length > 1).map(({ path }) => path);
      const paths = [
        ...Object.keys(answer).flatMap((key) => (dotted.some((path) => path[0] === key) ? [] : [[key]])),
        ...dotted,
      ];
      const echoed = paths.flatMap((path): Operation[] => {
        const value = valueAt(answer, path);
        return value === undefined ? [] : [{ kind: 'set', path, value }];
      });
      return fromRow(className, applyOperations({ updatedAt: answer.createdAt as string, ...row }, echoed));
    },
  };
}
