import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { selvedge } from '../support/cli.ts';
import { startStack } from '../support/stack.ts';

const MASTER = { 'X-Parse-Master-Key': 'local-master-key' };
const PICTURE = randomBytes(70_000);

const as = ({ sessionToken }) => ({ 'X-Parse-Session-Token': sessionToken });
const pointer = (className, { objectId }) => ({ __type: 'Pointer', className, objectId });

async function start(runtime) {
  const stack = await startStack({ runtime, app: 'empty' });
  onTestFinished(() => stack.close());
  const send = (method, path, body, headers) =>
    stack.fetch(`/parse${path}`, {
      method,
      headers: { 'X-Parse-Application-Id': 'selvedge', 'Content-Type': 'application/json', ...headers },
      body: body instanceof Uint8Array ? body : body && JSON.stringify(body),
    });
  const ask = async (...request) => (await send(...request)).json();
  const must = async (...request) => {
    const response = await send(...request);
    const answer = await response.json();
    expect(response.ok, JSON.stringify(answer)).toBe(true);
    return answer;
  };
  return { stack, ask, must, cli: (...words) => selvedge([...words, '--url', stack.url]) };
}

/** A small app's worth of data, all of it written through the Parse API. */
async function populate({ must }) {
  const signUp = (username) =>
    must('POST', '/users', { username, password: `${username}'s secret`, email: `${username}@example.com` });
  const [ada, bob] = [await signUp('ada'), await signUp('bob')];
  const users = { __op: 'AddRelation', objects: [pointer('_User', bob)] };
  await must('POST', '/roles', { name: 'Editors', ACL: { '*': { read: true } }, users }, MASTER);

  const fields = { rank: { type: 'Number' }, topic: { type: 'String' } };
  await must(
    'POST',
    '/schemas/Note',
    { className: 'Note', fields, indexes: { byTopic: { topic: 1, rank: 1 } } },
    MASTER,
  );
  await must(
    'POST',
    '/schemas/Ledger',
    { className: 'Ledger', classLevelPermissions: { find: {}, get: {}, create: {} } },
    MASTER,
  );
  await must('POST', '/classes/Ledger', { total: 12 }, MASTER);

  const file = await must('POST', '/files/picture.png', PICTURE, { 'Content-Type': 'image/png' });
  const acls = [undefined, { [ada.objectId]: { read: true, write: true } }, { 'role:Editors': { read: true } }];
  const requests = Array.from({ length: 12 }, (_, rank) => ({
    method: 'POST',
    path: '/parse/classes/Note',
    body: {
      rank,
      topic: rank % 2 ? 'odd' : 'even',
      place: { city: `Lyon ${rank}` },
      author: pointer('_User', ada),
      ACL: acls[rank % 3],
    },
  }));
  const notes = (await must('POST', '/batch', { requests, transaction: true })).map(({ success }) => success);
  const change = { picture: { __type: 'File', ...file }, rank: { __op: 'Increment', amount: 100 } };
  await must('PUT', `/classes/Note/${notes[0].objectId}`, change);
  await must('DELETE', `/classes/Note/${notes[3].objectId}`);
  return { ada, bob, file, notes };
}

/** What each kind of caller can see. */
async function observe({ ask, must }, { notes }) {
  const logIn = (username) => must('POST', '/login', { username, password: `${username}'s secret` });
  const [ada, bob] = [await logIn('ada'), await logIn('bob')];
  const where = (conditions) => `where=${encodeURIComponent(JSON.stringify(conditions))}`;
  const paths = [
    '/classes/Note?order=rank&count=1&include=author',
    `/classes/Note?${where({ topic: 'odd', rank: { $gt: 2 } })}&order=-rank`,
    `/classes/Note?${where({ 'place.city': 'Lyon 4' })}`,
    `/classes/Note/${notes[3].objectId}`,
    ...['/classes/Ledger', '/roles', '/schemas', `/users?keys=username,email`],
  ];
  const callers = [{}, as(ada), as(bob), MASTER];
  return Promise.all(callers.map((headers) => Promise.all(paths.map((path) => ask('GET', path, undefined, headers)))));
}

/** How many index rows DynamoDB reads for the first of a topic. Only the schema's compound index makes that few. */
async function rowsReadForFirst({ stack, must }) {
  const query = { where: { topic: 'even' }, order: 'rank', limit: 1, _method: 'GET' };
  const requests = await stack.cloud.record(() => must('POST', '/classes/Note', query, MASTER));
  return requests.reduce((sum, { operation, output }) => sum + (operation === 'Query' ? output.Count : 0), 0);
}

describe.each(['workers', 'lambda'])('on %s, with DynamoDB and S3 destroyed under the running app', (runtime) => {
  it('restores every object, ACL, log-in, file and query result from B2, and then from the refilled S3', async () => {
    const app = await start(runtime);
    const { stack, ask, must, cli } = app;
    const data = await populate(app);
    const before = await observe(app, data);
    expect(before.map(([all]) => all.count)).toEqual([3, 7, 7, 11]);

    for (const [lost, from] of [
      ['s3', 'b2'],
      ['b2', 's3'],
    ]) {
      for (const service of ['dynamodb', lost]) stack.cloud.erase(service);
      expect((await must('GET', '/classes/Note', undefined, MASTER)).results).toEqual([]);
      await stack.scheduled();
      expect(await cli('verify')).toMatchObject({ code: 1, stdout: expect.stringContaining('selvedge restore') });
      expect((await cli('doctor')).stdout).toContain(`Run "selvedge restore --from ${from}"`);
      for (const [path, body] of [
        ['/classes/Ledger', { total: 0 }],
        ['/users', { username: 'ada', password: 'anew' }],
      ]) {
        expect((await ask('POST', path, body)).error).toContain('Writes are refused');
      }

      expect(await cli('restore', '--from', from, '--slice', '150')).toMatchObject({ code: 0 });
      expect((await ask('GET', '/users/me', undefined, as(data.ada))).code).toBe(209);
      expect(await observe(app, data)).toEqual(before);
      expect(await rowsReadForFirst(app)).toBeOneOf([1, 2, 3]);
      expect(await cli('verify')).toMatchObject({ code: 0 });
      const picture = await fetch(data.file.url);
      expect(picture.headers.get('Content-Type')).toBe('image/png');
      expect(PICTURE.equals(Buffer.from(await picture.arrayBuffer()))).toBe(true);
    }

    expect((await must('POST', '/login', { username: 'ada', password: "ada's secret" })).objectId).toBe(
      data.ada.objectId,
    );
    expect((await ask('POST', '/users', { username: 'ada', password: 'another' })).code).toBe(202);
    expect((await ask('POST', '/roles', { name: 'Editors', ACL: {} }, MASTER)).code).toBe(137);
    const id = data.notes[0].objectId;
    await must('PUT', `/classes/Note/${id}`, { rank: 0 });
    const history = await stack.fetch(`/_admin/replicas/history/Note/${id}`, { headers: MASTER });
    expect((await history.json()).versions.map((version) => version.data.rank)).toEqual([0, 100, 0]);
  });
});
