import { mapValues } from '../../base/json.ts';
import type { CloudApp, CloudFunction } from '../../data/triggers.ts';
import type { Registered } from '../run.ts';
import { runnerOf } from '../run.ts';
import { decode, Parse } from '../sdk.ts';

export function functionOf(app: CloudApp, { handler, validator }: Registered, functionName: string): CloudFunction {
  const run = runnerOf(app, { handler: handler.length > 1 ? withResponse(handler) : handler, validator });
  return async (request) => {
    const result = await run(request, { functionName, params: mapValues(request.params, decode) });
    return result === undefined ? undefined : Parse._encode(result);
  };
}

/** A function of two parameters may answer through the second, as all did until Parse Server 3. */
function withResponse(handler: Registered['handler']): Registered['handler'] {
  return (request) =>
    new Promise((success, error) => {
      const returned = Promise.resolve(handler(request, { success, error }));
      returned.then((result) => result !== undefined && success(result), error);
    });
}
