import { requireMaster } from '../../data/access/caller.ts';
import { CODE, ParseError } from '../../data/errors.ts';
import { INSTALLATION } from '../../data/platform-classes.ts';
import type { DataService } from '../../data/service.ts';
import type { Answer, Routes } from '../http/call.ts';
import { readingOf, resolveWhere } from '../read/where.ts';
import { receiptOf } from '../write/perform.ts';
import { exposing } from './jobs.ts';

export function pushRoutes(data: DataService): Routes {
  return {
    async 'POST /push'(call, acting) {
      const { params } = call;
      requireMaster(acting.caller);
      const adapter = data.options.push?.adapter;
      if (!adapter) throw new ParseError(CODE.pushMisconfigured, 'Push needs an adapter, in parse.push.adapter.');
      if (acting.upstream?.holds(INSTALLATION)) {
        throw new ParseError(CODE.pushMisconfigured, "Installations are relayed, so add push to the relay's routes.");
      }
      const { audienceOf, PushSender } = await import('../../data/push/sender.ts');
      const { filter } = await resolveWhere(readingOf(data, acting), audienceOf(params));
      const accept = async (): Promise<Answer> => {
        const id = await new PushSender(data, adapter).accept(params, filter);
        return { body: { result: true }, headers: exposing('X-Parse-Push-Status-Id', id) };
      };
      return (await receiptOf(data, call, acting.caller))?.once(accept) ?? accept();
    },
    // Audiences cannot be saved, but Parse Dashboard waits for their list before it offers to send.
    async 'GET /push_audiences'(_call, { caller }) {
      requireMaster(caller);
      return { body: { results: [] } };
    },
  };
}
