import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { selvedge } from '../support/cli.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';

let cloud;
beforeAll(async () => {
  cloud = await startCloud();
});
afterAll(() => cloud.close());

/** One instance fills the cache table, and the commands go to another, whose memory is empty. */
async function withEntries(years) {
  cloud.reset();
  const [first, second] = [await served(cloud), await served(cloud)];
  for (const year of years) await (await fetch(`${first.url}/year/${year}`)).text();
  const cache = (words, options) => selvedge(['cache', ...words, '--url', second.url], options);
  const listed = async (...words) =>
    JSON.parse((await cache(['list', '--json', ...words])).stdout).entries.map(({ href }) =>
      Number(href.split('=')[1]),
    );
  await expect.poll(() => listed(), { timeout: 60_000 }).toEqual(years);
  return { cache, listed };
}

describe('selvedge cache', () => {
  it('lists, and purges by address, prefix and tag', async () => {
    const { cache, listed } = await withEntries([1801, 1802, 1901, 2001]);
    expect((await cache(['list'])).stdout).toMatch(/│ view:titles\?year=1801 │.*Book/);
    expect(await listed('--prefix', 'view:titles?year=18')).toEqual([1801, 1802]);
    expect(await listed('--tag', 'Film')).toEqual([]);

    expect(await cache(['purge', '--href', 'view:titles?year=1901'])).toMatchObject({ code: 0 });
    expect(await listed()).toEqual([1801, 1802, 2001]);
    await cache(['purge', '--prefix', 'view:titles?year=18']);
    expect(await listed()).toEqual([2001]);
    await cache(['purge', '--tag', 'Book']);
    expect((await cache(['list'])).stdout).toBe('No entries.\n');
  });

  it('clears everything only when told to', async () => {
    const { cache, listed } = await withEntries([1801]);
    expect(await cache(['purge'])).toMatchObject({ code: 2, stderr: expect.stringContaining('--yes') });
    expect(await cache(['purge'], { tty: true, input: 'n\n' })).toMatchObject({ code: 1 });
    expect(await cache(['purge', '--yes', '--tag', ''])).toMatchObject({ code: 2 });
    expect(await listed()).toEqual([1801]);
    expect(await cache(['purge'], { tty: true, input: 'y\n' })).toMatchObject({ stdout: 'Purged everything.\n' });
    expect(await listed()).toEqual([]);
  });

  it('fails, and says what was not delivered, when the shared tier refuses', async () => {
    const { cache } = await withEntries([1801]);
    const end = cloud.inject('denied', { operation: 'PutItem' });
    const { code, stdout } = await cache(['purge', '--tag', 'Book']).finally(end);
    expect([code, stdout]).toEqual([1, expect.stringContaining('did not take: Book\n')]);
  });

  it('follows cursors to the last slice', async () => {
    const slices = [];
    const server = await listen('slices', 0, (request, response) => {
      const at = Number(new URL(request.url, 'http://app').searchParams.get('cursor'));
      slices.push(`${request.method} ${at}`);
      const cursor = at < 2 ? String(at + 1) : undefined;
      const entries = at === 1 ? [] : [{ href: `view:${at}`, tags: [] }];
      response.end(JSON.stringify({ entries, cursor, undelivered: at === 1 ? ['lost'] : [] }));
    });
    onTestFinished(() => server.close());
    const run = async (...words) =>
      JSON.parse((await selvedge(['cache', ...words, '--json', '--url', server.url])).stdout);
    expect((await run('list')).entries.map(({ href }) => href)).toEqual(['view:0', 'view:2']);
    expect(await run('purge', '--prefix', 'view:')).toEqual({ undelivered: ['lost'] });
    expect(slices).toEqual(['GET 0', 'GET 1', 'GET 2', 'DELETE 0', 'DELETE 1', 'DELETE 2']);
  });
});
