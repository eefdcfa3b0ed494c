import { getRequestListener } from '@hono/node-server';
import Parse from 'parse/node';
import { cloudCode } from 'selvedge/cloud';
import { testApp } from 'selvedge/testing';
import { expect, it } from 'vitest';
import { listen } from '../../infra/local/listen.ts';

const MASTER = { 'x-parse-master-key': 'local-master-key' };
const { Cloud } = Parse;

async function start(register, parse = {}) {
  const app = await testApp({ parse: { cloud: cloudCode(async () => register()), ...parse } });
  const call = async (method, path, body, more = {}) => {
    const headers = { 'x-parse-application-id': 'selvedge', ...more };
    return (await app.fetch(`/parse/${path}`, { method, headers, body: JSON.stringify(body) })).json();
  };
  return { app, call };
}
const pointer = (className, { objectId }) => ({ __type: 'Pointer', className, objectId });

it('saves the object of beforeSave, whatever the trigger returns', async () => {
  const { call } = await start(() =>
    Cloud.beforeSave('Post', ({ object }) => {
      object.set('slug', 'a');
      return new Parse.Object('Audit').save({ what: 'post' });
    }),
  );
  const { objectId } = await call('POST', 'classes/Post', { title: 'A' });
  expect(await call('GET', `classes/Post/${objectId}`)).toMatchObject({ title: 'A', slug: 'a' });
});

it('shows the client what afterSave left of the object, and stores what was saved', async () => {
  const { call } = await start(() => {
    Cloud.beforeSave('Post', ({ object }) => void object.set('secret', 1));
    Cloud.afterSave('Post', ({ object }) => void object.unset('secret').set('thanks', true));
  });
  const answer = await call('POST', 'classes/Post', {});
  expect(answer).toMatchObject({ secret: { __op: 'Delete' }, thanks: true });
  const stored = await call('GET', `classes/Post/${answer.objectId}`);
  expect([stored.secret, stored.thanks]).toEqual([1, undefined]);
});

it('gives afterFind its query and its included objects, and lets beforeFind leave out fields or every object', async () => {
  const { call } = await start(() => {
    Cloud.beforeFind('Author', ({ query, isGet }) => (isGet ? [] : void query.exclude('salary')));
    Cloud.afterFind('Post', ({ objects, query }) => [
      ...objects.map((post) => post.set({ by: post.get('author').get('name'), limit: query.toJSON().limit })),
      new Parse.Object('Post', { by: 'nobody' }),
    ]);
  });
  const author = await call('POST', 'classes/Author', { name: 'Ann', salary: 9 });
  await call('POST', 'classes/Post', { author: pointer('Author', author) });
  const [post, madeUp] = (await call('GET', 'classes/Post?include=author&limit=7')).results;
  expect(post).toMatchObject({ by: 'Ann', limit: 7, author: { __type: 'Object', name: 'Ann' } });
  expect([post.author.salary, madeUp]).toEqual([undefined, { by: 'nobody' }]);
  expect(await call('GET', `classes/Author/${author.objectId}`)).toMatchObject({ code: 101 });
});

it('counts someone who signs up as a user, but not a user who is being changed or deleted', async () => {
  const { call } = await start(() => {
    Cloud.beforeSave(Parse.User, () => {}, { requireUser: true, validateMasterKey: true });
    Cloud.beforeDelete(Parse.User, () => {}, { requireUser: true, validateMasterKey: true });
  });
  const { objectId } = await call('POST', 'users', { username: 'ann', password: 'a long password' });
  for (const method of ['PUT', 'DELETE']) {
    expect(await call(method, `users/${objectId}`, {}, MASTER)).toMatchObject({ code: 142 });
  }
});

it("decodes a function's dates and pointers, but takes no client's word for an object's fields", async () => {
  const { call } = await start(() =>
    Cloud.define('kinds', ({ params: { list } }) => [
      list[0].iso,
      list[1].get('admin'),
      ...list.map((each) => each.constructor.name),
    ]),
  );
  const iso = new Date(0).toISOString();
  const post = { className: 'Post', objectId: 'a', admin: true };
  const list = [
    { __type: 'Date', iso },
    { __type: 'Pointer', ...post },
    { __type: 'Object', ...post },
  ];
  const { result } = await call('POST', 'functions/kinds', { list });
  expect(result).toEqual([iso, null, 'Date', expect.stringMatching(/^ParseObject/), 'Object']);
});

it("gives the triggers of a log-in the client's context", async () => {
  const { call } = await start(() => Cloud.beforeLogin(({ context }) => Promise.reject(context.word)));
  const account = { username: 'ann', password: 'a long password' };
  await call('POST', 'users', account);
  expect(await call('POST', 'login', { ...account, _context: { word: 'No.' } })).toEqual({ code: 141, error: 'No.' });
});

it('runs afterLogout once the session has ended', async () => {
  const seen = [];
  const { call } = await start(() =>
    Cloud.afterLogout(async ({ object, user }) => {
      seen.push(object.get('user').id, user.id, await new Parse.Query('_Session').count({ useMasterKey: true }));
    }),
  );
  const { objectId, sessionToken } = await call('POST', 'users', { username: 'ann', password: 'a long password' });
  await call('POST', 'logout', {}, { 'x-parse-session-token': sessionToken });
  expect(seen).toEqual([objectId, objectId, 0]);
});

it("holds every upload and deletion to the file triggers, the app's own too", async () => {
  const { app, call } = await start(() => {
    Cloud.beforeSave(Parse.File, ({ file }) => {
      if (file.name().endsWith('.exe')) throw 'No programs.';
      return new Parse.File('renamed.txt', [104, 105], 'text/plain', {}, { checked: 'yes' });
    });
    Cloud.beforeDeleteFile(({ file }) => Promise.reject(`Keep ${file.url()}`));
  });
  const { files } = app.data.master;
  await expect(files.save('a.exe', 'x')).rejects.toMatchObject({ code: 130, message: 'No programs.' });
  const { name, url } = await call('POST', 'files/a.txt', 'x');
  const { body, tags } = await files.read(name);
  expect([name.slice(-12), await new Response(body).text(), tags]).toEqual(['_renamed.txt', 'hi', { checked: 'yes' }]);
  expect(await call('DELETE', `files/${name}`, undefined, MASTER)).toEqual({ code: 153, error: `Keep ${url}` });
});

it('lets a trigger refuse a change of the config', async () => {
  const { call } = await start(() =>
    Cloud.beforeSave(Parse.Config, ({ object, original }) => {
      if (object.get('build') < original?.get('build')) throw 'Builds only go up.';
    }),
  );
  const set = (build) => call('PUT', 'config', { params: { build } }, MASTER);
  expect([await set(2), (await set(1)).code]).toEqual([{ result: true }, 141]);
  expect(await call('GET', 'config')).toEqual({ params: { build: 2 } });
});

it('sends mail through the mailer, and takes the older spellings of a function', async () => {
  const { app, call } = await start(
    () => {
      Cloud.define('invite', () => Cloud.sendEmail({ to: 'a@example.com', subject: 'Hi', html: '<p>Hi</p>' }));
      Cloud.define('old', ({ params }, response) => {
        Cloud.useMasterKey();
        const headers = { 'X-Parse-Application-Id': 'selvedge' };
        Cloud.httpRequest({ url: `${Parse.serverURL}/${params.path}`, headers, params: { limit: 0, count: 1 } }).then(
          ({ data }) => response.success(data),
          ({ status }) => response.error(`Status ${status}`),
        );
      });
    },
    { mailer() {} },
  );
  await call('POST', 'functions/invite');
  expect(app.mail).toMatchObject([{ kind: 'message', to: 'a@example.com', html: '<p>Hi</p>' }]);
  expect(await call('POST', 'functions/old', { path: 'classes/Post' })).toEqual({ result: { results: [], count: 0 } });
  expect(await call('POST', 'functions/old', { path: 'schemas' })).toEqual({ code: 141, error: 'Status 403' });
});

it.each([
  [{ rateLimit: {} }, 'cannot have rateLimit'],
  [{ requireUser: 'yes' }, 'requireUser must be of type boolean'],
  [{ fields: { a: { require: true } } }, 'Did you mean required?'],
])('does not start with the validator %j', async (validator, message) => {
  await expect(start(() => Cloud.define('f', () => {}, validator))).rejects.toThrow(message);
});

it('runs beside a relay: its functions reach both sides, and its triggers only the classes that have moved', async ({
  onTestFinished,
}) => {
  const upstream = await testApp({});
  const forward = async (request) => {
    const { url, method, headers } = request;
    return upstream.fetch(url, { method, headers, body: (await request.text()) || undefined });
  };
  const { url, close } = await listen('The upstream', 0, getRequestListener(forward, { overrideGlobalObjects: false }));
  onTestFinished(close);
  const { call } = await start(
    () => {
      for (const name of ['Moved', 'Left']) Cloud.beforeSave(name, ({ object }) => void object.set('here', true));
      Cloud.define('both', () => Promise.all(['Moved', 'Left'].map((name) => new Parse.Object(name).save())));
    },
    { relay: { url: `${url}/parse`, classes: '*', except: ['Moved'], routes: ['functions'] } },
  );
  expect((await call('POST', 'functions/both')).result.map(({ here }) => here)).toEqual([true, undefined]);
  expect(await upstream.database.count({ className: 'Left' })).toBe(1);
});
