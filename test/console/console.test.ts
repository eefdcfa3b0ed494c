import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { SESSION_SECONDS } from '../../lib/console/limits.ts';
import { newSession, readSession, sessionCookie } from '../../lib/console/session.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';
import { signedIn } from './browse.ts';

let cloud;
beforeAll(async () => {
  cloud = await startCloud();
});
beforeEach(() => {
  cloud.reset();
  for (const level of ['log', 'warn', 'error']) vi.spyOn(console, level).mockImplementation(() => {});
});
afterAll(() => cloud.close());

const MASTER = { 'x-parse-master-key': 'local-master-key' };
const MOBY = 'object?class=Book&id=moby';

async function start() {
  const app = await served(cloud);
  const book = { title: 'Moby-Dick', year: 1851, shelf: { room: 'East', row: 3 }, password: 'hush', audit: 'internal' };
  await app.parse('POST', 'classes/Book', { objectId: 'moby', ...book, pages: 635 });
  return { ...app, ...(await signedIn(app.url)), moby: () => app.parse('GET', 'classes/Book/moby') };
}

describe("the console's door", () => {
  it('shows nothing without the key, and its cookie opens no JSON route', async () => {
    const { url, cookie } = await start();
    for (const headers of [
      {},
      { cookie: `${cookie.slice(0, 20)}x${cookie.slice(21)}` },
      { 'x-parse-master-key': 'x' },
    ]) {
      const response = await fetch(`${url}/_admin/console/${MOBY}`, { headers });
      expect([response.status, await response.text()]).toEqual([403, expect.not.stringContaining('Moby')]);
    }
    expect(await (await fetch(`${url}/_admin/console/${MOBY}`, { headers: MASTER })).text()).toContain('Moby-Dick');
    for (const route of ['GET cache', 'DELETE cache', 'POST render', 'POST query', 'POST doctor', 'GET replicas']) {
      const [method, path] = route.split(' ');
      expect((await fetch(`${url}/_admin/${path}`, { method, headers: { cookie } })).status).toBe(403);
    }
  });

  it('signs in with the right key only, and leads only to its own screens', async () => {
    const { url } = await served(cloud);
    const signIn = (form) =>
      fetch(`${url}/_admin/console/sign-in`, { method: 'POST', body: new URLSearchParams(form), redirect: 'manual' });
    const wrong = await signIn({ key: 'guess' });
    expect([wrong.status, wrong.headers.get('set-cookie')]).toEqual([403, null]);
    const leadsTo = async (next) => (await signIn({ key: 'local-master-key', next })).headers.get('location');
    expect(await leadsTo('/_admin/console/query?q=Book')).toBe('/_admin/console/query?q=Book');
    expect(await leadsTo('//elsewhere.example')).toBe('/_admin');
  });

  it('gives a cookie that holds no key, and ends with time or with a new key', async () => {
    const header = await sessionCookie('the key', new URL('https://app.example'), newSession(0));
    expect(header).toMatch(/; Path=\/_admin; HttpOnly; Secure; SameSite=Strict$/);
    expect(decodeURIComponent(header)).not.toContain('the key');
    const headers = new Headers({ cookie: header.split(';')[0] });
    expect(await readSession('the key', headers, 1)).toBeDefined();
    expect(await readSession('the key', headers, SESSION_SECONDS * 1000)).toBeUndefined();
    expect(await readSession('another', headers, 1)).toBeUndefined();
  });

  it("takes a form only from this origin and with this sign-in's token", async () => {
    const { url, open, moby } = await start();
    const page = await open(MOBY);
    const [, otherToken] = /name="token" value="(\w+)"/.exec((await (await signedIn(url)).open(MOBY)).markup);
    const refusals = [
      await page.submit('object', { year: '1900', token: '' }),
      await page.submit('object', { year: '1900', token: otherToken }),
      await page.submit('object', { year: '1900' }, { 'sec-fetch-site': 'same-site' }),
    ];
    expect(refusals.map(({ status }) => status)).toEqual([403, 403, 403]);
    expect((await moby()).year).toBe(1851);
  });

  it('forgets a session everywhere on sign-out', async () => {
    const { open, cookie } = await start();
    const other = await served(cloud);
    const status = async () => (await fetch(`${other.url}/_admin/console/cache`, { headers: { cookie } })).status;
    expect(await status()).toBe(200);
    await (await open('cache')).submit('sign-out');
    expect(await status()).toBe(403);
  });
});

describe('the object editor', () => {
  it('writes only the leaves that changed, and nothing for an untouched form', async () => {
    const { open, moby } = await start();
    const page = await open(MOBY);
    expect(page.markup).not.toMatch(/hush|internal/);
    expect((await page.submit('object')).text).toContain('nothing was written');
    const requests = await cloud.record(() => page.submit('object', { 'shelf.row': '4', 'clear year': 'remove' }));
    const actions = requests.flatMap(({ input }) => input.TransactItems ?? []).flatMap(Object.values);
    expect(actions.flatMap(({ Item, Key }) => (Item ?? Key).Path?.S ?? []).sort()).toEqual(['shelf.row', 'year']);
    const { year, ...rest } = await moby();
    expect([year, rest]).toMatchObject([undefined, { _version: 2, shelf: { room: 'East', row: 4 }, password: 'hush' }]);
  });

  it("lists the schema's and the Model's refusals by field, and keeps what was typed", async () => {
    const { open, moby } = await start();
    const first = await (await open(MOBY)).submit('object', {
      year: 'soon',
      pages: '"many"',
      'new-name': '_x',
      'new-value': '1',
    });
    expect(first.text).toMatch(/year must be a number.*pages must be of the type Number, not String.*_x needs a name/);
    const second = await first.submit('object', { year: '12', pages: '7', 'shelf.row': '10', 'new-name': 'rank' });
    expect([second.status, second.text]).toEqual([
      400,
      expect.stringMatching(/year must be at least 1400.*shelf.row must/),
    ]);
    await second.submit('object', { year: '1852', 'shelf.row': '9' });
    expect(await moby()).toMatchObject({ _version: 2, year: 1852, pages: 7, rank: 1, shelf: { row: 9 } });
  });

  it("lays edits over someone else's newer version, and undoes none of theirs", async () => {
    const { open, parse, moby } = await start();
    const page = await open(MOBY);
    await parse('PUT', 'classes/Book/moby', { title: 'The Whale', year: 1853 });
    const conflict = await page.submit('object', { year: '1852' });
    expect([conflict.status, conflict.text]).toEqual([409, expect.stringContaining('Changed meanwhile to 1853')]);
    expect((await moby()).year).toBe(1853);
    await conflict.submit('object');
    expect(await moby()).toMatchObject({ title: 'The Whale', year: 1852 });
  });

  it.each([
    ['inPrint', 'false', true, false],
    ['genre', '"verse"', null, 'verse'],
    ['author', 'hm', null, { objectId: 'hm' }],
    ['formats', '"audio"', null, ['audio']],
    ['year', '', null, undefined],
  ])("keeps an edit of %s when someone else's value needs another control", async (name, typed, theirs, mine) => {
    const { open, parse, moby } = await start();
    const page = await open(MOBY);
    await parse('PUT', 'classes/Book/moby', { [name]: theirs });
    const conflict = await page.submit('object', { [name]: typed });
    expect(conflict.text).toContain(`Changed meanwhile to ${theirs}`);
    await conflict.submit('object');
    expect({ value: (await moby())[name] }).toMatchObject({ value: mine });
  });

  it('edits what is stored, not what a trigger makes of it', async () => {
    const afterFind = ({ objects }) => objects.map((row) => ({ ...row, tags: row.tags.slice(0, 1) }));
    const { url, parse } = await served(cloud, { app: { parse: { triggers: { Film: { afterFind } } } } });
    await parse('POST', 'classes/Film', { objectId: 'jaws', tags: ['shark', 'unlisted'] });
    expect((await (await signedIn(url)).open('object?class=Film&id=jaws')).text).toContain('["shark","unlisted"]');
  });

  it('saves and reverts a value that looks like an operation as data, or else refuses it', async () => {
    const { open, moby } = await start();
    const extra = { step: { __op: 'Increment', amount: 5 } };
    const added = await (await open(MOBY)).submit('object', { 'new-name': 'extra', 'new-value': '{"step":1}' });
    const saved = await added.submit('object', { extra: JSON.stringify(extra) });
    expect((await moby()).extra).toEqual(extra);
    const refused = await saved.submit('object', { pages: '{"__op":"Delete"}', extra: '{"step":2}' });
    expect([refused.status, (await moby()).pages]).toEqual([400, 635]);
    await refused.submit('object', { pages: '635' });
    await (await open('history?class=Book&id=moby')).submit('history');
    expect(await moby()).toMatchObject({ _version: 5, extra });
    const whole = await (await open(MOBY)).submit('object', {
      'new-name': 'n',
      'new-value': JSON.stringify(extra.step),
    });
    expect([whole.text, (await moby()).n]).toEqual([expect.stringContaining('n cannot have the key __op'), undefined]);
  });

  it('creates, deletes, and brings back an object with its ACL', async () => {
    const { open, parse } = await start();
    const changes = { objectId: 'a/b?', title: 'Emma', ACL: '{}', 'shelf.row': '1' };
    const created = await (await open('object?class=Book')).submit('object', changes);
    const deleted = await created.submit('delete');
    const read = () => parse('GET', `classes/Book/${encodeURIComponent('a/b?')}`);
    expect(await read()).toMatchObject({ code: 101 });
    await deleted.submit('history');
    const { title, ACL, shelf } = await read();
    expect({ title, ACL, shelf }).toEqual({ title: 'Emma', ACL: {}, shelf: { row: 1 } });
  });

  it("never shows a user's hash, and a revert does not bring back an old password", async () => {
    const { url, open, parse } = await start();
    const { objectId } = await parse('POST', 'users', { username: 'ishmael', password: 'first' });
    const user = `class=_User&id=${objectId}`;
    await (await open(`object?${user}`)).submit('object', { username: '"ahab"', password: 'second' });
    const history = await open(`history?${user}`);
    const json = await (await fetch(`${url}/_admin/replicas/history/_User/${objectId}`, { headers: MASTER })).text();
    for (const text of [json, history.markup, (await open(`leaves?${user}`)).markup]) {
      expect(text).toContain('ahab');
      expect(text).not.toMatch(/_password|_epoch|scrypt/);
    }
    await history.submit('history');
    expect(await parse('POST', 'login', { username: 'ishmael', password: 'second' })).toMatchObject({ objectId });
    expect((await history.submit('history')).status).toBe(409);
    expect((await open('leaves?class=_Schema&id=Book')).status).toBe(400);
  });
});

describe('a relayed class', () => {
  it('is edited on the server that holds it, whose triggers have their say', async () => {
    const other = await startCloud();
    onTestFinished(() => other.close());
    const beforeSave = ({ object }) => {
      if (object.title === '') throw new Error('A film needs a title.');
    };
    const upstream = await served(other, { app: { parse: { triggers: { Film: { beforeSave } } } } });
    await upstream.parse('POST', 'classes/Film', { objectId: 'jaws', title: 'Jaws' });
    const relay = { url: `${upstream.url}/parse`, classes: ['Film'], masterKey: 'local-master-key' };
    const { open } = await signedIn((await served(cloud, { app: { parse: { relay } } })).url);

    const page = await open('object?class=Film&id=jaws');
    expect((await page.submit('object', { title: '""' })).text).toContain('A film needs a title.');
    expect((await page.submit('object', { title: '"Jaws 2"' })).text).toContain('Saved.');
    expect(await upstream.parse('GET', 'classes/Film/jaws')).toMatchObject({ title: 'Jaws 2' });
    expect((await open('history?class=Film&id=jaws')).text).toContain('is relayed');
  });
});

describe("the console's other screens", () => {
  it.each(['mailto:x', 'httpx:y', 'http://'])('refuse to compose %s', async (address) => {
    const { status, text } = await (await start()).open(`pages?${new URLSearchParams({ address })}`);
    expect([status, text]).toEqual([400, expect.stringContaining('is not an address')]);
  });

  it('say when a purge was not delivered, and which replica is down', async () => {
    const { open } = await start();
    cloud.inject('denied', { service: 'b2' });
    cloud.inject('denied', { service: 'dynamodb', operation: 'PutItem' });
    expect((await open('health')).text).toMatch(/s3 healthy.*b2 down/);
    const purged = await (await open('cache')).submit('cache', { by: 'tag', value: 'Book' });
    expect(purged.text).toContain('Not delivered: Book');
  });

  it('show only the health screen while the database is down', async () => {
    const { open } = await start();
    cloud.inject('denied', { service: 'dynamodb' });
    expect((await open('cache')).status).toBe(503);
    expect((await (await open('health')).submit('health')).text).toContain('Grant DeleteItem, Query');
  });
});
