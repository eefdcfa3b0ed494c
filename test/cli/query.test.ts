import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { selvedge } from '../support/cli.ts';
import { startCloud } from '../support/cloud.ts';
import { served } from '../support/served.ts';

let cloud;
beforeAll(async () => {
  cloud = await startCloud();
});
afterAll(() => cloud.close());

const BOOKS = [
  { objectId: 'moby', title: 'Moby-Dick', year: 1851, genre: 'novel', shelf: { row: 3 } },
  { objectId: 'leaves', title: '=1+1, "leaves"', year: 1855, genre: 'verse', ACL: {} },
  { objectId: 'emma', title: 'Emma\u001b[2J', year: 1815, genre: 'novel' },
];

async function withBooks() {
  cloud.reset();
  const { url, parse } = await served(cloud);
  for (const book of BOOKS) await parse('POST', 'classes/Book', book);
  return { url, parse, query: (...words) => selvedge(['query', ...words, '--url', url]) };
}

describe('selvedge query', () => {
  it('prints a table, JSON and CSV, with private objects, and with stored text as text', async () => {
    const { query } = await withBooks();
    const text = 'Book order by year select title, year';
    const table = (await query(text)).stdout;
    expect(table).toMatch(/│ Emma\\x1b\[2J +│ 1815 │[\s\S]*Moby-Dick[\s\S]*leaves/);

    const { stdout } = await query(text, '--json');
    expect(JSON.parse(stdout).map(({ title }) => title)).toEqual([BOOKS[2].title, BOOKS[0].title, BOOKS[1].title]);
    expect((await query(text, '-f', 'json')).stdout).toBe(stdout);

    expect((await query('Book where year = 1851 select year, shelf.row, title', '-f', 'csv')).stdout).toBe(
      'objectId,year,shelf.row,title\r\nmoby,1851,3,Moby-Dick\r\n',
    );
    const csv = await query('Book where year > 1850 group by title select count(*)', '-f', 'csv');
    expect(csv.stdout).toBe('title,count\r\n"\'=1+1, ""leaves""",1\r\nMoby-Dick,1\r\n');
  });

  it('binds parameters as values, and explains', async () => {
    const { query } = await withBooks();
    const ids = async (...words) => JSON.parse((await query(...words, '--json')).stdout).map((row) => row.objectId);
    expect(await ids('Book where title = :t', '-p', `t=${BOOKS[1].title}`)).toEqual(['leaves']);
    expect(await ids('Book where title = :t', '-p', 't=x" or year > 0')).toEqual([]);
    expect(await ids('Book where year in :years', '--params', '{"years":[1815]}')).toEqual(['emma']);
    expect((await query('Book where year = 1851', '--explain')).stdout).toMatch(
      /^Plan: .*year.*\nReturned: +1\nRows read: +\d/,
    );
  });

  it("never shows a password's hash or the platform's records, and names the classes for a misspelt one", async () => {
    const { query, parse } = await withBooks();
    await parse('POST', 'users', { username: 'ishmael', password: 'white whale' });
    const [user] = JSON.parse((await query('_User', '--json')).stdout);
    expect(Object.keys(user).sort()).toEqual(['ACL', 'createdAt', 'objectId', 'updatedAt', 'username']);
    for (const text of ['_User group by _password', '_User where _password exists', '_Schema']) {
      const { stdout } = await query(text, '--json');
      expect(stdout).not.toMatch(/scrypt|ishmael|fields/);
    }
    expect(await query('Boook')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/no class Boook.*Book, _Role/),
    });
  });

  it('points at the column of a mistake', async () => {
    const { code, stderr } = await selvedge(['query', 'Book where year >> 3']);
    expect(code).toBe(1);
    expect(stderr).toMatch(/Column 18 of the query: expected a value.*\n {2}Book where year >> 3\n {19}\^\n/);
  });

  it.each([
    [['Book where year = :year'], 'Pass --param year=TEXT'],
    [['Book where title = :title?', '-p', 'titel=x'], 'no parameter :titel'],
    [['Book', '-p', 'year'], 'NAME=TEXT'],
    [['Book', '--params', '[1]'], 'a JSON object'],
    [['Book', '--json', '-f', 'csv'], 'either'],
  ])('refuses %j', async (words, advice) => {
    expect(await selvedge(['query', ...words])).toMatchObject({ code: 2, stderr: expect.stringContaining(advice) });
  });
});
