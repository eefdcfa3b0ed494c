import { once } from 'node:events';
import Parse from 'parse/node';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startStack } from '../support/stack.ts';

const WAIT = { timeout: 20_000 };
const MASTER = { useMasterKey: true };

describe.each(['workers', 'lambda'])('Cloud Code on %s, called by the official SDK', (runtime) => {
  let stack;
  beforeAll(async () => {
    stack = await startStack({ runtime, app: 'test/e2e/apps/cloud.ts' });
    Parse.initialize('selvedge', undefined, 'local-master-key');
    Parse.serverURL = `${stack.url}/parse`;
  });
  afterAll(() => stack.close());

  const signUp = (username, more = {}) => new Parse.User().signUp({ username, password: 'a long password', ...more });
  const as = (user) => ({ sessionToken: user.getSessionToken() });

  it('runs functions, with their validators and error codes', async () => {
    expect(await Parse.Cloud.run('echo', { at: new Date(5) })).toEqual({ at: new Date(5), ip: '127.0.0.1' });
    expect(await Parse.Cloud.run('add', { a: 2 })).toBe(3);
    for (const params of [{}, { a: '2' }, { a: 2, b: 3 }]) {
      await expect(Parse.Cloud.run('add', params)).rejects.toMatchObject({ code: 142 });
    }
    await expect(Parse.Cloud.run('staff', {}, as(await signUp('nobody')))).rejects.toMatchObject({ code: 142 });
    await expect(Parse.Cloud.run('teapot')).rejects.toMatchObject({ code: 418, message: 'Short and stout' });
    await expect(Parse.Cloud.run('declined')).rejects.toMatchObject({ code: 141, message: { reason: 'card' } });
    await expect(Parse.Cloud.run('forever')).rejects.toThrow('10 deep');
  });

  it("keeps requests apart: none reads with another's user", async () => {
    const users = await Promise.all(['ann', 'bob', 'cy'].map((name) => signUp(name)));
    await Promise.all(users.map((user) => new Parse.Object('Diary').save({ by: user.getUsername() }, as(user))));
    const answers = await Promise.all(users.map((user) => Parse.Cloud.run('whose', {}, as(user))));
    expect(answers.map(({ own, anyone, all }) => [own.map((each) => each.get('by')), anyone, all])).toEqual(
      users.map((user) => [[user.getUsername()], 0, 3]),
    );
  });

  it('runs the triggers of a save, and loses no concurrent increment to them', async () => {
    await expect(new Parse.Object('Post').save()).rejects.toMatchObject({
      code: 141,
      message: 'A post needs a title.',
    });
    const post = await new Parse.Object('Post').save({ title: 'Spring', draft: true, pinned: true, meta: { a: 1 } });
    const like = () => Parse.Object.fromJSON({ className: 'Post', objectId: post.id }).increment('likes').save();
    await Promise.all([like(), like(), like()]);
    const stored = (await new Parse.Query('Post').get(post.id)).toJSON();
    expect(stored).toMatchObject({ slug: 'spring', likes: 3, edits: 3, meta: { a: 1 }, seen: true });
    expect(stored).not.toHaveProperty('draft');
    const audits = await new Parse.Query('Audit').equalTo('post', post).ascending('createdAt').find();
    expect(audits.map((each) => `${each.get('wasNew')} ${each.get('existed')}`)).toEqual([
      'true false',
      ...Array(3).fill('false true'),
    ]);
    await expect(post.destroy()).rejects.toMatchObject({ code: 142 });
  });

  it('finishes the calls that a trigger did not await', async () => {
    await new Parse.Object('Book').save({ tags: ['sea', 'sky'] });
    await expect.poll(() => new Parse.Query('Tag').count(), WAIT).toBe(2);
  });

  it('lets beforeFind narrow every query', async () => {
    await new Parse.Object('Post').save({ title: 'Secret', hidden: true });
    const query = new Parse.Query('Post').equalTo('title', 'Secret');
    expect([await query.find(), await query.count(), await query.count(MASTER)]).toEqual([[], 0, 1]);
  });

  it('reads, saves and deletes files without calling itself over HTTP', async () => {
    const file = await new Parse.File('note.txt', { base64: btoa('quiet') }, 'text/plain', { by: 'Ann' }).save();
    const note = await new Parse.Object('Note').save({ file });
    const copy = await Parse.Cloud.run('shout', { id: note.id });
    expect(await (await fetch(copy.url())).text()).toBe('QUIET');
    expect((await fetch(file.url())).status).toBe(404);
    const labels = await stack.fetch(`/parse/files/selvedge/metadata/${copy.name()}`);
    expect(await labels.json()).toEqual({ metadata: { bytes: 5 } });
  });

  // Lambda has no WebSockets.
  if (runtime === 'workers')
    it('runs the triggers of LiveQuery', async ({ onTestFinished }) => {
      const connect = async (user, className) => {
        const socket = new WebSocket(`${stack.url.replace('http', 'ws')}/parse`);
        onTestFinished(() => socket.close());
        const heard = [];
        socket.onmessage = ({ data }) => heard.push(JSON.parse(data));
        await once(socket, 'open');
        socket.send(JSON.stringify({ op: 'connect', applicationId: 'selvedge', ...(user && as(user)) }));
        if (user) socket.send(JSON.stringify({ op: 'subscribe', requestId: 1, query: { className, where: {} } }));
        await expect.poll(() => heard.length, WAIT).toBe(user ? 2 : 1);
        return { socket, heard };
      };
      const fay = await signUp('fay');
      expect((await connect()).heard).toMatchObject([{ op: 'error', code: 141, error: 'Log in first.' }]);
      expect((await connect(fay, 'Diary')).heard[1]).toMatchObject({ op: 'error', code: 142, requestId: 1 });

      const { socket, heard } = await connect(fay, 'Chat');
      const chats = [
        { to: 'gus', text: 'a' },
        { to: 'fay', text: 'mute' },
        { to: 'fay', text: 'b' },
      ];
      for (const chat of chats) await new Parse.Object('Chat').save(chat);
      await expect
        .poll(() => heard.slice(2), WAIT)
        .toMatchObject([{ op: 'create', object: { text: 'B', className: 'Chat' } }]);
      socket.close();
      const visits = async () =>
        (await new Parse.Query('Visit').equalTo('user', fay).find()).map((each) => each.get('event'));
      await expect.poll(visits, WAIT).toEqual(expect.arrayContaining(['connect', 'subscribe', 'ws_disconnect']));
    });

  it('runs the triggers of users', async () => {
    expect((await signUp('di', { banned: true })).get('greeting')).toBe('Hello di');
    await expect(Parse.User.logIn('di', 'a long password')).rejects.toThrow('You are banned.');
    await signUp('ed');
    expect((await Parse.User.logIn('ed', 'a long password')).getSessionToken()).toMatch(/^r:/);
  });
});

it('serves nothing if its Cloud Code needs what is not offered', async ({ onTestFinished }) => {
  const source = `import { cloudCode } from 'selvedge/cloud';
    export default { parse: { cloud: cloudCode(async () => Parse.Cloud.beforeFind(Parse.File, () => {})) } };`;
  const stack = await startStack({ runtime: 'lambda', source });
  onTestFinished(() => stack.close());
  const response = await stack.fetch('/parse/classes/Post', { headers: stack.masterHeaders });
  expect([response.status, await response.text()]).toEqual([
    500,
    expect.stringContaining('not offered for Parse.File'),
  ]);
});
