import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { launchBrowser } from '../support/browser.ts';
import { selvedge } from '../support/cli.ts';
import { masterCalls } from '../support/served.ts';
import { startStack } from '../support/stack.ts';

const MARKUP = '</textarea>"><img id=stored src=x onerror=alert(1)>';

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

describe.each(['workers', 'lambda'])('the console in Chromium, on %s', (runtime) => {
  let stack;
  let parse;
  let page;
  const violations = [];
  const open = (screen) => page.goto(`${stack.url}/_admin/console/${screen}`);
  const field = (label) => page.getByLabel(label, { exact: true });
  const navigating = (action) => Promise.all([page.waitForEvent('load'), action()]);
  const enter = () => navigating(() => page.keyboard.press('Enter'));
  const click = (name, role = 'button') =>
    navigating(() => page.getByRole(role, { name, exact: true }).first().click());
  const text = async (selector = 'main') => (await page.locator(selector).innerText()).replace(/\s+/g, ' ');

  beforeAll(async () => {
    stack = await startStack({ runtime, app: 'test/support/library-app.ts' });
    parse = masterCalls(stack.url);
    await parse('POST', 'classes/Book', { objectId: 'moby', title: 'Moby-Dick', year: 1851, blurb: '\nCall me\n' });
    page = await (await browser.newContext()).newPage();
    page.setDefaultTimeout(90_000);
    page.on('console', (message) => /Content.Security.Policy/.test(message.text()) && violations.push(message.text()));
  });
  afterAll(async () => {
    await page?.context().close();
    await stack?.close();
  });

  it('signs in and runs a query by keyboard alone, with the key in no address or cookie', async () => {
    await page.goto(`${stack.url}/_admin`);
    await page.locator('#key:focus').pressSequentially('local-master-key');
    await enter();
    const cookies = await page.context().cookies();
    expect(cookies).toMatchObject([{ httpOnly: true, sameSite: 'Strict', path: '/_admin' }]);
    expect(page.url() + JSON.stringify(cookies) + (await page.content())).not.toContain('local-master-key');

    for (let i = 0; i < 5; i++) await page.keyboard.press('Tab');
    await enter();
    await page.locator('[name=q]:focus').waitFor();
    await page.keyboard.insertText('Book where year = 1851');
    await enter();
    expect(await text()).toMatch(/Plan .*index.*year.*moby.*Moby-Dick/);
    await field('Query').fill('Book where');
    await enter();
    expect(await text('[role=alert]')).toMatch(/Column 11 of the query/);
  });

  it('draws a waterfall with cache states, and purges an entry', async () => {
    await open('pages?address=/');
    expect(await text('tbody')).toMatch(
      /view:titles.* miss .*view:clock uncached .*view:broken .*the <b>view<\/b> broke.*failed/,
    );
    await page.reload();
    expect(await text('tbody')).toMatch(/view:titles.* hit /);
    expect((await page.locator('.track rect').first().boundingBox()).width).toBeGreaterThan(0);
    await click('Purge its fragments and compose again');
    expect(await text('tbody')).toMatch(/view:titles.* miss /);

    await click('From a template', 'link');
    await field('Template').fill('<fragment view="titles" cache="1h" query="Book where title = :t"></fragment>');
    await field('As if at').fill('/?t=Emma');
    await enter();
    expect(await text('tbody')).toContain('view:titles?t=Emma');
    await click('Cache', 'link');
    await click('Purge view:titles?t=Emma');
    expect(await text('tbody')).toMatch(/^ ?view:titles Book(?!.*Emma)/);
  });

  it('edits through every kind of control, shows the leaves, and reverts', async () => {
    await open('object?class=Book&id=moby');
    const typed = { year: '12', released: '1851-10-18', setAt: '41.3, -70.1', author: 'hm', 'shelf.row': '3' };
    for (const [label, value] of Object.entries(typed)) await field(label).fill(value);
    await field('genre').selectOption('Verse');
    await field('inPrint').selectOption('false');
    await field('audio').check();
    await click('Save');
    expect(await page.locator('[aria-invalid=true]').inputValue()).toBe('12');
    await field('year').fill('1852');
    await enter();
    expect(await parse('GET', 'classes/Book/moby')).toMatchObject({
      _version: 2,
      year: 1852,
      blurb: '\nCall me\n',
      genre: 'verse',
      inPrint: false,
      formats: ['audio'],
      released: { iso: '1851-10-18T00:00:00.000Z' },
      setAt: { latitude: 41.3, longitude: -70.1 },
      author: { className: 'Author', objectId: 'hm' },
      shelf: { row: 3 },
    });

    await click('Leaf rows', 'link');
    expect(await text('tbody')).toMatch(/formats\[0\] "audio".*shelf.row 3/);
    await click('History', 'link');
    await click('Revert to version 1');
    const { objectId, createdAt, updatedAt, ...reverted } = await parse('GET', 'classes/Book/moby');
    expect(reverted).toEqual({ _version: 3, title: 'Moby-Dick', year: 1851, blurb: '\nCall me\n' });
  });

  it('shows stored markup as text, and fits a phone', async () => {
    await parse('POST', 'classes/Book', { objectId: MARKUP, title: MARKUP, extra: { [MARKUP]: MARKUP } });
    await page.setViewportSize({ width: 360, height: 700 });
    const object = new URLSearchParams({ class: 'Book', id: MARKUP });
    for (const screen of [
      'query?q=Book',
      'classes?class=Book',
      'rewind?to=1h',
      `object?${object}`,
      `leaves?${object}`,
      `history?${object}`,
    ]) {
      await open(screen);
      expect(await text()).toContain(MARKUP);
      expect(await page.evaluate('[document.images.length, document.documentElement.scrollWidth]')).toEqual([0, 360]);
    }
    expect(violations).toEqual([]);
  });

  it('deletes ticked objects only when told twice, and undoes that', async () => {
    await parse('POST', 'classes/Book', { objectId: 'spam', title: 'Buy watches' });
    await open('classes?class=Book');
    await field('Search Book').fill('WATCH');
    await enter();
    expect(await page.locator('.selection').isVisible()).toBe(false);
    await field('Select spam').check();
    await enter();
    await page.getByText('Delete', { exact: true }).click();
    expect(await parse('GET', 'classes/Book/spam')).toMatchObject({ title: 'Buy watches' });
    await click('Yes, delete them');
    expect(await text()).toMatch(/Deleted 1 object.*Nothing matches/);
    await click('Undo', 'link');
    await page.locator('summary', { hasText: 'Rewind' }).click();
    await click('Yes, rewind');
    expect(await parse('GET', 'classes/Book/spam')).toMatchObject({ title: 'Buy watches' });
  });

  it('keeps what was typed through a sign-in that has ended', async () => {
    await open('object?class=Book&id=spam');
    await field('blurb').fill(`\n${MARKUP}\n`);
    await page.context().clearCookies();
    await click('Save');
    await field('Master key').fill('local-master-key');
    await enter();
    await click('Save');
    expect(await parse('GET', 'classes/Book/spam')).toMatchObject({ blurb: `\n${MARKUP}\n` });
  });

  it("shows each replica's health, and passes the doctor's checks", async () => {
    await open('health');
    expect(await text()).toMatch(/s3 healthy.*Lag: none.*b2 healthy.*Lag: none/);
    await stack.scheduled();
    const { checks } = JSON.parse((await selvedge(['doctor', '--json', '--url', stack.url])).stdout);
    // The library leaves its classes open.
    expect(checks.filter(({ status }) => status !== 'ok')).toMatchObject([{ name: 'App', status: 'warn' }]);
  });

  it("is closed to the app's own pages and to another site's form", async () => {
    await open('cache');
    const token = await page.locator('[name=token]').first().inputValue();
    await page.goto(`${stack.url}/year/1851`);
    const seen = await page.evaluate(async () => {
      const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src: '/_admin' }));
      await new Promise((resolve) => frame.addEventListener('load', resolve));
      return [(await fetch('/_admin/console/cache')).status, frame.contentDocument, document.cookie];
    });
    expect(seen).toEqual([403, null, '']);
    const opening = page.context().waitForEvent('page');
    await page.evaluate('void (window.opened = window.open("/_admin/console/cache"))');
    await (await opening).getByRole('heading', { name: 'Cache' }).waitFor();
    await page.waitForFunction('window.opened.closed', undefined, { polling: 50 });

    const form = `<form method="post" action="${stack.url}/_admin/console/delete?class=Book&id=moby">
      <input name="token" value="${token}"><input name="version" value="3"><button>Go</button></form>`;
    const site = await listen('site', 0, (_request, response) =>
      response.setHeader('content-type', 'text/html').end(form),
    );
    await page.goto(site.url).finally(site.close);
    await click('Go');
    expect(await text()).toContain('came from another site');
    expect(await parse('GET', 'classes/Book/moby')).toMatchObject({ title: 'Moby-Dick' });
  });

  it('signs out', async () => {
    await open('cache');
    await click('Sign out');
    expect((await page.context().cookies()).filter(({ name }) => name !== 'selvedge_wrote')).toEqual([]);
    expect((await open('cache')).status()).toBe(403);
  });
});
