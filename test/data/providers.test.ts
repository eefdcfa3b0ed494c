import { generateKeyPair, UnsecuredJWT } from 'jose';
import Parse from 'parse/node';
import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { appleSignIn, facebookSignIn, googleSignIn, parseAuthAdapter } from '../../lib/data/index.ts';
import { MASTER, PUBLIC, refused, startApp, userOf } from '../parse/app.ts';
import { startSignInServer } from '../support/sign-in-server.ts';

const server = await startSignInServer();
const stranger = await generateKeyPair('RS256');
const addresses = { keysUrl: `${server.url}/keys`, graphUrl: server.url };
afterAll(server.close);
beforeEach(() => void Object.assign(server.state, { isDown: false, paths: [] }));

function appWith(provider) {
  const app = startApp({ authProviders: { provider } });
  return {
    ...app,
    signIn: (provider) => app.call(PUBLIC, 'POST', 'users', { authData: { provider } }),
    stored: async () => (await app.find(MASTER, '_User')).map(({ authData }) => authData.provider),
  };
}

describe.each([
  ['Apple', (ids) => appleSignIn({ clientId: ids, ...addresses }), 'token', 'https://appleid.apple.com'],
  ['Google', (ids) => googleSignIn({ clientId: ids, ...addresses }), 'id_token', 'accounts.google.com'],
  ['Facebook', (ids) => facebookSignIn({ appIds: ids, ...addresses }), 'token', 'https://www.facebook.com'],
])('an ID token from %s', (_, provider, field, iss) => {
  const claims = { iss, aud: 'ours', sub: 'ann' };
  const proof = async (token) => ({ id: 'ann', [field]: await token });

  it('signs up and then logs in, with one fetch of the keys', async () => {
    const app = appWith(provider(['web', 'ours']));
    const first = await app.signIn(await proof(server.sign(claims)));
    const second = await app.signIn(await proof(server.sign({ ...claims, nonce: 'again' })));
    expect([first.status, second.status, second.body.objectId]).toEqual([201, 200, first.body.objectId]);
    expect(server.state.paths).toEqual(['/keys']);
  });

  it('neither signs up nor logs in unless all of it is right', async () => {
    const app = appWith(provider(['ours']));
    const tokens = {
      "another app's": server.sign({ ...claims, aud: 'theirs' }),
      "no app's": server.sign({ ...claims, aud: undefined }),
      "another user's": server.sign({ ...claims, sub: 'bob' }),
      "another issuer's": server.sign({ ...claims, iss: 'https://other.example' }),
      expired: server.sign({ ...claims, exp: Math.floor(Date.now() / 1000) - 1 }),
      endless: server.sign({ ...claims, exp: undefined }),
      'signed with another key': server.sign(claims, {}, stranger.privateKey),
      'naming an unknown key': server.sign(claims, { kid: 'two' }),
      'signed with the public key': server.sign(claims, { alg: 'HS256' }, Buffer.from(server.key.n)),
      unsigned: new UnsecuredJWT(claims).setExpirationTime('1h').encode(),
      missing: undefined,
      'not text': { a: 1 },
    };
    for (const hasAccount of [false, true]) {
      if (hasAccount) await app.signIn(await proof(server.sign(claims)));
      for (const [what, token] of Object.entries(tokens)) {
        expect(await app.signIn(await proof(token)), what).toMatchObject(refused(101));
      }
    }
    expect(await app.stored()).toHaveLength(1);
  });

  it.each([[undefined], [''], [[]]])('is refused if the app id is %j', async (ids) => {
    const app = appWith(provider(ids));
    expect((await app.signIn(await proof(server.sign(claims)))).status).toBe(500);
  });

  it('is answered with 503 while the provider is down', async () => {
    const app = appWith(provider(['ours']));
    const authData = await proof(server.sign(claims));
    server.state.isDown = true;
    expect((await app.signIn(authData)).status).toBe(503);
    server.state.isDown = false;
    expect((await app.signIn(authData)).status).toBe(201);
  });
});

it("takes Facebook's word on whose an access token is, and which app's", async () => {
  const app = appWith(facebookSignIn({ appIds: ['ours'], appSecret: 'secret', ...addresses }));
  for (const access_token of ['bob:ours', 'ann:theirs', 'expired', 'ann&x=:ours', '', 5]) {
    expect(await app.signIn({ id: 'ann', access_token }), `${access_token}`).toMatchObject(refused(101));
  }
  expect((await app.signIn({ id: 'ann', access_token: 'ann:ours' })).status).toBe(201);
  server.state.isDown = true;
  expect((await app.signIn({ id: 'ann', access_token: 'ann:ours' })).status).toBe(503);
  expect(JSON.stringify(app.logs)).not.toMatch(/expired|ann:ours/);
});

describe("a custom adapter of Parse Server's", () => {
  async function validateAuthData({ pin }, options) {
    if (pin !== options.pin) throw new Parse.Error(209, 'Wrong pin.');
  }
  class Adapter {
    options;
    constructor(options) {
      this.options = options;
    }
    validateAuthData(authData) {
      return validateAuthData(authData, this.options);
    }
  }

  it.each([
    ['in place', { validateAuthData, pin: 7 }],
    ['as a module', { module: { validateAuthData }, pin: 7 }],
    ['as a default export', { module: { default: { validateAuthData } }, pin: 7 }],
    ['as a class', { module: Adapter, options: { pin: 7 } }],
    ['from a function', { module: (options) => new Adapter(options), options: { pin: 7 } }],
  ])('works %s, with its options and its error codes', async (_, entry) => {
    const app = appWith(parseAuthAdapter(entry));
    expect((await app.signIn({ id: 'ann', pin: 8 })).body).toEqual({ code: 209, error: 'Wrong pin.' });
    expect((await app.signIn({ id: 'ann', pin: 7 })).status).toBe(201);
  });

  it('is refused by validateAppId, and by an answer of false', async () => {
    const validateAppId = async (appIds, { app }) => appIds.includes(app) || Promise.reject('Wrong app.');
    const app = appWith(parseAuthAdapter({ validateAppId, validateAuthData: ({ ok }) => ok, appIds: ['ours'] }));
    expect(await app.signIn({ id: 'ann', app: 'theirs' })).toMatchObject(refused(101));
    expect(await app.signIn({ id: 'ann', app: 'ours', ok: false })).toMatchObject(refused(101));
  });

  it('is asked by step, and says what is stored', async () => {
    const validateLogin = vi.fn(() => ({ doNotSave: true }));
    const validateSetUp = () => ({ save: { step: 'set up' } });
    const app = appWith(parseAuthAdapter({ validateSetUp, validateLogin, validateUpdate: () => ({ save: { n: 2 } }) }));
    const ann = userOf((await app.signIn({ id: 'ann', secret: 1 })).body);
    await app.signIn({ id: 'ann', secret: 2 });
    expect([await app.stored(), validateLogin.mock.calls.length]).toEqual([[{ id: 'ann', step: 'set up' }], 1]);
    await app.update(ann, ann.pointer, { authData: { provider: { id: 'ann', secret: 3 } } });
    expect(await app.stored()).toEqual([{ id: 'ann', n: 2 }]);
  });

  it.each([
    [{ validateAuthData, policy: 'additional' }, /a policy/],
    [{ validateAuthData, afterFind() {} }, /afterFind/],
    [{ validateLogin() {} }, /needs validateAuthData/],
    [{ module: './adapter.js' }, /Import the auth adapter/],
  ])('stops the app if it cannot be honoured: %j', (entry, message) => {
    expect(() => parseAuthAdapter(entry)).toThrow(message);
  });
});
