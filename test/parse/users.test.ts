import { hash } from 'bcryptjs';
import { describe, expect, test } from 'vitest';
import * as dataLimits from '../../lib/data/limits.ts';
import { defineModel } from '../../lib/model/spellings/type-definition.ts';
import * as wireLimits from '../../lib/parse/limits.ts';
import { EXTENDED, MASTER, PUBLIC, pathOf, refused, startApp, userOf } from './app.ts';

const limits = { ...dataLimits, ...wireLimits };
const IMPORT = { ...MASTER, ...EXTENDED };
const isAlive = async (app, who) => (await app.call(who, 'GET', 'users/me')).status === 200;
const stored = async (app, className) => (await app.database.find({ className, removed: true })).objects;

describe('accounts', () => {
  test.each([
    [{ password: 'x' }, 200],
    [{ username: 'bob' }, 201],
    [{ username: 'ANN', password: 'x' }, 202],
    [{ username: 'bob', password: 'x', email: 'Ann@Example.com' }, 203],
    [{ username: 'bob', password: 'x', email: 'bob@example.com\r\nBcc: x' }, 125],
    [{ username: 'bob', password: 5 }, 111],
    [{ username: 'bob', password: 'x', emailVerified: true }, 119],
    [{ username: 'bob', _hashed_password: 'x' }, 105],
    [{ authData: { nowhere: { id: '1' } } }, 252],
    [{ 'authData.anonymous': { id: '1' } }, 111],
  ])('the sign-up %j is refused with %i', async (fields, code) => {
    const app = startApp();
    await app.signUp('ann', { email: 'ann@example.com' });
    expect(await app.call(PUBLIC, 'POST', 'users', fields)).toMatchObject(refused(code));
  });

  test('a Model of _User adds its rules to the built-in ones, and does not name ids', async () => {
    const app = startApp({ models: [defineModel({ typeName: '_User', fields: { age: { minValue: 0 } } })] });
    expect((await app.signUp('ann', { age: 3 })).id).toMatch(/^\w{10}$/);
    expect(await app.call(PUBLIC, 'POST', 'users', { username: 'bob', password: 'x', age: -1 })).toMatchObject(
      refused(142),
    );
    expect(await app.call(PUBLIC, 'POST', 'users', { username: 'Ann', password: 'x' })).toMatchObject(refused(202));
    expect((await app.logIn('ann')).status).toBe(200);
  });

  test('of concurrent sign-ups for one name, one wins and only it has a session', async () => {
    const app = startApp();
    const tries = ['ann', 'Ann', 'ANN'].map((username) =>
      app.call(PUBLIC, 'POST', 'users', { username, password: 'x' }),
    );
    expect((await Promise.all(tries)).map(({ status }) => status).sort()).toEqual([201, 400, 400]);
    expect(await stored(app, '_Session')).toHaveLength(1);
  });

  test('a log-in needs the exact username or the address, and a query is no password', async () => {
    const app = startApp();
    await app.signUp('Ann', { email: 'ann@example.com' });
    expect((await app.logIn('Ann')).body).toMatchObject({
      email: 'ann@example.com',
      sessionToken: expect.stringMatching(/^r:[\da-f]{32}$/),
    });
    expect((await app.logIn('ANN@example.com')).status).toBe(200);
    for (const [name, password] of [
      ['ann', 'secret'],
      ['Ann', 'wrong'],
      [{ $ne: '' }, 'secret'],
      ['Ann', { $ne: '' }],
    ]) {
      expect((await app.logIn(name, password)).body).toEqual({ code: 101, error: 'Invalid username/password.' });
    }
  });

  test('only its own session changes a user, and only the master key can shut it out', async () => {
    const app = startApp();
    const [ann, bob] = [await app.signUp('ann'), await app.signUp('bob')];
    await app.update(ann, ann.pointer, { ACL: { '*': { write: true } } });
    expect(await app.update(PUBLIC, ann.pointer, { password: 'mine' })).toMatchObject(refused(206));
    await app.update(ann, ann.pointer, { ACL: {} });
    expect(await app.update(bob, ann.pointer, { password: 'mine' })).toMatchObject(refused(206));
    expect(await app.call(bob, 'DELETE', pathOf(ann.pointer))).toMatchObject(refused(206));
    expect((await app.logIn('ann')).status).toBe(200);
    await app.update(MASTER, ann.pointer, { ACL: {} });
    expect(await app.logIn('ann')).toMatchObject(refused(101));
  });

  test('passwords are kept as scrypt at full cost, and tokens not at all', async () => {
    const app = startApp({ policy: { scrypt: undefined } });
    const ann = await app.signUp('ann');
    const everything = JSON.stringify([await stored(app, '_User'), await stored(app, '_Session')]);
    expect(everything).toContain('$scrypt$N=16384,r=8,p=5$');
    expect(everything).not.toMatch(new RegExp(`secret|${ann.token.slice(2)}`));
    expect(() => startApp({ policy: { scrypt: { N: 2 ** 17, r: 8, p: 1 } } })).toThrow(/must fit a Worker/);
  });

  test('an imported bcrypt hash verifies and is upgraded, and an imported session lives on', async () => {
    const app = startApp();
    const user = await app.create(
      '_User',
      { objectId: 'old', username: 'ann', _hashed_password: await hash('secret', 4) },
      IMPORT,
    );
    await app.create('_Session', { user, sessionToken: 'r:old' }, IMPORT);
    expect(await app.logIn('ann', 'wrong')).toMatchObject(refused(101));
    expect((await app.logIn('ann')).body.objectId).toBe('old');
    expect((await stored(app, '_User'))[0].data._password).toMatch(/^\$scrypt\$/);
    expect((await app.logIn('ann')).status).toBe(200);
    expect(await isAlive(app, userOf({ sessionToken: 'r:old' }))).toBe(true);
    expect(JSON.stringify(await stored(app, '_Session'))).not.toContain('r:old');
  });

  test.each(['ann', 'nobody'])('failed log-ins as %s are throttled across isolates, for a while', async (name) => {
    const app = startApp();
    const other = startApp({ store: app.database.store });
    await app.signUp('ann');
    for (let i = 0; i < limits.MAX_LOGINS_TO_NAME_FROM_ADDRESS.failed; i++)
      expect(await other.logIn(name, 'wrong')).toMatchObject(refused(101));
    expect(await app.logIn(name)).toMatchObject(refused(155, 429));
    expect(await app.call(PUBLIC, 'GET', 'verifyPassword', { username: name, password: 'secret' })).toMatchObject(
      refused(155, 429),
    );
    app.advance(limits.THROTTLE_WINDOW_MS + 1000);
    expect((await app.logIn(name)).status).toBe(name === 'ann' ? 200 : 404);
  });

  test('wrong passwords sent all at once are bounded too', async () => {
    const app = startApp();
    await app.logIn('ann', 'first');
    const answers = await Promise.all(Array.from({ length: 80 }, (_, i) => app.logIn('ann', `wrong${i}`)));
    expect(answers.filter(({ status }) => status !== 429).length).toBeLessThan(
      limits.MAX_LOGINS_TO_NAME_FROM_ADDRESS.started,
    );
  });

  test('a batch cannot make the server hash passwords without end', async () => {
    const requests = Array.from({ length: limits.MAX_BATCH_PASSWORDS + 1 }, (_, i) => ({
      method: 'POST',
      path: '/parse/users',
      body: { username: `user${i}`, password: 'x' },
    }));
    const app = startApp();
    expect(await app.call(PUBLIC, 'POST', 'batch', { requests })).toMatchObject(refused(116, 413));
    expect(await app.ok(PUBLIC, 'POST', 'batch', { requests: requests.slice(1) })).toHaveLength(
      limits.MAX_BATCH_PASSWORDS,
    );
  });

  test('a provider vouches for each link and log-in, and a link has one owner', async () => {
    const app = startApp({
      authProviders: { club: ({ id, ticket }) => ticket === `for ${id}` },
      policy: { allowAnonymousUsers: false },
    });
    const send = (club) => app.call(PUBLIC, 'POST', 'users', { authData: { club } });
    const first = await send({ id: 7, ticket: 'for 7' });
    expect(first).toMatchObject({ status: 201, body: { username: expect.any(String) } });
    expect(await send({ id: '7', ticket: 'for 7' })).toMatchObject({
      status: 200,
      body: { objectId: first.body.objectId },
    });
    expect(await send({ id: 7, ticket: 'forged' })).toMatchObject(refused(101));
    expect(await app.call(PUBLIC, 'POST', 'users', { authData: { anonymous: { id: 'a' } } })).toMatchObject(
      refused(252),
    );

    const [owner, bob] = [userOf(first.body), await app.signUp('bob')];
    const link = () => app.update(bob, bob.pointer, { authData: { club: { id: 7, ticket: 'for 7' } } });
    expect(await link()).toMatchObject(refused(208));
    await app.update(owner, owner.pointer, { authData: { club: null } });
    expect((await link()).status).toBe(200);
  });
});

describe('sessions', () => {
  test('a log-out ends one session in every isolate, and a dead token fails even a public read', async () => {
    const app = startApp();
    const other = startApp({ store: app.database.store });
    const ann = await app.signUp('ann');
    const laptop = userOf((await app.logIn('ann')).body);
    expect(await isAlive(other, ann)).toBe(true);
    await app.ok(ann, 'POST', 'logout');
    expect(await other.call(ann, 'GET', 'classes/Post')).toMatchObject(refused(209));
    expect(await isAlive(other, laptop)).toBe(true);
    expect((await app.call(ann, 'POST', 'login', { username: 'ann', password: 'secret' })).status).toBe(200);
  });

  test('a new password ends every session, even one that is stored after the change', async () => {
    const app = startApp();
    const ann = await app.signUp('ann');
    const [session] = await stored(app, '_Session');
    const { sessionToken } = (await app.update(ann, ann.pointer, { password: 'new' })).body;
    expect(await stored(app, '_Session')).toHaveLength(1);
    await app.database.commit([{ kind: 'create', ...session }]);
    expect([await isAlive(app, ann), await isAlive(app, userOf({ sessionToken }))]).toEqual([false, true]);
    expect([(await app.logIn('ann')).status, (await app.logIn('ann', 'new')).status]).toEqual([404, 200]);
  });

  test('a session ends with its time or its user, and outlives a change of master key', async () => {
    const app = startApp({ policy: { sessionSeconds: 60 } });
    const [ann, bob] = [await app.signUp('ann'), await app.signUp('bob')];
    await app.ok(bob, 'DELETE', pathOf(bob.pointer));
    expect(await isAlive(app, bob)).toBe(false);
    expect(await isAlive(startApp({ store: app.database.store, masterKey: 'other' }), ann)).toBe(true);
    app.advance(60_000);
    expect((await app.call(ann, 'GET', 'users/me')).body).toEqual({ code: 209, error: 'Session token is expired.' });
  });

  test("a user lists and ends their own sessions, sees one token, and cannot touch another's", async () => {
    const app = startApp();
    const [ann, bob] = [await app.signUp('ann'), await app.signUp('bob')];
    const extra = await app.ok(ann, 'POST', 'sessions', { device: 'tv' });
    const path = `sessions/${extra.objectId}`;
    expect((await app.find(ann, '_Session')).map(({ sessionToken }) => sessionToken)).toEqual([ann.token, undefined]);
    expect(await app.find(MASTER, '_Session', { where: { sessionToken: bob.token } })).toMatchObject([
      { user: bob.pointer },
    ]);
    expect(await app.ok(userOf(extra), 'GET', 'sessions/me')).toMatchObject({ device: 'tv', user: ann.pointer });
    expect(await app.call(PUBLIC, 'GET', 'sessions')).toMatchObject(refused(209));
    expect(await app.call(bob, 'DELETE', path)).toMatchObject(refused(101));
    const claimed = await app.ok(ann, 'POST', 'sessions', { user: bob.pointer });
    expect(await app.ok(userOf(claimed), 'GET', 'users/me')).toMatchObject({ username: 'ann' });
    const later = { __type: 'Date', iso: '2999-01-01T00:00:00.000Z' };
    for (const change of [{ user: bob.pointer }, { expiresAt: later }, { 'createdWith.action': 'login' }]) {
      expect(await app.call(ann, 'PUT', path, change)).toMatchObject(refused(105));
    }
    expect(await app.call(ann, 'POST', 'sessions', { sessionToken: 'r:mine' })).toMatchObject(refused(105));
    await app.ok(ann, 'DELETE', path);
    expect(await isAlive(app, userOf(extra))).toBe(false);
  });

  test('sweeps erase what has expired, a slice at a time, and nothing else', async () => {
    const app = startApp({ policy: { sessionSeconds: 60 } });
    await app.signUp('ann');
    for (let i = 0; i < 12; i++) await app.logIn('ann');
    await app.create('Post', {}, { 'X-Parse-Request-Id': 'r' });
    app.advance(limits.REQUEST_ID_LIFETIME_MS);
    const bob = await app.signUp('bob');
    expect(await app.sweep({ requests: 100, signal: AbortSignal.abort() })).toEqual({ done: false, counts: {} });
    const reports = [await app.sweep({ requests: 5 })];
    while (!reports.at(-1).done) reports.push(await app.sweep({ requests: 5 }));
    expect(reports.length).toBeGreaterThan(1);
    const left = await Promise.all(
      ['_Session', '_Request', '_Throttle'].map(async (name) => (await stored(app, name)).length),
    );
    expect([left, await isAlive(app, bob)]).toEqual([[1, 0, 0], true]);
  });
});

describe('mail', () => {
  function withMail(policy = {}) {
    const mails = [];
    const app = startApp({ mailer: (mail) => void mails.push(mail), policy });
    const lastLink = async () => {
      await app.settle();
      return mails.at(-1).link;
    };
    const submit = (link, new_password) =>
      app.request(link.split('?')[0], {
        method: 'POST',
        body: new URLSearchParams({ token: link.split('=')[1], new_password }),
      });
    const askReset = (email) => app.ok(PUBLIC, 'POST', 'requestPasswordReset', { email });
    return { app, mails, lastLink, submit, askReset };
  }

  test('a reset link shows a form, works once, ends all sessions and lifts the throttle', async () => {
    const { app, mails, lastLink, submit, askReset } = withMail();
    const ann = await app.signUp('"><script>', { email: 'ann@example.com' });
    for (let i = 0; i < limits.MAX_LOGINS_TO_NAME_FROM_ADDRESS.failed; i++) await app.logIn('ann@example.com', 'wrong');
    expect([await askReset('nobody@example.com'), await askReset('ann@example.com')]).toEqual([{}, {}]);
    const link = await lastLink();
    expect(mails).toMatchObject([
      { kind: 'passwordReset', to: 'ann@example.com', text: expect.stringContaining(link) },
    ]);
    expect(await (await app.request(link)).text()).toContain('value="&quot;&gt;&lt;script&gt;"');
    expect(JSON.stringify(await stored(app, '_Token'))).not.toContain(link.split('=')[1]);
    expect([(await submit(link, 'new one')).status, (await submit(link, 'again')).status]).toEqual([200, 400]);
    expect([await isAlive(app, ann), (await app.logIn('ann@example.com', 'new one')).status]).toEqual([false, 200]);
  });

  test('a link dies with its hour or its address, and an address gets only so many', async () => {
    const { app, mails, lastLink, submit, askReset } = withMail();
    const ann = await app.signUp('ann', { email: 'ann@example.com' });
    for (let i = 0; i < 8; i++) await askReset('ann@example.com');
    const stale = await lastLink();
    expect(mails).toHaveLength(limits.MAX_MAILS);
    app.advance(limits.RESET_LINK_LIFETIME_MS);
    expect((await submit(stale, 'x')).status).toBe(400);
    await askReset('ann@example.com');
    const moved = await lastLink();
    await app.update(ann, ann.pointer, { email: 'new@example.com' });
    expect((await submit(moved, 'x')).status).toBe(400);
  });

  test('a required verification comes before the first log-in, and again for a new address', async () => {
    const { app, lastLink, submit } = withMail({ verifyEmails: 'required' });
    expect((await app.signUp('ann', { email: 'ann@example.com' })).token).toBeUndefined();
    expect(await app.logIn('ann')).toMatchObject(refused(205));
    const link = await lastLink();
    expect((await submit(link.replace('verify_email', 'request_password_reset'), 'x')).status).toBe(400);
    await app.request(link);
    const ann = userOf((await app.logIn('ann')).body);
    expect((await app.update(ann, ann.pointer, { email: 'new@example.com' })).body.emailVerified).toBe(false);
    expect((await app.request(link)).status).toBe(400);
    await app.request(await lastLink());
    expect((await app.read(ann.pointer)).emailVerified).toBe(true);
  });
});
