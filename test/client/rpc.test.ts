// Over real MessagePorts. Windows, frames and workers are in test/full/client-browser.test.ts.
import { randomUUID } from 'node:crypto';
import rpc, { retain } from 'selvedge/rpc';
import { afterEach, describe, expect, it, vi } from 'vitest';

const ports = [];
afterEach(() => {
  for (const port of ports.splice(0)) port.close();
});

function channel() {
  const { port1, port2 } = new MessageChannel();
  ports.push(port1, port2);
  return { appId: randomUUID(), callee: port1, caller: port2 };
}

async function connect(api, options, timeout) {
  const { appId, callee, caller } = channel();
  rpc.api.set(appId, api, { workers: [callee], ...options });
  return { appId, caller, remote: await rpc.api.request(appId, { target: caller, timeout }) };
}

describe('rpc', () => {
  it('calls functions in namespaces, and functions that are namespaces', async () => {
    const add = Object.assign((a, b) => a + b, { one: (a) => a + 1 });
    const counter = {
      count: 4,
      async next() {
        return ++this.count;
      },
    };
    const { remote } = await connect({ add, deep: { counter }, 'deep.counter': () => 'dotted' });
    expect(await Promise.all([remote.add(1, 2), remote.add.one(1), remote.deep.counter.next()])).toEqual([3, 2, 5]);
    expect(await remote['deep.counter']()).toBe('dotted');
  });

  it('exposes only functions, whatever their names and even in a cycle', async () => {
    const api = { secret: 'x', ['__proto__']: { run: () => 1 }, tool: () => 0 };
    Object.defineProperty(api.tool, 'name', { value: () => 2, enumerable: true });
    api.self = api;
    const { remote } = await connect(api);
    expect(Object.keys(remote)).toEqual(['__proto__', 'tool']);
    expect([await Object.values(remote)[0].run(), await remote.tool.name()]).toEqual([1, 2]);
    expect({}.run).toBeUndefined();
  });

  it('refuses a hand-written call to what was not exposed', async () => {
    const { appId, callee, caller } = channel();
    rpc.api.set(appId, { add: () => 1 }, { workers: [callee] });
    const { callee: mine, caller: theirs } = channel();
    const next = () => new Promise((resolve) => mine.once('message', resolve));
    caller.postMessage({ selvedgeRpc1: appId }, [theirs]);
    expect(await next()).toEqual(['["add"]']);
    for (const target of ['["add","constructor"]', '["toString"]', 1]) {
      mine.postMessage(['call', 1, target, [], []]);
      expect(await next()).toMatchObject(['reject', 1, { name: 'NotFoundError' }]);
    }
  });

  it('takes functions as arguments, and releases them when the call settles', async () => {
    let kept;
    const maxOdd = async (getNumbers, getOdd) => {
      kept = getNumbers;
      return Math.max(...(await getNumbers().then(getOdd)));
    };
    const { remote } = await connect({ maxOdd });
    expect(
      await remote.maxOdd(
        () => [1, 2, 5, 6],
        (numbers) => numbers.filter((n) => n % 2),
      ),
    ).toBe(5);
    await expect(kept()).rejects.toThrow('released');
  });

  it('keeps a retained callback until its signal aborts', async () => {
    let listener;
    const { remote } = await connect({
      listen(given) {
        listener = given;
      },
    });
    const lifetime = new AbortController();
    await remote.listen(retain((n) => n * 2, lifetime.signal));
    expect(await listener(4)).toBe(8);
    lifetime.abort();
    await expect(listener(4)).rejects.toThrow('released');
  });

  it('keeps the name and message of an error, and reports what cannot be cloned', async () => {
    const fail = () => Promise.reject(Object.assign(new Error('No stock.'), { name: 'CartError' }));
    const { remote } = await connect({ fail, unclonable: () => () => {} });
    await expect(remote.fail()).rejects.toMatchObject({ name: 'CartError', message: 'No stock.' });
    await expect(remote.fail()).rejects.toBeInstanceOf(Error);
    await expect(remote.unclonable()).rejects.toMatchObject({ name: 'DataCloneError' });
    await expect(remote.fail({ nested() {} })).rejects.toMatchObject({ name: 'DataCloneError' });
  });

  it('reports each call before it runs and after it settles', async () => {
    const hooks = { onApiCall: vi.fn(() => 'mark'), onApiSettled: vi.fn() };
    const { appId, remote } = await connect({ cart: { add: () => Promise.reject(new Error('no')) } }, hooks);
    await expect(remote.cart.add(1, 'a')).rejects.toThrow('no');
    const call = { appId, call: 'cart.add', args: [1, 'a'] };
    expect(hooks.onApiCall.mock.calls).toEqual([[call]]);
    expect(hooks.onApiSettled.mock.calls).toEqual([[{ ...call, onApiCallResult: 'mark' }]]);
  });

  it.each([
    ['throws', () => expect.fail('Not you.')],
    ['rejects', async () => expect.fail('Not you.')],
  ])('does not run a call when onApiCall %s', async (_, onApiCall) => {
    const pay = vi.fn();
    const { remote } = await connect({ pay }, { onApiCall });
    await expect(remote.pay()).rejects.toThrow('Not you.');
    expect(pay).not.toHaveBeenCalled();
  });

  it('refuses calls and requests once the API is unset', async () => {
    const { appId, caller, remote } = await connect({ one: () => 1 });
    rpc.api.unset(appId);
    await expect(remote.one()).rejects.toThrow('was unset');
    await expect(rpc.api.request(appId, { target: caller })).rejects.toThrow('was unset');
  });

  it('refuses a worker that was admitted only to another API', async () => {
    const { caller } = await connect({ one: () => 1 });
    rpc.api.set('private', { two: () => 2 });
    await expect(rpc.api.request('private', { target: caller })).rejects.toMatchObject({ name: 'AccessError' });
  });

  it('waits for an API that is set late', async () => {
    const { appId, callee, caller } = channel();
    const requested = rpc.api.request(appId, { target: caller });
    await new Promise((resolve) => callee.once('message', resolve));
    rpc.api.set(appId, { one: () => 1 }, { workers: [callee] });
    expect(await (await requested).one()).toBe(1);
  });

  it('times out a request and a call', async () => {
    await expect(rpc.api.request('absent', { target: channel().caller, timeout: 5 })).rejects.toThrow('No API absent');
    const { remote } = await connect({ hang: () => new Promise(() => {}) });
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const call = remote.hang();
    vi.advanceTimersByTime(30_000);
    vi.useRealTimers();
    await expect(call).rejects.toMatchObject({ name: 'UnknownOutcomeError' });
  });
});
