import { expect, it, onTestFinished } from 'vitest';
import { pointer } from '../../lib/model/tagged.ts';
import { launchBrowser } from '../support/browser.ts';
import { parseCalls } from '../support/parse-calls.ts';
import { startDashboard } from '../support/parse-server.ts';
import { startStack } from '../support/stack.ts';

async function closing(starting) {
  const started = await starting;
  onTestFinished(() => started.close());
  return started;
}

const source = `import { cloudCode } from 'selvedge/cloud';
  const countShops = async ({ message }) => message('Counted ' + (await new Parse.Query('Shop').count()));
  export default { parse: { cloud: cloudCode(async () => Parse.Cloud.job('countShops', countShops)) } };`;

it('lets Parse Dashboard list the classes, edit a row, browse another class and run a job', async () => {
  const stack = await closing(startStack({ runtime: 'workers', source }));
  const call = parseCalls(stack);
  const town = pointer('Town', (await call('POST', 'classes/Town', { name: 'Leeds' })).objectId);
  const { objectId } = await call('POST', 'classes/Shop', { name: 'Nook', town });
  const app = {
    serverURL: `${stack.url}/parse`,
    appId: 'selvedge',
    masterKey: stack.env.SELVEDGE_MASTER_KEY,
    appName: 'Shops',
  };
  const [dashboard, browser] = await Promise.all([closing(startDashboard(app)), closing(launchBrowser())]);

  const page = await browser.newPage({ viewport: { width: 1400, height: 700 } });
  page.setDefaultTimeout(200_000);
  const failures = [];
  page.on('response', (response) => {
    if (response.url().startsWith(stack.url) && !response.ok()) failures.push(response.url());
  });
  // It would load fonts from elsewhere.
  await page.route(
    (url) => url.hostname !== '127.0.0.1',
    (route) => route.abort(),
  );

  await page.goto(`${dashboard.url}/apps/Shops/browser/Shop`);
  await page.getByRole('link', { name: /^Town/ }).waitFor();
  await page.getByText('Nook', { exact: true }).dblclick();
  await page.locator('input:focus, textarea:focus').fill('Book Nook');
  await page.keyboard.press('Enter');
  await page.getByText(`Shop with id '${objectId}' updated`).waitFor();
  expect(await call('GET', `classes/Shop/${objectId}`)).toMatchObject({ name: 'Book Nook', town });

  await page.getByRole('link', { name: /^Town/ }).click();
  await page.getByText('Leeds', { exact: true }).waitFor();

  await page.goto(`${dashboard.url}/apps/Shops/jobs/all`);
  await page.getByText('Run...').click();
  await page.getByRole('button', { name: /^Run( Job| now)?$/i }).click();
  const runs = async () => (await call('GET', 'classes/_JobStatus')).results;
  await expect.poll(runs, { timeout: 30_000 }).toMatchObject([{ jobName: 'countShops', status: 'succeeded' }]);
  await page.goto(`${dashboard.url}/apps/Shops/jobs/status`);
  await page.getByText('Counted 1').waitFor();
  expect(failures).toEqual([]);
}, 240_000);
