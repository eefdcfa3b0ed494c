import { QueryCommand } from '@aws-sdk/client-dynamodb';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import Parse from 'parse/node';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import countries from 'world-countries/countries.json' with { type: 'json' };
import { startCloud } from '../support/cloud.ts';
import { startStack } from '../support/stack.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());

describe.each(['workers', 'lambda-stream'])('the atlas on %s', (runtime) => {
  let stack;
  beforeAll(async () => {
    stack = await startStack({ runtime, cloud, seed: true });
    Parse.initialize('selvedge');
    Parse.serverURL = `${stack.url}/parse`;
    return () => stack.close();
  });
  const page = async (path) => (await stack.fetch(path)).text();

  it('holds every country exactly, one row per leaf, with copies in both buckets', async () => {
    const stored = await new Parse.Query('Country').limit(1000).find({ json: true });
    const byCode = (a, b) => a.cca3.localeCompare(b.cca3);
    const fields = stored.map(({ objectId, createdAt, updatedAt, className, ...rest }) => rest);
    expect(fields.sort(byCode)).toEqual(countries.toSorted(byCode));

    const { Items } = await cloud.dynamo.send(
      new QueryCommand({
        TableName: cloud.tables.data,
        KeyConditionExpression: 'ItemID = :id',
        ExpressionAttributeValues: { ':id': { S: 'Country/JPN' } },
      }),
    );
    expect(Items).toContainEqual(
      expect.objectContaining({ Path: { S: 'name.native.jpn.common' }, Value: { S: '日本' } }),
    );
    for (const client of [cloud.s3, cloud.b2]) {
      const { Contents } = await client.send(new ListObjectsV2Command({ Bucket: cloud.bucket }));
      expect(Contents.some(({ Key }) => /jpn/i.test(Key.replace(/\W/g, '')))).toBe(true);
    }
  });

  it('composes a country from stored data, nested views and another origin', async () => {
    const html = await page('/country/CHE');
    expect(html).toContain('<title>Switzerland · Atlas</title>');
    expect(html).toContain('href="/country/LIE"');
    expect(html).toContain('スイス');
    expect(html).toContain('By the sun it is about');
    expect(html).not.toContain('<fragment');
  });

  it('lists, searches in any script and draws statistics', async () => {
    const links = (html) =>
      [...html.matchAll(/<li data-region[^>]*><a href="\/country\/(\w+)"/g)].map(([, code]) => code);
    expect(links(await page('/countries'))).toHaveLength(250);
    expect(links(await page('/')).slice(0, 3)).toEqual(['RUS', 'ATA', 'CAN']);
    expect(links(await page('/region/Europe'))).toHaveLength(countries.filter((c) => c.region === 'Europe').length);
    expect(links(await page('/search?q=oslo'))).toEqual(['NOR']);
    expect(links(await page(`/search?q=${encodeURIComponent('日本')}`))).toEqual(['JPN']);
    expect(await page('/statistics')).toContain(`<dd>${countries.filter((c) => c.landlocked).length}</dd>`);
  });

  it('takes a search for text, never for a query or markup', async () => {
    const html = await page(`/search?q=${encodeURIComponent('"><script>x</script>" or area > 0 (')}`);
    expect(html).toContain('No country matches.');
    expect(html).not.toContain('<script>x');
  });

  it.each(['/country/XXX', '/region/Narnia', '/nowhere'])('answers %s with its own 404 page', async (path) => {
    const response = await stack.fetch(path);
    expect([response.status, await response.text()]).toEqual([404, expect.stringContaining('Off the map')]);
  });

  it('shows an edit at the next reload, as text, although the fragment is cached for a day', async () => {
    await page('/country/PER');
    const peru = await new Parse.Query('Country').get('PER');
    await peru.save({ capital: ['<fragment view="statistics"></fragment>'] });
    expect(await page('/country/PER')).toContain('<dd>&lt;fragment view=&quot;statistics&quot;&gt;');
    await peru.save({ capital: ['Lima'] });
    expect(await page('/country/PER')).toContain('<dd>Lima</dd>');
  });
});

it('asks the almanac at its new address, although the country is still in the shared cache', async () => {
  const moved = await startStack({ runtime: 'lambda', cloud, seed: true });
  await (await moved.fetch('/country/ISL')).text();
  await moved.close();
  const restarted = await startStack({ runtime: 'lambda', cloud, seed: false });
  const html = await (await restarted.fetch('/country/ISL')).text();
  await restarted.close();
  expect(html).toContain('By the sun it is about');
});
