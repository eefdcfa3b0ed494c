import { FragmentCache } from '../../lib/cache/index.ts';
import { Composer, fetchTransport } from '../../lib/compose/index.ts';

export const A = 'https://a.example';
export const B = 'https://b.example';

export const page = (body, headers = {}, status = 200) =>
  new Response(body, { status, headers: { 'content-type': 'text/html', ...headers } });

export const visitor = (headers = {}, path = '/') => ({
  request: new Request(`https://site.example${path}`, { headers }),
});

/** A clock that moves only when told to. Its sleeps end when it passes them. */
export function manualClock() {
  let time = 1_800_000_000_000;
  let sleepers = [];
  return {
    now: () => time,
    sleep: (ms) => new Promise<void>((wake) => sleepers.push({ at: time + ms, wake })),
    advance(ms) {
      time += ms;
      for (const { at, wake } of sleepers) if (at <= time) wake();
      sleepers = sleepers.filter(({ at }) => at > time);
    },
  };
}

/** Lets a test hold something up: `arrived` resolves once it is waiting, and `open` lets it go on. */
export function gate() {
  const arrival = Promise.withResolvers<void>();
  const opening = Promise.withResolvers<void>();
  const pass = () => {
    arrival.resolve();
    return opening.promise;
  };
  return { pass, arrived: arrival.promise, open: opening.resolve };
}

/**
 * A composer whose whole network is `routes`: for each path, some HTML or a function that answers.
 * Nothing leaves the process. Its timeouts are out of the way, so that only a test that asks for one meets it.
 */
export function composing(routes = {}, { clock = manualClock(), cacheOptions = {}, ...options } = {}) {
  const requests = [];
  const warnings = [];
  const deferred = [];
  const service = {
    async fetch(url, { headers }) {
      requests.push({ url, headers });
      const route = routes[new URL(url).pathname] ?? (() => page('none', {}, 404));
      const answer = typeof route === 'function' ? await route(headers, new URL(url)) : route;
      return typeof answer === 'string' ? page(answer) : answer;
    },
  };
  const host = {
    now: clock.now,
    logger: { warn: (line) => warnings.push(line) },
    defer: (work) => deferred.push(work),
  };
  const cache = new FragmentCache({ ...host, sleep: clock.sleep, ...cacheOptions });
  const composer = new Composer({
    allowedOrigins: [A, B],
    transport: fetchTransport({ service }),
    cache,
    ...host,
    ...options,
    limits: { fragmentMs: 100_000, pageMs: 100_000, ...options.limits },
  });
  return {
    composer,
    cache,
    clock,
    requests,
    warnings,
    render: (template, more?) => composer.render(template, more),
    respond: async (template, more?) => composer.respond(template, { stream: false, ...more }),
    states: async (template, more?) => (await composer.trace(template, more)).fragments.map(({ state }) => state),
    /** Waits for the background work, and for what that starts. */
    async settle() {
      while (deferred.length > 0) await Promise.all(deferred.splice(0));
    },
  };
}

/** Reads a response bit by bit: `until(text)` resolves with all that has come once it includes `text`. */
export function reading(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let received = '';
  return async function until(text?) {
    while (text === undefined || !received.includes(text)) {
      const { done, value } = await reader.read();
      if (done) break;
      received += value;
    }
    return received;
  };
}
