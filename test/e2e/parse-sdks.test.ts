import { createRequire } from 'node:module';
import Parse from 'parse/node';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startStack } from '../support/stack.ts';

const require = createRequire(import.meta.url);
const lite = require('parse-lite');

const source = `
export default {
  parse: {
    functions: { greet: ({ user, params }) => ({ text: params.word + ', ' + user.username, at: new Date(0) }) },
    triggers: {
      Order: {
        beforeSave({ object, context }) {
          if (object.total < 0) throw new Error('A total cannot be negative.');
          object.channel = context.channel ?? 'unknown';
        },
      },
    },
  },
};`;

describe.each(['workers', 'lambda'])('on %s', (runtime) => {
  let stack;
  const master = { useMasterKey: true };
  const signUp = async (username) => {
    const user = await new Parse.User({ username, password: 'secret' }).signUp();
    return { user, as: { sessionToken: user.getSessionToken() } };
  };

  beforeAll(async () => {
    stack = await startStack({ runtime, source });
    Parse.initialize(stack.env.SELVEDGE_APP_ID, undefined, stack.env.SELVEDGE_MASTER_KEY);
    Parse.serverURL = `${stack.url}/parse`;
    // A retry after a 5xx would hide it.
    Parse.CoreManager.set('REQUEST_ATTEMPT_LIMIT', 1);
  });
  afterAll(() => stack?.close());

  describe('the official SDK', () => {
    test('saves a graph of every type, and finds it by subquery, distance and relation', async () => {
      const file = new Parse.File('the flag.png', [137, 80, 78, 71, 0, 255]);
      const country = new Parse.Object('Country', { name: 'France', flag: file, since: new Date(0) });
      const city = (name, ...place) => new Parse.Object('City', { name, country, place: new Parse.GeoPoint(...place) });
      const cities = await Parse.Object.saveAll([
        city('Lyon', 45.8, 4.8),
        city('Nice', 43.7, 7.3),
        city('Brest', 48.4, -4.5),
      ]);
      country.relation('ports').add(cities.slice(1));
      await country.increment('stats.visits', 2).save();

      const near = new Parse.Query('City')
        .matchesQuery('country', new Parse.Query('Country').startsWith('name', 'Fr'))
        .withinKilometers('place', new Parse.GeoPoint(43.3, 5.4), 400)
        .include('country');
      const rows = await near.find({ json: true });
      expect(rows).toMatchObject([{ name: 'Nice', country: { stats: { visits: 2 } } }, { name: 'Lyon' }]);
      expect(await country.relation('ports').query().count()).toBe(2);
      const download = await fetch(rows[0].country.flag.url);
      expect([...new Uint8Array(await download.arrayBuffer())]).toEqual([137, 80, 78, 71, 0, 255]);
      expect(await new Parse.Query('City').aggregate([{ $group: { _id: '$country', n: { $sum: 1 } } }])).toEqual([
        { objectId: country.id, n: 3 },
      ]);
    });

    test.each(['notes.txt', 'data.bin'])('reads back the bytes of %s', async (name) => {
      const base64 = btoa('Some text. '.repeat(500));
      const saved = await new Parse.File(name, { base64 }).save();
      expect(await Parse.File.fromJSON(saved.toJSON()).getData()).toBe(base64);
    });

    test('is held to inherited roles, protected fields and the life of a session', async () => {
      const [ann, bob] = [await signUp('ann'), await signUp('bob')];
      const editors = new Parse.Role('editors', new Parse.ACL());
      editors.getUsers().add(ann.user);
      const readers = new Parse.Role('readers', new Parse.ACL());
      readers.getRoles().add(await editors.save(null, master));
      await readers.save(null, master);
      const acl = new Parse.ACL();
      acl.setRoleReadAccess(readers, true);
      const memo = await new Parse.Object('Memo', { text: 'hello', cost: 5 }).setACL(acl).save();
      await new Parse.Schema('Memo').setCLP({ find: { '*': true }, protectedFields: { '*': ['cost'] } }).update();

      const memos = (as, query = new Parse.Query('Memo')) => query.find({ ...as, json: true });
      expect(await memos(bob.as)).toEqual([]);
      expect((await memos(ann.as)).map(({ text, cost }) => [text, cost])).toEqual([['hello', undefined]]);
      await expect(memos(ann.as, new Parse.Query('Memo').ascending('cost'))).rejects.toMatchObject({ code: 119 });
      await expect(memo.destroy(ann.as)).rejects.toMatchObject({ code: 119 });

      await ann.user.save({ password: 'new' }, ann.as);
      await expect(memos(ann.as)).rejects.toMatchObject({ code: 209 });
      const again = { sessionToken: (await Parse.User.logIn('ann', 'new')).getSessionToken() };
      expect(await Parse.Cloud.run('greet', { word: 'Hello' }, again)).toEqual({ text: 'Hello, ann', at: new Date(0) });
      await Parse.User.logOut(again);
      await expect(Parse.User.me(again.sessionToken)).rejects.toMatchObject({ code: 209 });
    });

    test('gets what a trigger changed, and a transaction that one item fails saves nothing', async () => {
      const order = (total) => new Parse.Object('Order', { total });
      expect((await order(1).save(null, { context: { channel: 'web' } })).get('channel')).toBe('web');
      await expect(Parse.Object.saveAll([order(2), order(-1)], { transaction: true })).rejects.toContainEqual(
        expect.objectContaining({ message: 'A total cannot be negative.' }),
      );
      await Parse.Object.saveAll([order(3), order(4)], { transaction: true });
      expect((await new Parse.Query('Order').distinct('total')).sort()).toEqual([1, 3, 4]);
    });
  });

  test('parse-lite saves, queries, signs up and logs in, with a bcrypt hash from an import too', async () => {
    const httpController = createRequire(require.resolve('parse-lite'))('ibeam/http-node');
    const app = new lite.App({
      host: `${stack.url}/parse`,
      applicationId: stack.env.SELVEDGE_APP_ID,
      httpController: httpController.default ?? httpController,
    });
    const saved = await lite.Save(app, 'Player', lite.Ops.increment({ name: 'Ada', tags: ['a'] }, 'score', 2));
    await lite.Save(app, 'Player', lite.Ops.addUnique(saved, 'tags', 'b'));
    const query = lite.Query.startsWith(lite.Query.greaterThan({}, 'score', 1), 'name', 'A');
    expect(await lite.Query.find(app, 'Player', query)).toMatchObject([{ score: 2, tags: ['a', 'b'] }]);
    await lite.Destroy(app, 'Player', saved);
    await expect(lite.Query.get(app, 'Player', saved.objectId)).rejects.toBeDefined();

    const { sessionToken } = await lite.User.signUp(app, { username: 'lite', password: 'secret' });
    expect((await Parse.User.me(sessionToken)).getUsername()).toBe('lite');
    await stack.fetch('/parse/users', {
      method: 'POST',
      headers: { ...stack.masterHeaders, 'X-Selvedge-Protocol': '1' },
      body: JSON.stringify({ username: 'old', _hashed_password: await require('bcryptjs').hash('secret', 4) }),
    });
    expect((await lite.User.logIn(app, { username: 'old', password: 'secret' })).sessionToken).toMatch(/^r:/);
  });
});
