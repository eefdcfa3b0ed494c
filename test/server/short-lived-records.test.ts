import { afterAll, beforeEach, expect, it, vi } from 'vitest';
import { sha256Hex } from '../../lib/base/bytes.ts';
import { expiredRecordsAgeSeconds, removeExpired } from '../../lib/data/expire.ts';
import { platformLayouts } from '../../lib/data/platform-classes.ts';
import { dateValue, pointer } from '../../lib/model/tagged.ts';
import { Database } from '../../lib/orm/database.ts';
import { JOB_SWEEP_REQUESTS } from '../../lib/server/limits.ts';
import { scan, storeOn } from '../store/dynamo/support.ts';
import { startCloud } from '../support/cloud.ts';
import { instanceOn } from '../support/instance.ts';

let skipped = 0;
const cloud = await startCloud({ now: () => Date.now() + skipped });
beforeEach(() => {
  skipped = 0;
  cloud.reset();
});
afterAll(() => cloud.close());

const once = { 'X-Parse-Request-Id': 'once', 'X-Selvedge-Protocol': '1' };
const ann = { username: 'ann', password: 'secret', email: 'ann@example.com' };

/** The rows of some classes' objects, in both tables. */
async function rowsOf(pattern) {
  const rows = [...(await scan(cloud, cloud.tables.items)), ...(await scan(cloud, cloud.tables.data))];
  const keys = rows.map((row) => (row.PK ?? row.ItemID).S);
  return keys.filter((key) => pattern.test(key) && !/^(guard|changes)\//.test(key));
}

it('a receipt, a count of attempts and a mailed link are one row each, which the TTL deletes', async () => {
  const mailer = vi.fn();
  const app = instanceOn({ env: { ...cloud.env, SELVEDGE_PUBLIC_URL: 'http://127.0.0.1' } }, { parse: { mailer } });
  const first = await app.call('POST', 'classes/Post', { n: 1 }, once);
  await app.call('POST', 'users', ann);
  await app.call('POST', 'login', { ...ann, password: 'wrong' });
  await app.call('POST', 'requestPasswordReset', { email: ann.email });
  await app.settle();
  expect(await app.call('POST', 'classes/Post', { n: 1 }, once)).toEqual(first);

  const records = /_Request|_Throttle|_Token/;
  const classes = (await rowsOf(records)).map((key) => key.split('/').slice(0, 2).join('/'));
  expect(classes.sort()).toEqual(
    ['_Request', '_Throttle', '_Throttle', '_Throttle', '_Token'].map((name) => `object/${name}`),
  );
  skipped = 25 * 3_600_000;
  cloud.expire();
  expect(await rowsOf(records)).toEqual([]);
});

it('a function runs once when the reply to its claim of a request id is lost', async () => {
  const run = vi.fn(() => 'ran');
  const app = instanceOn(cloud, { parse: { functions: { run } } });
  cloud.inject('lost-reply', { operation: 'UpdateItem', times: 1 });
  expect((await app.call('POST', 'functions/run', {}, once)).body).toEqual({ result: 'ran' });
  await app.settle();
  expect([(await app.call('POST', 'functions/run', {}, once)).body, run.mock.calls.length]).toEqual([
    { result: 'ran' },
    1,
  ]);
});

it('a receipt that is stored in full refuses a repeat, and the job erases all of its rows', async () => {
  const id = (await sha256Hex(JSON.stringify([false, undefined, 'once']))).slice(0, 32);
  const data = { _format: 1, expiresAt: dateValue(Date.now() - 1000) };
  await storeOn(cloud).commit([{ kind: 'create', className: '_Request', id, data }]);
  const app = instanceOn(cloud);
  expect((await app.call('POST', 'classes/Post', {}, once)).body.code).toBe(159);
  expect((await rowsOf(/_Request/)).length).toBeGreaterThan(5);
  await app.scheduled();
  expect(await rowsOf(/_Request/)).toEqual([]);
});

it('sessions are erased at a price that lets one run of the job clear a minute of 100 log-ins a second', async () => {
  const database = new Database(storeOn(cloud));
  database.define('_Session', platformLayouts([])._Session);
  const now = Date.now();
  const data = {
    user: pointer('_User', 'ann'),
    installationId: 'phone',
    expiresAt: dateValue(now - 60_000),
    _salt: 'x',
  };
  const count = 280;
  for (let i = 0; i < count; i += 10) {
    await database.commit(
      Array.from({ length: 10 }, (_, n) => ({ kind: 'create', className: '_Session', id: `s${i + n}`, data })),
    );
  }
  expect(await expiredRecordsAgeSeconds(database, now)).toBe(60);
  const requests = await cloud.record(() => removeExpired(database, now, { requests: JOB_SWEEP_REQUESTS }));
  expect([await rowsOf(/_Session/), await expiredRecordsAgeSeconds(database, now)]).toEqual([[], 0]);
  expect((requests.length / count) * 6000).toBeLessThanOrEqual(JOB_SWEEP_REQUESTS);
});

it('a user logs in and out while both buckets are down', async () => {
  const app = instanceOn(cloud);
  await app.call('POST', 'users', ann);
  await app.settle();
  for (const service of ['s3', 'b2']) cloud.inject('denied', { service });
  // Its cost differs, so this instance would also like to store the password anew.
  const other = instanceOn(cloud, { parse: { policy: { scrypt: { N: 32, r: 8, p: 1 } } } });
  const session = { 'X-Parse-Session-Token': (await other.call('POST', 'login', ann)).body.sessionToken };
  const statuses = [];
  for (const call of ['GET users/me', 'POST logout', 'GET users/me']) {
    statuses.push((await other.call(...call.split(' '), undefined, session)).status);
  }
  await other.settle();
  expect(statuses).toEqual([200, 200, 400]);
});
