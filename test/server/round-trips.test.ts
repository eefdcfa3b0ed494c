// What each call asks of the cloud. docs/reference/performance.md publishes these counts.
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { itemBytes } from '../../infra/local/dynamo/limits.ts';
import { defineModel } from '../../lib/index.ts';
import { startCloud } from '../support/cloud.ts';
import { instanceOn } from '../support/instance.ts';

/** Requests are held until none has come for this long, so a slow machine can make the test longer but hardly wrong. */
const QUIET_MS = 80;

const cloud = await startCloud();
const Event = defineModel({ typeName: 'Event', compact: true, fields: { f0: { index: true } } });
const app = instanceOn(cloud, { edition: 2, data: { access: 'open', undeclaredFields: 'served' }, models: [Event] });
const fields = () => Object.fromEntries(Array.from({ length: 10 }, (_, i) => [`f${i}`, `value ${i}`]));
const item = { method: 'POST', path: '/parse/classes/Post', body: fields() };
const ann = { username: 'ann', password: 'secret' };
const signedIn = {};

async function send(...call) {
  const { status, body } = await app.call(...call);
  expect(status, JSON.stringify(body)).toBeLessThan(300);
  await app.settle();
  return body;
}

function writeUnits({ operation, input, status }) {
  const units = (request) =>
    Math.ceil(itemBytes(request.Item ?? { ...request.Key, ...request.ExpressionAttributeValues }) / 1024);
  if (status !== 200) return 0;
  if (operation === 'UpdateItem') return units(input);
  return (input.TransactItems ?? []).flatMap(Object.values).reduce((sum, request) => sum + 2 * units(request), 0);
}

/** Lets the requests through in waves. `trips` are the waves before the answer, and the rest counts what follows it too. */
async function costOf(...call) {
  let [waves, held, timer] = [0, [], undefined];
  const release = () => {
    waves++;
    for (const go of held.splice(0)) go();
  };
  const unhook = cloud.hook(() => {
    clearTimeout(timer);
    // After a pause of this process, timers run before the sockets are read.
    timer = setTimeout(() => (timer = setTimeout(release, QUIET_MS / 2)), QUIET_MS / 2);
    return new Promise((go) => held.push(go));
  });
  let trips;
  const requests = await cloud.record(async () => {
    const { status, body } = await app.call(...call);
    trips = waves;
    expect([status < 300, JSON.stringify(body)]).toEqual([true, expect.not.stringContaining('"error"')]);
    await app.settle();
  });
  unhook();
  const to = (service) => requests.filter((request) => request.service === service);
  return {
    trips,
    units: to('dynamodb').reduce((sum, request) => sum + writeUnits(request), 0),
    bucketCalls: Math.max(to('s3').length, to('b2').length),
    listings: requests.filter(({ operation }) => operation.startsWith('List')).length,
  };
}

/** Long enough for what an instance remembers of schemas and roles to lapse. */
const idle = () => vi.setSystemTime(Date.now() + 6000);

beforeAll(async () => {
  // The clock moves only when a test says so.
  vi.useFakeTimers({ toFake: ['Date'] });
  const { objectId, sessionToken } = await send('POST', 'users', ann);
  signedIn['X-Parse-Session-Token'] = sessionToken;
  const relate = (className, id) => ({
    __op: 'AddRelation',
    objects: [{ __type: 'Pointer', className, objectId: id }],
  });
  const role = await send('POST', 'roles', { name: 'a', ACL: {}, users: relate('_User', objectId) }, app.master);
  await send('POST', 'roles', { name: 'b', ACL: {}, roles: relate('_Role', role.objectId) }, app.master);
  for (const className of ['Post', 'Post', 'Event', 'Event'])
    await send('POST', `classes/${className}`, fields(), signedIn);
  await send('GET', 'classes/Post', undefined, signedIn);
  await send('POST', 'login', ann, { 'X-Parse-Installation-Id': 'phone' });
});
afterAll(async () => {
  vi.useRealTimers();
  await cloud.close();
});

it('a create', async () => {
  expect(await costOf('POST', 'classes/Post', fields())).toMatchObject({ trips: 3, units: 54, bucketCalls: 3 });
});

it('a create with a request id, whose receipt nothing has to erase', async () => {
  const headers = { 'X-Parse-Request-Id': 'once', 'X-Selvedge-Protocol': '1' };
  const { trips, units } = await costOf('POST', 'classes/Post', fields(), headers);
  expect([trips, units <= 60]).toEqual([3, true]);
});

it('a create in a compact class with one index', async () => {
  expect(await costOf('POST', 'classes/Event', fields())).toMatchObject({ trips: 3, units: 16, bucketCalls: 3 });
});

it('an update, past the versions that are kept', async () => {
  const path = `classes/Post/${(await send('POST', 'classes/Post', fields())).objectId}`;
  for (let i = 0; i < 6; i++) await send('PUT', path, { f1: `edit ${i}` });
  expect(await costOf('PUT', path, { f1: 'last' })).toMatchObject({ trips: 3, listings: 0, bucketCalls: 3 });
});

it('a batch of 20 creates', async () => {
  const headers = { 'X-Parse-Request-Id': 'twenty' };
  const { trips, bucketCalls } = await costOf('POST', 'batch', { requests: Array(20).fill(item) }, headers);
  expect([trips, bucketCalls]).toEqual([3, 22]);
});

it('a create by a user with roles, after a pause', async () => {
  idle();
  expect((await costOf('POST', 'classes/Post', fields(), signedIn)).trips).toBe(4);
});

it('a query by a user with roles, after a pause', async () => {
  idle();
  expect((await costOf('GET', 'classes/Post?limit=10', undefined, signedIn)).trips).toBe(3);
});

it('a sign-up, after a pause', async () => {
  idle();
  expect((await costOf('POST', 'users', { username: 'bob', password: 'secret' })).trips).toBe(3);
});

it('a log-in, which asks nothing of the buckets', async () => {
  idle();
  const { trips, units, bucketCalls } = await costOf('POST', 'login', ann, { 'X-Parse-Installation-Id': 'laptop' });
  expect([trips, bucketCalls]).toEqual([3, 0]);
  expect(units).toBeLessThanOrEqual(30);
});

it('a log-in that ends the last one on its device', async () => {
  expect((await costOf('POST', 'login', ann, { 'X-Parse-Installation-Id': 'phone' })).trips).toBe(4);
});
