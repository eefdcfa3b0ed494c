import type { JsonObject } from '../../base/json.ts';
import type { CloudRequest } from '../../data/triggers.ts';
import type { Spellings } from '../run.ts';
import { objectOf, rowOf } from '../run.ts';
import { Parse } from '../sdk.ts';

export const CONNECTION_TRIGGERS: Spellings = {
  beforeConnect: (run) => ({ beforeConnect: (request) => run(request, { ...clientOf(request), event: 'connect' }) }),
  onLiveQueryEvent: (run) => ({
    onActivity: (request) => run(request, { ...clientOf(request), event: request.event }),
  }),
};

export const SUBSCRIPTION_TRIGGERS: Spellings = {
  beforeSubscribe: (run, className) => ({
    async beforeSubscribe(request) {
      const own = { ...clientOf(request), query: new Parse.Query(className).withJSON(request.query) };
      await run(request, own);
      Object.assign(request.query, own.query.toJSON());
    },
  }),

  afterLiveQueryEvent: (run, className) => ({
    async beforeEvent(request) {
      const { event, object, original } = request;
      const [now, before] = [object, original].map((row) => row && objectOf(className, row as JsonObject));
      const own = { ...clientOf(request), event, object: now, original: before, sendEvent: true };
      await run(request, own);
      return (
        own.sendEvent && { object: own.object && rowOf(own.object), original: own.original && rowOf(own.original) }
      );
    },
  }),
};

function clientOf({ master, reader }: CloudRequest): object {
  return { useMasterKey: master, sessionToken: reader.caller.credentials.sessionToken };
}
