import { afterAll, describe, expect, it } from 'vitest';
import { selvedge } from '../support/cli.ts';
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';

const source = `
import { defineApp, defineModel, html, view } from 'selvedge';

const Recipe = defineModel({
  typeName: 'Recipe',
  compact: true,
  fields: { title: { required: true, index: 'words' }, tags: { element: { type: 'string' }, index: true } },
  access: { read: 'anyone' },
});
const found = view({ cache: '1h' }, async ({ db, params }) => {
  const recipes = await db(Recipe).find({ where: { title: { $text: { $search: { $term: String(params.q) } } } } });
  return html\`\${recipes.map(({ title }) => title).join('; ')}\`;
});
const popular = view({ cache: '1h' }, async ({ db }) => {
  const tags = await db(Recipe).countBy('tags');
  return html\`\${tags.map(({ value, count }) => \`\${value} \${count}\`).join('; ')}\`;
});

export default defineApp({ models: [Recipe], pages: { '/find/:q': found.markup, '/tags': popular.markup } });
`;

describe('search and counts in a Worker', async () => {
  const stack = await startStack({ runtime: 'workers', source });
  const call = parseCalls(stack);
  const page = async (path) => (await stack.fetch(path)).text();
  const cli = (...words) => selvedge([...words, '--url', stack.url, '--master-key', stack.env.SELVEDGE_MASTER_KEY]);
  afterAll(() => stack.close());

  it('are shown by views, which follow writes', async () => {
    const { objectId } = await call('POST', 'classes/Recipe', { title: 'A long Crème brûlée', tags: ['egg', 'sweet'] });
    await call('POST', 'classes/Recipe', { title: 'CREME caramel', tags: ['sweet'] });
    await call('POST', 'classes/Recipe', { title: 'Secret creme', tags: ['secret'], ACL: {} });
    expect([await page('/find/creme'), await page('/tags')]).toEqual([
      'CREME caramel; A long Crème brûlée',
      'sweet 2; egg 1',
    ]);
    await call('DELETE', `classes/Recipe/${objectId}`);
    expect([await page('/find/creme'), await page('/tags')]).toEqual(['CREME caramel', 'sweet 1']);
  });

  it("use a Parse schema's text index, once selvedge backfill has filled it", async () => {
    for (const text of ['one', 'two']) await call('POST', 'classes/Note', { text });
    await call('PUT', 'schemas/Note', { indexes: { words: { text: 'text' } } });
    expect(await cli('backfill')).toMatchObject({ code: 0, stdout: 'Objects rewritten: 2. Every index is filled.\n' });
    const where = encodeURIComponent(JSON.stringify({ text: { $text: { $search: { $term: 'TWO' } } } }));
    expect((await call('GET', `classes/Note?where=${where}&explain=true`)).results).toMatchObject([
      { plan: 'walk the index on the words of text', rowsRead: 2 },
    ]);

    await call('PUT', 'schemas/Note', { indexes: { words: { __op: 'Delete' } } });
    expect((await cli('backfill', '--no-wait')).stdout).toMatch(/A change of layout is due in \d+ seconds/);
  });
});
