import { describe, expect, test } from 'vitest';
import * as dataLimits from '../../lib/data/limits.ts';
import { JOIN } from '../../lib/data/platform-classes.ts';
import * as wireLimits from '../../lib/parse/limits.ts';
import { classesRead } from '../../lib/parse/relay/mixed-where.ts';
import { EXTENDED, MASTER, only, openExcept, PUBLIC, pathOf, pointer, refused, relate, startApp } from './app.ts';

const limits = { ...dataLimits, ...wireLimits };
describe('a rule holds on the less usual way too', () => {
  test('the keys that beforeFind selects bind includes, screened objects and the answers to writes', async () => {
    const app = startApp({ triggers: { Pay: { beforeFind: ({ query }) => ({ ...query, keys: [['name']] }) } } });
    const pay = await app.create('Pay', { name: 'ann', amount: 7 });
    await app.create('Slip', { pay });
    const reader = await app.readerFor(undefined);
    const rows = [
      await app.read(pay, PUBLIC),
      (await app.find(PUBLIC, 'Slip', { include: 'pay' }))[0].pay,
      (await reader.screen({ className: 'Pay' }, await app.database.get([{ className: 'Pay', id: pay.objectId }])))[0]
        .data,
      (await app.update(EXTENDED, pay, { name: 'ann' })).body,
    ];
    expect(rows.map(({ name, amount }) => [name, amount])).toEqual(Array(4).fill(['ann', undefined]));
  });

  test('a null does not add a field past addField', async () => {
    const app = startApp();
    const post = await app.create('Post', { name: 'a', owner: pointer('_User', 'x') });
    await app.permit('Post', openExcept({ addField: {} }));
    expect(await app.call(PUBLIC, 'POST', 'classes/Post', { extra: null })).toMatchObject(refused(119));
    expect(await app.update(PUBLIC, post, { extra: null })).toMatchObject(refused(119));
    expect((await app.update(PUBLIC, post, { name: null, extra: { __op: 'Delete' } })).status).toBe(200);

    await app.permit('Post', openExcept({ addField: { pointerFields: ['owner'] } }));
    expect(await app.update(await app.signUp('ann'), post, { extra: null })).toMatchObject(refused(101));
  });

  test('a beforeSave does not let dotted keys probe a protected value', async () => {
    const app = startApp({ triggers: { Post: { beforeSave() {} } } });
    const post = await app.create('Post', { notes: { text: 'a' } });
    await app.permit('Post', openExcept({ protectedFields: { '*': ['notes'] } }));
    for (const key of ['notes.text.x', 'notes.absent.x']) {
      expect(await app.update(PUBLIC, post, { [key]: 1 })).toMatchObject(refused(119));
    }
  });

  test.each(['address.street', 'createdAt', 'ACL'])('protecting %s would do nothing, and is refused', async (name) => {
    const classLevelPermissions = { protectedFields: { '*': [name] } };
    const answer = await startApp().call(MASTER, 'POST', 'schemas/Post', { classLevelPermissions });
    expect(answer).toMatchObject(refused(107));
    expect(answer.body.error).toContain(name);
  });

  test('a search by score keeps to the limits on includes', async () => {
    const app = startApp();
    await app.create('Post', { name: 'word' });
    const include = Array(limits.MAX_INCLUDE_DEPTH + 1).fill('next');
    const where = { name: { $text: { $search: { $term: 'word' } } } };
    const params = { where, order: '$score', include: include.join('.') };
    expect(await app.call(PUBLIC, 'GET', 'classes/Post', params)).toMatchObject(refused(102));
  });

  test('a read that asks about a relation depends on its links, which can change without their owner', async () => {
    const app = startApp();
    const tag = await app.create('Tag');
    await app.create('Post', { name: 'a', tags: relate(tag) });
    const readsJoins = async (path, value) => {
      const read = [];
      const reader = await app.readerFor(undefined, { onRead: (className) => read.push(className) });
      await reader.find({ className: 'Post', filter: { kind: 'eq', path, value } });
      return read.includes(JOIN);
    };
    expect([await readsJoins(['tags'], tag), await readsJoins(['name'], 'a')]).toEqual([true, false]);
  });
});

describe('accounts', () => {
  test("logging in under a username that is someone's address does not clear the failures against them", async () => {
    const app = startApp();
    const email = 'ann@example.com';
    await app.signUp('ann', { email });
    await app.signUp(email);
    const guess = () => app.call(PUBLIC, 'POST', 'login', { email, password: 'wrong' });
    for (let i = 1; i < limits.MAX_LOGINS_TO_NAME_FROM_ADDRESS.failed; i++) await guess();
    expect((await app.logIn(email)).status).toBe(200);
    await guess();
    expect(await guess()).toMatchObject(refused(155, 429));
  });

  /** A save with `held` waits, having read its user, until another address has been verified. */
  async function verifyDuringSave(policy, first, held) {
    const mails = [];
    const arrived = Promise.withResolvers();
    const released = Promise.withResolvers();
    const beforeSave = ({ changes }) => {
      if (!changes.slow) return;
      arrived.resolve();
      return released.promise;
    };
    const app = startApp({ policy, mailer: (mail) => void mails.push(mail), triggers: { _User: { beforeSave } } });
    const ann = await app.signUp('ann', { email: first });
    const saving = app.call(ann, 'PUT', pathOf(ann.pointer), { email: held, slow: true });
    await arrived.promise;
    await app.update(ann, ann.pointer, { email: 'ann@example.com' });
    await app.ok(PUBLIC, 'POST', 'verificationEmailRequest', { email: 'ann@example.com' });
    await app.settle();
    await app.request(mails.findLast(({ to }) => to === 'ann@example.com').link);
    released.resolve();
    await saving;
    return app.read(ann.pointer);
  }

  test('a save that repeats the address does not put it back over one that was verified meanwhile', async () => {
    const user = await verifyDuringSave({ verifyEmails: true }, 'boss@example.com', 'boss@example.com');
    expect(user).toMatchObject({ email: 'ann@example.com', emailVerified: true });
  });

  test('a new address does not take over a verification that was made meanwhile', async () => {
    const user = await verifyDuringSave({}, 'ann@example.com', 'boss@example.com');
    expect(user).toMatchObject({ email: 'boss@example.com', emailVerified: false });
  });

  test('more links between roles than a query may read do not lock their user out', async () => {
    const app = startApp();
    const ann = await app.signUp('ann');
    const role = await app.create('_Role', { name: 'a', ACL: only('*'), users: relate(ann.pointer) });
    const member = `_Role:roles:${role.objectId}`;
    const link = (_, i) => ({
      kind: 'create',
      className: JOIN,
      id: `j${i}`,
      data: { owner: `_Role:roles:r${i}`, member },
    });
    await app.database.commit(Array.from({ length: limits.MAX_SUBQUERY_ROWS + 1 }, link));
    expect((await app.call(ann, 'GET', 'users/me')).status).toBe(200);
  });
});

describe('bad input', () => {
  test.each(['a\nb', '€'])('the request id %j could not be relayed in a header, and is refused', async (_RequestId) => {
    expect(await startApp().call(PUBLIC, 'POST', 'classes/Post', { _RequestId })).toMatchObject(refused(107));
  });

  // A regular expression that went back over these would need 10^12 steps, and not end.
  test('Bytes of two million spaces and a stray character are refused', async () => {
    const data = { __type: 'Bytes', base64: `${' '.repeat(2_000_000)}!` };
    expect(await startApp().call(PUBLIC, 'POST', 'classes/Post', { data })).toMatchObject(refused(111));
  });

  test('a subquery whose className is an object names no class that the relay would ask about', () => {
    expect(classesRead({ a: { $inQuery: { className: { toString: 1 } } } })).toEqual([]);
  });
});

test('a batch refuses further reads once its answers are too large, and still writes', async () => {
  const app = startApp();
  await app.create('Blob', { text: 'x'.repeat(limits.MAX_BATCH_ANSWER_BYTES / 4) });
  const reads = Array(20).fill({ method: 'GET', path: '/parse/classes/Blob' });
  const requests = [...reads, { method: 'POST', path: '/parse/classes/Blob', body: {} }];
  const { body } = await app.call(PUBLIC, 'POST', 'batch', { requests });
  const outcomes = body.map(({ error }) => error?.code ?? 'done');
  expect([...outcomes.slice(0, 4), ...outcomes.slice(-2)]).toEqual(['done', 'done', 'done', 'done', 116, 'done']);
});
