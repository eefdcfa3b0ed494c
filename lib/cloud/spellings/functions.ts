import type { Json } from '../../base/json.ts';
import { isArray, isObject, mapValues } from '../../base/json.ts';
import type { CloudApp, CloudFunction } from '../../data/triggers.ts';
import type { Registered } from '../run.ts';
import { runnerOf } from '../run.ts';
import { decode, Parse } from '../sdk.ts';

export function functionOf(app: CloudApp, { handler, validator }: Registered, functionName: string): CloudFunction {
  const run = runnerOf(app, { handler: handler.length > 1 ? withResponse(handler) : handler, validator });
  return async (request) => {
    const result = await run(request, { functionName, params: mapValues(request.params, paramOf) });
    return result === undefined ? undefined : Parse._encode(result);
  };
}

/** As in Parse, only dates, files and pointers are decoded. A client's word on an object's fields stays plain JSON. */
function paramOf(value: Json): unknown {
  if (isArray(value)) return value.map(paramOf);
  if (!isObject(value)) return value;
  const { __type, iso, className, objectId } = value;
  if (__type === 'Date') return Object.assign(new Date(String(iso)), { __type, iso });
  if (__type === 'Pointer') return decode({ __type, className, objectId });
  return __type === 'File' ? decode(value) : mapValues(value, paramOf);
}

/** A function of two parameters may answer through the second, as all did until Parse Server 3. */
function withResponse(handler: Registered['handler']): Registered['handler'] {
  return (request) =>
    new Promise((success, error) => {
      const returned = Promise.resolve(handler(request, { success, error }));
      returned.then((result) => result !== undefined && success(result), error);
    });
}
