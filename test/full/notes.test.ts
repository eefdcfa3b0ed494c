// The atlas's notes in Chromium, against the local cloud. The tests on the Worker are one visit, in order.
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.ts';
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';

let stack;
let browser;
let context;
let tab;
let secondTab;
const errors = [];

beforeAll(async () => {
  [stack, browser] = await Promise.all([startStack({ runtime: 'workers', seed: false }), launchBrowser()]);
  await newVisit();
  tab = await open();
});
afterAll(() => Promise.all([browser?.close(), stack?.close()]));

async function newVisit() {
  context = await browser.newContext();
  context.setDefaultTimeout(60_000);
  context.on('weberror', (error) => errors.push(error.error().message));
}

async function open({ url } = stack) {
  const page = await context.newPage();
  await page.goto(`${url}/notes`);
  return page;
}

async function enter(name, button) {
  await tab.getByLabel('Name').fill(name);
  await tab.getByLabel('Password').fill('correct horse');
  await tab.getByRole('button', { name: button }).click();
  await status(tab, 'All saved');
}

async function write(place, text, shared = false) {
  if (place) await tab.getByLabel('Place').fill(place);
  await tab.getByRole('textbox', { name: 'Note' }).fill(text);
  await tab.getByLabel('Share with everyone').setChecked(shared);
  // A double click must make one note.
  await tab.getByRole('button', { name: 'Save' }).evaluate((button) => [button.click(), button.click()]);
  await card(tab, 'mine', text).waitFor();
}

const card = (page, list, text) => page.locator(`#${list} li`, { hasText: text });
const status = (page, text) => page.locator('#status').getByText(text, { exact: true }).waitFor();
const stored = async (headers) =>
  (await parseCalls(stack)('GET', 'classes/Note?order=createdAt', undefined, headers)).results;
const texts = async (headers) => (await stored(headers)).map(({ text }) => text);
const eventually = (read) => expect.poll(read, { timeout: 60_000 });

it('keeps a private note to its writer and shows a shared one to all, as text', async () => {
  await enter('ann', 'Sign up');
  await write('Lyon', 'A secret');
  await write('Rome', '<b>Go</b> early', true);
  await card(tab, 'shared', '<b>Go</b> early').waitFor();
  expect([await texts(), await texts({})]).toEqual([['A secret', '<b>Go</b> early'], ['<b>Go</b> early']]);
});

it("signs a note with its writer's name, and lets nobody else change it", async () => {
  const call = parseCalls(stack);
  const { sessionToken } = await call('POST', 'users', { username: 'eve', password: 'correct horse' }, {});
  const asEve = { 'X-Parse-Session-Token': sessionToken };
  const [{ objectId, owner }] = await stored({});
  await expect(call('PUT', `classes/Note/${objectId}`, { text: 'Mine' }, asEve)).rejects.toThrow('404');
  const note = { place: 'Oslo', text: 'Cold', shared: true, owner, author: 'ann' };
  await expect(call('POST', 'classes/Note', note, {})).rejects.toThrow('authenticated');
  await call('POST', 'classes/Note', note, asEve);
  expect(await card(tab, 'shared', 'Cold').locator('small').textContent()).toBe('eve');
});

it('shows changes live in a second tab, whether from the first or from the server', async () => {
  secondTab = await open();
  await write('Nice', 'Pebbles');
  await card(secondTab, 'mine', 'Pebbles').waitFor();
  await eventually(() => texts()).toContain('Pebbles');
  await parseCalls(stack)('DELETE', `classes/Note/${(await stored()).at(-1).objectId}`);
  await card(secondTab, 'mine', 'Pebbles').waitFor({ state: 'detached' });
});

it('lets the isolated widget call its page, and nothing more', async () => {
  const widget = tab.frameLocator('#widget');
  await widget.getByText('2 notes so far').waitFor();
  await widget.getByRole('button').click();
  await eventually(() => tab.getByLabel('Place').inputValue()).toBe('Anywhere');
  await expect(widget.locator('body').evaluate(() => parent.localStorage)).rejects.toThrow('SecurityError');
});

it('works offline, through a reload, and syncs once on return', async () => {
  await tab.evaluate(() => navigator.serviceWorker.ready);
  await context.setOffline(true);
  await write('Bern', 'No signal');
  await card(tab, 'mine', 'A secret').getByRole('button', { name: 'Edit' }).click();
  await write(undefined, 'Changed on the train');
  await parseCalls(stack)('PUT', `classes/Note/${(await stored())[0].objectId}`, { text: 'Changed at home' });
  await tab.reload();
  await status(tab, 'Offline · 2 to send');
  await card(tab, 'mine', 'No signal').waitFor();
  await tab.frameLocator('#widget').getByText('3 notes so far').waitFor();
  expect(await texts()).not.toContain('No signal');

  await context.setOffline(false);
  await status(tab, 'All saved');
  expect(await texts()).toEqual(['Changed at home', '<b>Go</b> early', 'Cold', 'No signal']);
  await card(secondTab, 'conflicts', 'Changed on the train').waitFor();
});

it('shows the next visitor nothing of the last, in any tab', async () => {
  await tab.getByRole('button', { name: 'Log out' }).click();
  await secondTab.getByRole('button', { name: 'Sign up' }).waitFor();
  await enter('bob', 'Sign up');
  await tab.frameLocator('#widget').getByText('0 notes so far').waitFor();
  for (const page of [tab, secondTab]) expect(await page.content()).not.toMatch(/No signal|Changed/);
  expect(errors).toEqual([]);
});

// A buffered Lambda cannot stream, so its events come as long polls.
it.each(['lambda', 'lambda-stream'])('saves a note on %s, and shows changes live in a second tab', async (runtime) => {
  const lambda = await startStack({ runtime, seed: false });
  const call = parseCalls(lambda);
  await context.close();
  await newVisit();
  onTestFinished(() => context.close().then(() => lambda.close()));
  tab = await open(lambda);
  await enter('ann', 'Sign up');
  secondTab = await open(lambda);
  await write('Nice', 'Pebbles', true);
  for (const list of ['mine', 'shared']) await card(secondTab, list, 'Pebbles').waitFor();
  const [{ objectId }] = (await call('GET', 'classes/Note')).results;
  await call('PUT', `classes/Note/${objectId}`, { text: 'Sand' });
  for (const list of ['mine', 'shared']) await card(secondTab, list, 'Sand').waitFor();
  expect(errors).toEqual([]);
});
