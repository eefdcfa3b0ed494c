import { deploy } from '../../lib/server/deployment.ts';
import { nodeRuntime } from '../../lib/server/node/runtime.ts';
import { arrived } from '../../lib/server/node/wire.ts';

/** An app in this process, which reaches a local cloud through the AWS SDK. Unlike Lambda, it answers before it tidies up. */
export function instanceOn(cloud, { parse = {}, ...app } = {}, patienceMs = undefined) {
  const runtime = { ...nodeRuntime({ streams: true }), print() {} };
  const policy = { scrypt: { N: 16, r: 8, p: 1 }, ...parse.policy };
  const deployment = deploy({ ...app, parse: { ...parse, policy } }, cloud.env, runtime);
  const within = (work) => runtime.within(crypto.randomUUID(), work, patienceMs);
  return {
    master: { 'X-Parse-Master-Key': cloud.env.SELVEDGE_MASTER_KEY },
    async call(method, path, body = undefined, { address = '192.0.2.1', ...headers } = {}) {
      const request = new Request(`http://127.0.0.1/parse/${path}`, {
        method,
        headers: { 'X-Parse-Application-Id': cloud.env.SELVEDGE_APP_ID, ...headers },
        body: body && JSON.stringify(body),
      });
      const response = await within(() => deployment.fetch(arrived(request, address, undefined)));
      return { status: response.status, body: await response.json() };
    },
    scheduled: () => within(deployment.scheduled),
    /** Waits for the work that calls have left for later. */
    settle: runtime.finish,
  };
}
