import { sleep } from '../../base/backoff.ts';
import { utf8 } from '../../base/bytes.ts';
import { wireText } from '../../data/paths.ts';
import type { DataService } from '../../data/service.ts';
import type { Call, Routes } from '../http/call.ts';
import { actingFor } from '../http/call.ts';
import { report } from '../http/failure.ts';
import { refuseRelayed } from './audience.ts';
import { ASK_AGAIN_MS, FEED_MS, POLL_MS, STREAM_POLLS } from './limits.ts';
import { describe, type Pull, type PullStep, pullSince } from './pull.ts';

const EVENT_STREAM = { 'content-type': 'text/event-stream', 'cache-control': 'no-store, no-transform' };

/** Where a response cannot stream, the event stream ends at its first news, which makes it a long poll. */
export function liveRoutes(data: DataService, streams: boolean, chargesForWaiting: boolean): Routes {
  return {
    'GET /changes/*': async (call, acting, className = '') => ({
      body: (await pullSince(data, call, acting, className, call.params.cursor)).pull,
    }),

    async 'GET /live/*'(call, acting, className = '') {
      refuseRelayed(acting, className);
      const cursor = call.request.headers.get('last-event-id') ?? call.params.cursor;
      const first = await pullSince(data, call, acting, className, cursor, true);
      if (chargesForWaiting && call.params.canWait) {
        const pull = { ...first.pull, wait: first.pull.more ? 0 : ASK_AGAIN_MS };
        return new Response(eventOf(pull, call.site), { headers: EVENT_STREAM });
      }
      const isEnough = (pull: Pull): boolean => !streams && (!cursor || isNews(pull));
      return new Response(streamOf(events(data, call, className, first, isEnough)), { headers: EVENT_STREAM });
    },
  };
}

async function* events(
  data: DataService,
  call: Call,
  className: string,
  first: PullStep,
  isEnough: (pull: Pull) => boolean,
): AsyncGenerator<string> {
  const { site } = call;
  let { pull, position } = first;
  yield `retry: ${2 * POLL_MS}\n${eventOf(pull, site)}`;
  try {
    for (let polls = 1; polls <= STREAM_POLLS && !isEnough(pull); polls++) {
      if (!pull.more) await sleep(POLL_MS);
      const page = await data.feed.of(className).since(position.log, FEED_MS);
      if (page.changes.length === 0 && !page.truncated && polls < STREAM_POLLS) {
        position = { ...position, log: page.cursor };
        // A comment. Writing it is how we learn that the client has left.
        yield ':\n\n';
        continue;
      }
      // The caller is checked again, because it may have logged out or lost a role since.
      ({ pull, position } = await describe(
        data,
        call,
        await actingFor(data, call),
        className,
        page,
        position.view,
        true,
      ));
      yield isNews(pull) || polls === STREAM_POLLS ? eventOf(pull, site) : ':\n\n';
    }
  } catch (error) {
    yield `event: error\ndata: ${JSON.stringify(report(data.host.log, error, call).body)}\n\n`;
  }
}

function isNews({ changes, truncated }: Pull): boolean {
  return changes.length > 0 || truncated === true;
}

function eventOf(pull: Pull, site: string): string {
  return `id: ${pull.cursor}\nevent: changes\ndata: ${wireText(pull, site)}\n\n`;
}

function streamOf(texts: AsyncGenerator<string>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await texts.next();
      if (done) controller.close();
      else controller.enqueue(utf8(value));
    },
    cancel: async () => void (await texts.return(undefined)),
  });
}
