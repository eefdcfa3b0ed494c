import { Readable } from 'node:stream';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser } from '../support/browser.ts';
import { A, composing, gate } from '../support/composing.ts';
import { startOrigin } from '../support/fragment-servers.ts';

let browser;
let site;
beforeAll(async () => {
  browser = await launchBrowser();
  site = await startOrigin({});
});
afterAll(() => Promise.all([browser.close(), site.close()]));

async function open(composer, template, headers = {}) {
  site.routes['/'] = async (_, response) => {
    const { body } = await composer.respond(template, { nonce: 'n' });
    Readable.fromWeb(body).pipe(response.writeHead(200, headers));
  };
  const page = await browser.newPage();
  await page.goto(site.url, { waitUntil: 'commit' });
  return page;
}

test('async fragments fill their slots, in a table too, and their scripts run once, under a CSP', async () => {
  const [row, note] = [gate(), gate()];
  const { composer } = composing({
    '/row': () => row.pass().then(() => '<tr><td>late</td></tr>'),
    '/note': () => note.pass().then(() => '<b>note</b><script nonce="n">window.runs = (window.runs ?? 0) + 1</script>'),
  });
  const template =
    `<!doctype html><body><table><tbody><fragment href="${A}/row" async/><tr><td>early</td></tr></tbody></table>` +
    `<p><fragment href="${A}/note" async/></p><footer>end</footer></body>`;
  const page = await open(composer, template, { 'content-security-policy': "script-src 'nonce-n'" });
  await page.waitForSelector('footer');
  note.open();
  await page.waitForSelector('p > b');
  expect(await page.locator('td').allTextContents()).toEqual(['early']);
  row.open();
  await page.waitForLoadState();
  expect(await page.locator('tbody > tr > td').allTextContents()).toEqual(['late', 'early']);
  expect(await page.evaluate('[window.runs, document.querySelectorAll("template, body > script").length]')).toEqual([
    1, 0,
  ]);
});

test('an isolated fragment can message its page but not touch it', async () => {
  const widget = '<script>try { parent.document.title } catch (error) { parent.postMessage(error.name, "*") }</script>';
  const listener =
    '<script>onmessage = (event) => { window.heard = [event.data, event.origin, event.source === w.contentWindow] }</script>';
  const page = await open(composing({ '/w': widget }).composer, `${listener}<fragment href="${A}/w" isolate id="w"/>`);
  expect(await (await page.waitForFunction('window.heard')).jsonValue()).toEqual(['SecurityError', 'null', true]);
});
