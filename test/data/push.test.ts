import { describe, expect, it } from 'vitest';
import { PushSender } from '../../lib/data/push/sender.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';
import { MASTER, PUBLIC, refused, startApp } from '../parse/app.ts';

const MINUTE = 60_000;
const HELLO = { where: {}, data: { alert: 'Hello' } };

/** Its adapter notes what it sends. `before` sees each call first, by its number, and may stall or throw. */
function pushApp({ store = undefined, before = (_call: number) => undefined } = {}) {
  const sent = [];
  let calls = 0;
  const adapter = {
    async send(body, devices) {
      await before(++calls);
      sent.push(...devices.map(({ deviceToken }) => ({ deviceToken, ...body })));
      return [devices.map((device) => ({ device, transmitted: device.deviceToken !== 'dead' }))];
    },
  };
  const app = startApp({ store, push: { adapter } });
  return {
    ...app,
    sent,
    push: (body) => app.call(MASTER, 'POST', 'push', body),
    status: async () => (await app.find(MASTER, '_PushStatus'))[0],
    tick: () => new PushSender(app.data, adapter).sendDue(),
    install: (...devices) =>
      app.database.commit(
        devices.map((data, i) => ({
          ...{ kind: 'create', className: '_Installation', id: `i${i}`, ctime: i },
          data: { deviceType: 'ios', deviceToken: `t${i}`, ...data },
        })),
      ),
  };
}

describe('a push', () => {
  it('goes to the devices of its channels, and counts what the adapter reports', async () => {
    const app = pushApp();
    const channels = ['news'];
    await app.install(
      { channels },
      { channels: ['sport'] },
      { channels, deviceType: 'android', deviceToken: 'dead' },
      { channels, deviceToken: '' },
    );
    const { body, headers } = await app.push({ channels, data: { alert: 'Hello' }, expiration_time: 2e9 });
    await app.settle();
    expect(body).toEqual({ result: true });
    expect(app.sent).toEqual(
      ['t0', 'dead'].map((deviceToken) => ({ deviceToken, data: { alert: 'Hello' }, expiration_time: 2e12 })),
    );
    expect(await app.status()).toMatchObject({
      ...{ objectId: headers.get('X-Parse-Push-Status-Id'), status: 'succeeded', payload: '{"alert":"Hello"}' },
      ...{ numSent: 1, numFailed: 1, sentPerType: { ios: 1 }, failedPerType: { android: 1 } },
    });
  });

  it("has each device's language and badge", async () => {
    const app = pushApp();
    await app.install(
      { localeIdentifier: 'pt_BR', badge: 4 },
      { localeIdentifier: 'pt-PT' },
      { localeIdentifier: 'ptx' },
    );
    const data = { alert: 'Hi', 'alert-pt-BR': 'Oi', 'alert-pt': 'Olá', badge: 'Increment' };
    await app.push({ where: {}, data }).then(app.settle);
    expect(app.sent.map(({ data }) => data)).toEqual([
      { alert: 'Oi', badge: 5 },
      { alert: 'Olá', badge: 1 },
      { alert: 'Hi', badge: 1 },
    ]);
    await app.push({ where: { badge: 1 }, data: { badge: 0 } }).then(app.settle);
    expect((await app.find(MASTER, '_Installation')).map(({ badge }) => badge)).toEqual([5, 0, 0]);
  });

  it('waits for its time, and two instances send it once', async () => {
    const app = pushApp();
    await app.install({});
    await app.push({ ...HELLO, push_time: '2030-01-01T02:00+01:00', expiration_interval: 60 }).then(app.settle);
    await app.tick();
    expect([app.sent, (await app.status()).status]).toEqual([[], 'scheduled']);
    app.advance(60 * MINUTE);
    await Promise.all([app.tick(), app.tick()]);
    expect(app.sent).toMatchObject([{ expiration_time: Date.parse('2030-01-01T01:01Z') }]);
  });

  it('is finished by another instance, from the slice in which the first one died', async () => {
    const [store, died] = [memoryStore(), Promise.withResolvers()];
    const first = pushApp({ store, before: (call) => call === 2 && new Promise(died.resolve) });
    const second = pushApp({ store });
    await first.install(...Array(250).fill({}));
    await first.push(HELLO);
    await died.promise;
    await second.tick();
    expect([first.sent.length, second.sent.length]).toEqual([100, 0]);
    second.advance(3 * MINUTE);
    await second.tick();
    expect(new Set([...first.sent, ...second.sent].map(({ deviceToken }) => deviceToken)).size).toBe(250);
    expect(await second.status()).toMatchObject({ status: 'succeeded', numSent: 250 });
  });

  it('leaves to the scheduled job what one invocation cannot afford', async () => {
    const app = pushApp();
    await app.install(...Array(520).fill({ badge: 1 }));
    await app.push({ where: { badge: { $gt: 0 } }, data: { badge: 'Increment' } }).then(app.settle);
    expect(await app.status()).toMatchObject({ status: 'running', numSent: 500 });
    await app.tick();
    expect(await app.status()).toMatchObject({ status: 'succeeded', numSent: 520 });
  });

  it.each([
    [(call) => call === 1, { status: 'succeeded', numSent: 50, numFailed: 100 }],
    [() => true, { status: 'failed', numSent: 0, numFailed: 150 }],
  ])('counts a slice as failed if the adapter throws, and goes on', async (throws, expected) => {
    const app = pushApp({ before: (call) => throws(call) && Promise.reject(new Error('No route')) });
    await app.install(...Array(150).fill({}));
    await app.push(HELLO).then(app.settle);
    expect(await app.status()).toMatchObject({ ...expected, errorMessage: { message: 'No route' } });
  });

  it('fails once it has stopped five times at the same place', async () => {
    const app = pushApp();
    await app.push({ ...HELLO, push_time: '2030-01-01T00:01Z' });
    const find = app.database.find.bind(app.database);
    app.database.find = (query) =>
      query.className === '_Installation' ? Promise.reject(new Error('Down')) : find(query);
    const statuses = [];
    for (let i = 0; i < 6; i++) {
      app.advance(3 * MINUTE);
      await app.tick();
      statuses.push((await app.status()).status);
    }
    expect(statuses).toEqual([...Array(5).fill('running'), 'failed']);
    expect((await app.status()).errorMessage).toEqual({ message: 'Down' });
  });

  it.each([
    [{ data: {} }, 115],
    [{ where: null, data: {} }, 115],
    [{ where: {} }, 115],
    [{ ...HELLO, channels: [] }, 115],
    [{ channels: 'news', data: {} }, 107],
    [{ ...HELLO, where: { a: { $nope: 1 } } }, 107],
    [{ ...HELLO, push_time: '2030-01-01T09:00' }, 115],
    [{ ...HELLO, expiration_time: 'soon' }, 115],
    [{ ...HELLO, expiration_time: 1, expiration_interval: 1 }, 115],
    [{ where: {}, data: { badge: 'more' } }, 115],
  ])('is refused, and not recorded: %j', async (body, code) => {
    const app = pushApp();
    expect(await app.push(body)).toMatchObject(refused(code));
    expect(await app.status()).toBeUndefined();
  });

  it('is sent once for one request id, and not at all if it is called off', async () => {
    const app = pushApp();
    await app.install({});
    await app.push({ ...HELLO, push_time: '2030-01-01T00:01Z' });
    await app.ok(MASTER, 'PUT', `classes/_PushStatus/${(await app.status()).objectId}`, { status: 'failed' });
    for (const _ of [1, 2])
      await app.call({ ...MASTER, 'X-Parse-Request-Id': 'once' }, 'POST', 'push', HELLO).then(app.settle);
    app.advance(2 * MINUTE);
    await app.tick();
    expect(app.sent).toHaveLength(1);
  });

  it('takes the master key', async () => {
    expect((await pushApp().call(PUBLIC, 'POST', 'push', HELLO)).status).toBe(403);
  });
});
