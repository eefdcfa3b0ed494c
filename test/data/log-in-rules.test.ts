import { describe, expect, test } from 'vitest';
import { MAX_LOGINS_FROM_ADDRESS, MAX_LOGINS_TO_NAME, MAX_LOGINS_TO_NAME_FROM_ADDRESS } from '../../lib/data/limits.ts';
import { problemsOf } from '../../lib/server/check-config.ts';
import { MASTER, PUBLIC, refused, relate, startApp, unrelate, userOf } from '../parse/app.ts';

const DAY_MS = 86_400_000;

describe('log-ins by address', () => {
  async function start(policy = {}) {
    const app = startApp({ policy, addressOf: ({ headers }) => headers.get('from') ?? undefined });
    await app.signUp('ann');
    const logIn = async (from, username, password, headers = {}) =>
      (await app.call({ from, ...headers }, 'POST', 'login', { username, password })).status;
    return logIn;
  }

  test.each([
    ['192.0.2.1', '::ffff:192.0.2.1', '192.0.2.2'],
    ['2001:db8::1', '2001:0db8:0:0:1:2:3:4', '2001:db8:0:1::1'],
  ])('a stranger at %s is shut out there and at %s, but not the owner at %s', async (stranger, same, owner) => {
    const logIn = await start();
    for (let i = 0; i < 2 * MAX_LOGINS_TO_NAME.failed; i++) await logIn(stranger, 'ann', 'wrong');
    expect([await logIn(owner, 'ann', 'secret'), await logIn(same, 'ann', 'secret')]).toEqual([200, 429]);
  });

  test('many addresses together get only so many guesses at one name', async () => {
    const logIn = await start();
    const { failed } = MAX_LOGINS_TO_NAME_FROM_ADDRESS;
    for (let i = 0; i < MAX_LOGINS_TO_NAME.failed; i++) {
      expect(await logIn(`192.0.2.${Math.floor(i / failed)}`, 'ann', 'wrong')).toBe(404);
    }
    expect(await logIn('198.51.100.1', 'ann', 'wrong')).toBe(429);
  });

  test.each([
    [{}, {}, 429],
    [{ limitLogInsByAddress: false }, {}, 200],
    [{}, MASTER, 200],
  ])('one password on every name, under %j with %j, ends in %i', async (policy, headers, status) => {
    const logIn = await start(policy);
    for (let i = 0; i < MAX_LOGINS_FROM_ADDRESS.failed; i++) {
      expect(await logIn('192.0.2.1', `user${i}`, 'secret', headers)).toBe(404);
      // An account of their own does not clear the count.
      if (i === 50) expect(await logIn('192.0.2.1', 'ann', 'secret', headers)).toBe(200);
    }
    expect(await logIn('192.0.2.1', 'ann', 'secret', headers)).toBe(status);
  });
});

describe("Parse's policies", () => {
  function withPolicy(policy) {
    const mails = [];
    const app = startApp({ policy, mailer: (mail) => void mails.push(mail) });
    async function reset(password, waitMs = 0) {
      await app.ok(PUBLIC, 'POST', 'requestPasswordReset', { email: 'ann@example.com' });
      await app.settle();
      app.advance(waitMs);
      return app.data.mail.resetPassword(mails.at(-1).link.split('=')[1], password);
    }
    return { app, reset, signUp: (password) => app.signUp('ann', { password, email: 'ann@example.com' }) };
  }

  test.each([
    [{ validatorPattern: /\d/g }, 'letters', 'does not meet'],
    [{ validatorPattern: '\\d', validationError: 'Add a digit.' }, 'letters', 'Add a digit.'],
    [{ validatorCallback: async (password) => password.length > 5 }, 'short', 'does not meet'],
    [{ doNotAllowUsername: true }, 'i am ann', 'cannot contain your username'],
  ])('%o refuses "%s" at sign-up, on a change and on a reset', async (passwordPolicy, password, message) => {
    const { app, signUp, reset } = withPolicy({ passwordPolicy });
    await expect(signUp(password)).rejects.toThrow(message);
    const ann = await signUp('secret1');
    expect(await app.update(ann, ann.pointer, { password })).toMatchObject(refused(142));
    await expect(reset(password)).rejects.toThrow(message);
    expect((await app.logIn('ann', 'secret1')).status).toBe(200);
  });

  test('the last passwords cannot be chosen again, and are shown to nobody', async () => {
    const { app, signUp } = withPolicy({ passwordPolicy: { maxPasswordHistory: 2 } });
    const ann = await signUp('a');
    const statuses = [];
    for (const password of 'abaca') statuses.push((await app.update(MASTER, ann.pointer, { password })).status);
    expect(statuses).toEqual([400, 200, 400, 200, 200]);
    expect(JSON.stringify(await app.read(ann.pointer))).not.toContain('scrypt');
  });

  test('a password ages from when it was set, or from its first log-in under the policy', async () => {
    const { app, reset } = withPolicy({ passwordPolicy: { maxPasswordAge: 1, resetTokenValidityDuration: 60 } });
    await startApp({ store: app.database.store }).signUp('ann', { email: 'ann@example.com' });
    app.advance(9 * DAY_MS);
    expect((await app.logIn('ann')).status).toBe(200);
    await app.settle();
    app.advance(DAY_MS + 1);
    expect((await app.logIn('ann')).body.error).toContain('has expired');
    await expect(reset('new', 61_000)).rejects.toThrow('This link has expired');
    await reset('new');
    expect((await app.logIn('ann', 'new')).status).toBe(200);
  });

  test.each([true, false])(
    'failures in a row lock an account, and a reset unlocks it: %s',
    async (unlockOnPasswordReset) => {
      const { app, signUp, reset } = withPolicy({
        accountLockout: { threshold: 2, duration: 10, unlockOnPasswordReset },
      });
      await signUp('secret');
      const isLocked = async (password) => /locked/.test((await app.logIn('ann', password)).body.error);
      const locked = [];
      for (const password of ['wrong', 'secret', 'wrong', 'wrong', 'secret']) locked.push(await isLocked(password));
      expect(locked).toEqual([false, false, false, true, true]);
      await reset('new');
      expect(await isLocked('new')).toBe(!unlockOnPasswordReset);
      app.advance(10 * 60_000);
      expect((await app.logIn('ann', 'new')).status).toBe(200);
    },
  );

  test('a mistake in a policy is named', () => {
    const policy = {
      passwordPolicy: { validatorPattern: '(', maxPasswordHistory: 21 },
      accountLockout: { threshold: 3 },
    };
    expect([...problemsOf({ parse: { policy } })].join()).toMatch(
      /maxPasswordHistory.*validatorPattern.*accountLockout/,
    );
  });
});

test('roles that are checked instead of found again still follow every change', async () => {
  const app = startApp();
  const other = startApp({ store: app.database.store });
  const ann = userOf(await app.ok(PUBLIC, 'POST', 'users', { username: 'ann', password: 'secret' }));
  const role = (name, fields) => app.create('_Role', { name, ACL: {}, ...fields });
  const [a, b] = [await role('a', { users: relate(ann.pointer) }), await role('b')];
  const roles = async () => {
    other.advance(6000);
    return (await other.data.callers.user(ann.id)).roles.toSorted().join('');
  };
  const seen = [await roles(), await roles()];
  for (const change of [
    () => role('c', { roles: relate(a) }),
    () => app.update(MASTER, a, { name: 'z' }),
    () =>
      Promise.all([
        app.update(MASTER, a, { users: unrelate(ann.pointer) }),
        app.update(MASTER, b, { users: relate(ann.pointer) }),
      ]),
    () => app.database.commit([{ kind: 'remove', className: '_Role', id: b.objectId }]),
  ]) {
    await change();
    seen.push(await roles());
  }
  expect(seen).toEqual(['a', 'a', 'ac', 'cz', 'b', '']);
});
