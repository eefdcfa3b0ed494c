import { defineModel } from 'selvedge';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MAX_KEPT_VALUES, PAGE_ROWS, REWIND_SLICE_MS } from '../../lib/console/limits.ts';
import { withBackend } from '../../lib/server/node/with-backend.ts';
import { startCloud } from '../support/cloud.ts';
import library from '../support/library-app.ts';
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

const BOOKS = 'classes?class=Book';
const by = (objectId) => ({ __type: 'Pointer', className: 'Author', objectId });
const ids = ({ rows }) => rows.map(([, id]) => id);
const sure = { sure: '' };
const chosen = (...names) => ({
  ...sure,
  chosen: names.map((id) => `${new URLSearchParams({ id, version: '1' })}`),
});

async function start(more = {}) {
  const app = await served(cloud, { app: { ...library, ...more } });
  await app.parse('POST', 'classes/Author', { objectId: 'hm', born: 'New York', name: 'Herman Melville' });
  for (const book of [
    { objectId: 'moby', title: 'Moby-Dick', year: 1851, author: by('hm'), password: 'hush', audit: 'internal' },
    { objectId: 'emma', title: 'Emma', year: 1815, author: by('gone'), shelf: { room: 'East (2)' } },
    { objectId: 'omoo', title: 'Omoo', year: 1847, editors: [by('hm'), by('gone')] },
  ]) {
    await app.parse('POST', 'classes/Book', book);
  }
  return { ...app, ...(await signedIn(app.url)) };
}

describe('the overview', () => {
  it('counts each class, and says who may read and write it', async () => {
    const fields = { owner: { targetClass: '_User' } };
    const access = { read: 'anyone', create: 'users', write: [{ owner: 'owner' }, { role: 'Staff' }] };
    const models = [...library.models, defineModel({ typeName: 'Review', fields, access })];
    const { open } = await start({ models, parse: { permissions: { Author: { get: { '*': true } } } } });
    const { rows, text } = await open('');
    expect(rows.slice(0, 3)).toEqual([
      ['Author', '1', 'anyone: get', 'master key only'],
      ['Book', '3', 'anyone', 'anyone'],
      ['Review', '0', 'anyone', 'users: create role Staff: update, delete its owner: update, delete'],
    ]);
    expect(rows).toContainEqual(['_User', '0', 'anyone', 'anyone: create its own user: update, delete']);
    expect(text).toMatch(/s3 healthy.*b2 healthy.*None of the app's jobs has run/);
  });

  it('shows a bucket that is passed over, and how long work has waited', async () => {
    const { open, parse } = await start({
      edition: 2,
      parse: { policy: { sessionSeconds: 1, scrypt: { N: 1024, r: 8, p: 1 } } },
    });
    await parse('POST', 'users', { username: 'ann', password: 'a long password' });
    expect((await open('')).text).toMatch(/Backlogs keeping up.*relation edits: none/);
    cloud.inject('denied', { service: 'b2' });
    vi.setSystemTime(Date.now() + 7 * 3_600_000);
    onTestFinished(() => vi.useRealTimers());
    expect((await open('')).text).toMatch(/b2 down passed over.*expired records: 7 h/);
  });

  it('lists the latest runs of jobs', async () => {
    const jobs = { tidy: () => 'Tidied <3> shelves.', dust: () => Promise.reject(new Error('No duster.')) };
    const { open, parse } = await start({ parse: { jobs } });
    for (const name of ['tidy', 'dust']) await parse('POST', `jobs/${name}`, {});
    await expect
      .poll(async () => (await open('')).text, { timeout: 30_000 })
      .toMatch(/dust failed .* No duster\. tidy succeeded .* Tidied <3> shelves/);
    expect((await open('')).rows).toContainEqual(['_JobStatus', '2', 'master key only', 'master key only']);
  });
});

describe("a class's list", () => {
  it('starts with the newest, and sorts by a column either way', async () => {
    const list = await (await start()).open(BOOKS);
    const rising = await list.follow('year');
    expect([list, rising, await rising.follow('year')].map(ids)).toEqual([
      ['omoo', 'emma', 'moby'],
      ['emma', 'omoo', 'moby'],
      ['moby', 'omoo', 'emma'],
    ]);
    expect(list.markup).not.toMatch(/hush|internal/);
    expect(list.markup).toMatch(/aria-label="Classes".*Author.*aria-current="page">Book.*_User/);
  });

  it('opens on the first class, and names the classes when one is misspelt', async () => {
    const { open } = await start();
    expect(ids(await open('classes'))).toEqual(['hm']);
    expect(await open('classes?class=Boko')).toMatchObject({
      status: 404,
      text: expect.stringContaining('Author, Book'),
    });
  });

  it('searches ids and text, and finds the same as a query', async () => {
    const { open } = await start();
    const cases = { DICK: ['moby'], mo: ['omoo', 'moby'], emma: ['emma'], '(2': ['emma'], '.*': [], hush: [] };
    for (const [search, found] of Object.entries(cases)) {
      const list = await open(`${BOOKS}&${new URLSearchParams({ search })}`);
      expect([ids(list), (await list.follow('As a query')).rows.map(([id]) => id)], search).toEqual([found, found]);
    }
  });

  it('searches by the beginnings of words where those are indexed, and then reads only what it finds', async () => {
    const fields = { title: { type: 'string', index: 'words' }, body: { type: 'string', index: 'words' } };
    const app = { models: [defineModel({ typeName: 'Post', fields, compact: true })], storage: { replicas: [] } };
    const others = Array.from({ length: 200 }, (_, n) => [`other${n}`, { title: `Post ${n}`, body: 'Nothing' }]);
    const posts = [
      ['a', { title: 'Café Noir', body: 'In Lyon' }],
      ['b', { title: 'Cafés', body: 'In Paris' }],
      ...others,
    ];
    await withBackend(app, cloud.env, async ({ database }) => {
      const writes = posts.map(([id, data]) => ({ kind: 'create', className: 'Post', id, data }));
      while (writes.length > 0) await database.commit(writes.splice(0, 50));
    });
    const { open } = await signedIn((await served(cloud, { app })).url);
    const cases = { CAFE: ['a', 'b'], 'ly caf': ['a'], afe: [], other7: ['other7'], '-"*': [] };
    for (const [search, found] of Object.entries(cases)) {
      const list = await open(`classes?${new URLSearchParams({ class: 'Post', search })}`);
      expect(ids(list).sort(), search).toEqual(found);
      const [, rowsRead] = /Rows read(\d+)/.exec((await list.follow('As a query')).text);
      expect(Number(rowsRead), search).toBeLessThan(150);
    }
  });

  it('shows a pointer by the name of its object, here, in a query and in the editor', async () => {
    const { open } = await start();
    const cells = (await open(BOOKS)).rows.flat();
    expect(cells).toEqual(expect.arrayContaining(['Herman Melville', 'Author/gone', 'Herman Melville, Author/gone']));
    expect((await open('query?q=Book')).rows.flat()).toContain('Herman Melville');
    expect((await (await open('object?class=Book&id=moby')).follow('Herman Melville')).text).toContain('Author / hm');
  });

  it('deletes what is ticked, and names what changed meanwhile or a trigger keeps', async () => {
    const beforeDelete = ({ object }) => {
      if (object.title === 'Emma') throw new Error('Emma is on loan.');
    };
    const { open, parse } = await start({ parse: { triggers: { Book: { beforeDelete } } } });
    const list = await (await open(BOOKS)).follow('All');
    await parse('PUT', 'classes/Book/omoo', { year: 1848 });
    expect(ids(await list.submit('classes'))).toHaveLength(3);
    const after = await list.submit('classes', sure);
    expect(after.text).toMatch(/Deleted 1 of 3.*omoo: .*emma: Emma is on loan/);
    expect(ids(after)).toEqual(['omoo', 'emma']);
    expect((await after.submit('classes')).text).toContain('Tick the objects');
  });

  it('deletes an object with any id, and no more than a page', async () => {
    const { open, parse } = await start();
    await parse('POST', 'classes/Book', { objectId: 'a&b=\nc ', title: 'Odd' });
    const list = await (await open(`${BOOKS}&search=odd`)).follow('All');
    const tooMany = chosen('moby', ...Array.from({ length: PAGE_ROWS }, (_, n) => `${n}`));
    expect((await list.submit('classes', tooMany)).text).toContain(`At most ${PAGE_ROWS}`);
    expect((await list.submit('classes', sure)).text).toMatch(/Deleted 1 object\..*Nothing matches/);
    expect(ids(await open(BOOKS))).toHaveLength(3);
  });
});

describe('a rewind', () => {
  const changesIn = ({ rows }) => rows.map((row) => row.join(' ').trim()).sort();

  it('shows what it would change, does only that, and can be undone', async () => {
    const { open, parse } = await start();
    const to = new Date().toISOString();
    await parse('PUT', 'classes/Book/moby', { year: 1999 });
    await parse('DELETE', 'classes/Book/emma');
    await parse('POST', 'classes/Book', { objectId: 'spam', title: 'Spam' });
    await parse('PUT', 'classes/Author/hm', { name: 'H. M.' });
    const preview = await open(`rewind?class=Book&to=${to}`);
    expect(changesIn(preview)).toEqual(['bring back Book emma', 'remove Book spam', 'revert Book moby year']);
    expect(changesIn(await open(`rewind?to=${to}`))).toContain('revert Author hm name');
    expect(ids(await open(BOOKS))).toEqual(['spam', 'omoo', 'moby']);

    await parse('PUT', 'classes/Book/omoo', { year: 1848 });
    const done = await preview.submit('rewind');
    expect(done.text).toContain('3 changes made');
    const years = async () => (await parse('GET', 'classes/Book?order=objectId')).results.map(({ year }) => year);
    expect(await years()).toEqual([1815, 1851, 1848]);
    await (await done.follow('Undo this rewind')).submit('rewind');
    expect(await years()).toEqual([1999, 1848, undefined]);
  });

  it('undoes a deletion from the list, and nothing else', async () => {
    const { open, parse } = await start();
    const deleted = await (await open(BOOKS)).submit('classes', chosen('moby', 'emma'));
    await parse('DELETE', 'classes/Book/omoo');
    await (await deleted.follow('Undo')).submit('rewind');
    expect(ids(await open(BOOKS))).toEqual(['emma', 'moby']);
  });

  it('goes on in slices, through a new sign-in too', async () => {
    const { open, parse } = await start();
    const to = new Date().toISOString();
    await parse('DELETE', 'classes/Author/hm');
    await parse('DELETE', 'classes/Book/emma');
    const timeout = AbortSignal.timeout.bind(AbortSignal);
    const clock = vi
      .spyOn(AbortSignal, 'timeout')
      .mockImplementation((ms) => (ms === REWIND_SLICE_MS ? AbortSignal.abort() : timeout(ms)));
    onTestFinished(() => clock.mockRestore());
    let page = await open(`rewind?to=${to}`);
    expect(page.text).toContain('would make at least');
    while (page.next) page = await page.next();
    expect(page.text).toContain('would make 2 changes');
    page = await page.submit('rewind');
    expect(page.text).toContain('Not finished yet');
    page = await (await page.submit('rewind', {}, { cookie: '' })).submit('sign-in', { key: 'local-master-key' });
    while (page.text.includes('Go on')) page = await page.submit('rewind');
    expect(page.text).toMatch(/Rewound to .* 2 changes made/);
  });

  it('explains a time that it cannot read', async () => {
    const { open } = await signedIn((await served(cloud)).url);
    expect(await open('rewind?to=lunch')).toMatchObject({
      status: 400,
      text: expect.stringContaining('is not a time'),
    });
  });
});

describe('a form whose sign-in has ended', () => {
  const signedOut = { cookie: '' };
  const key = 'local-master-key';

  it('comes back filled in after a new sign-in, less its passwords, and writes only when sent again', async () => {
    const { open, parse } = await start();
    const typed = { blurb: '\nCall me <b>\nIshmael', password: 'typed secret', 'new-name': 'rank', 'new-value': '7' };
    const asked = await (await open('object?class=Book&id=moby')).submit('object', typed, signedOut);
    const again = await asked.submit('sign-in', { key: 'mistyped' }, signedOut);
    await parse('PUT', 'classes/Book/moby', { year: 1852 });
    const back = await again.submit('sign-in', { key }, signedOut);
    expect([asked.status, again.status, back.status]).toEqual([403, 403, 200]);
    expect(asked.markup + again.markup + back.markup).not.toMatch(/typed secret|mistyped|local-master-key/);
    expect(back.text).toMatch(/nothing was done.*Type the new password again/);
    expect((await parse('GET', 'classes/Book/moby')).blurb).toBeUndefined();
    await back.submit('object');
    expect(await parse('GET', 'classes/Book/moby')).toMatchObject({
      blurb: typed.blurb,
      rank: 7,
      year: 1852,
      password: 'hush',
    });
  });

  it('comes back filled in when another tab has signed in since', async () => {
    const { url, open } = await start();
    const { cookie } = await signedIn(url);
    const back = await (await open('object?class=Book')).submit(
      'object',
      { objectId: 'new', title: 'Typee' },
      { cookie },
    );
    expect([back.status, back.markup]).toEqual([403, expect.stringMatching(/value="new".*value="Typee"/s)]);
  });

  it.each([
    ['template', 'template', { template: '<fragment view="clock"></fragment>' }, /view=&quot;clock(?!.*view:clock)/s],
    ['cache', 'cache', { by: 'prefix', value: 'view:ti' }, /selected>prefix.*value="view:ti"/s],
    [BOOKS, 'classes', chosen('emma'), /Select emma"\s+checked/],
    ['object?class=Book&id=emma', 'delete', {}, /value="Emma"/],
  ])('keeps the form of %s, and does not act on it', async (screen, form, typed, shown) => {
    const { open } = await start();
    const asked = await (await open(screen)).submit(form, typed, signedOut);
    expect((await asked.submit('sign-in', { key }, signedOut)).markup).toMatch(shown);
    expect(ids(await open(BOOKS))).toHaveLength(3);
  });

  it('is not kept past the limit', async () => {
    const { url } = await served(cloud);
    const isKept = async (values) => {
      const answer = await fetch(`${url}/_admin/console/cache`, { method: 'POST', body: 'a=&'.repeat(values) });
      return (await answer.text()).includes('What you typed is kept');
    };
    expect([await isKept(MAX_KEPT_VALUES), await isKept(MAX_KEPT_VALUES + 1)]).toEqual([true, false]);
  });
});
