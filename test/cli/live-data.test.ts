// selvedge rewind, migrate and doctor, against the app on DynamoDB and two buckets.
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { sleep } from '../../lib/base/backoff.ts';
import { defineApp, defineMigrations, defineModel } from '../../lib/index.ts';
import { selvedge } from '../support/cli.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';

const cloud = await startCloud();
afterAll(() => cloud.close());
beforeEach(() => cloud.reset());

async function start(...models) {
  const { url, parse } = await served(cloud, { app: defineApp({ edition: 2, models }) });
  const make = (className, bodies) =>
    parse('POST', 'batch', {
      transaction: true,
      requests: bodies.map((body) => ({ method: 'POST', path: `/parse/classes/${className}`, body })),
    });
  return { parse, make, run: (words, options) => selvedge([...words.split(' '), '--url', url], options) };
}

async function instant() {
  await sleep(5);
  const now = new Date().toISOString();
  await sleep(5);
  return now;
}

describe('selvedge rewind', () => {
  it.each([{}, { home: 'buckets' }])('previews, asks, rewinds and says how to undo that, for %j', async (layout) => {
    const { parse, make, run } = await start(
      defineModel({ typeName: 'Seat', fields: { row: { unique: true } }, ...layout }),
    );
    const seats = async () =>
      (await parse('GET', 'classes/Seat?order=objectId')).results.map(({ objectId, row }) => objectId + row);
    await make('Seat', [
      { objectId: 'a', row: '1' },
      { objectId: 'b', row: '2' },
      { objectId: 'c', row: '3' },
    ]);
    const to = await instant();
    await parse('DELETE', 'classes/Seat/c');
    for (const [id, row] of ['a3', 'b1', 'a2']) await parse('PUT', `classes/Seat/${id}`, { row });
    await make('Seat', [{ objectId: 'd', row: '3' }]);

    const preview = await run(`rewind --to ${to} --dry-run`);
    expect(preview.stdout).toContain('  revert Seat a: row\n');
    expect(preview.stdout).toContain('Seat: 2 reverted, 1 brought back, 1 removed');
    expect((await run(`rewind --to ${to}`)).code).toBe(2);
    expect((await run(`rewind --to ${to}`, { tty: true, input: 'n\n' })).stderr).toContain('Nothing was changed');
    expect(await seats()).toEqual(['a2', 'b1', 'd3']);

    const done = await run(`rewind --to ${to} --class Seat`, { tty: true, input: 'y\n' });
    expect([done.code, await seats()]).toEqual([0, ['a1', 'b2', 'c3']]);
    await run(`rewind ${/--to \S+/.exec(done.stdout)} --yes`);
    expect(await seats()).toEqual(['a2', 'b1', 'd3']);
    expect((await run('verify')).code).toBe(0);
  });

  it('reads only what changed, and goes on after a failure', async () => {
    const { parse, make, run } = await start();
    await make(
      'Item',
      Array.from({ length: 40 }, (_, n) => ({ objectId: `i${n}`, n })),
    );
    const to = await instant();
    for (const id of ['i1', 'i2']) await parse('PUT', `classes/Item/${id}`, { n: -1 });

    const stop = cloud.hook(({ operation, body }) =>
      operation === 'TransactWriteItems' && body.includes('i2') ? 'denied' : undefined,
    );
    const failed = await run(`rewind --to ${to} --yes --slice 1`);
    stop();
    const resume = /--resume \S+/.exec(failed.stderr);
    const requests = await cloud.record(async () =>
      expect((await run(`rewind --to ${to} --yes ${resume}`)).code).toBe(0),
    );
    expect(
      new Set(requests.flatMap(({ body, input }) => `${body} ${JSON.stringify(input)}`.match(/\bi\d+\b/g) ?? [])),
    ).not.toContain('i30');
    expect(await parse('GET', `classes/Item?where={"n":-1}`)).toMatchObject({ results: [] });
  });
});

it('doctor reports old and broken objects, and migrate mends what it can', async () => {
  const older = await start();
  await older.make('Product', [
    { objectId: 'a', price: '2' },
    { objectId: 'b', price: 'ask' },
  ]);
  const migrations = defineMigrations([{ convert: 'price', from: 'string', with: Number }]);
  const { run, parse } = await start(
    defineModel({ typeName: 'Product', fields: { price: { type: 'number' } }, migrations }),
  );
  const objects = async () =>
    JSON.parse((await run('doctor --json')).stdout).checks.filter(({ name }) => name === 'Stored objects');
  expect((await objects()).map(({ detail }) => detail.replace(/.*read, /, ''))).toEqual([
    'these break its Model: 1.\nb: price would get a value that cannot be stored as JSON (NaN).',
    'these are stored in an earlier shape, which queries can miss: 1.',
  ]);

  expect((await run('migrate --dry-run')).stdout).toContain('To migrate: 1.');
  expect(await run('migrate')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^unconverted: Product b: .*Migrated: 1/s),
  });
  expect((await parse('GET', 'classes/Product?where={"price":2}')).results).toHaveLength(1);
  await parse('PUT', 'classes/Product/b', { price: 3 });
  expect(await objects()).toMatchObject([{ status: 'ok' }]);
  expect((await run('migrate --class Prodcut')).stderr).toContain('Did you mean Product');
  expect((await older.run('migrate')).stdout).toContain('deploy them first');
});
