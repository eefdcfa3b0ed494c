import { readFile } from 'node:fs/promises';
import { transform } from 'esbuild';
import { expect, it } from 'vitest';
import * as models from '../../lib/model/index.ts';
import { Database } from '../../lib/orm/database.ts';
import { Stack } from '../../lib/orm/stack.ts';
import * as layers from '../../lib/store/layers/index.ts';
import * as memory from '../../lib/store/memory/index.ts';

const selvedge = { ...models, ...layers, ...memory, Database, Stack };

/** Runs a page's example, then evaluates `result` in its scope. */
async function run(page, position, result) {
  const text = await readFile(new URL(`../../docs/reference/${page}.md`, import.meta.url), 'utf8');
  const [, example] = [...text.matchAll(/```ts\n(.*?)```/gs)][position];
  const { code } = await transform(example, { loader: 'ts', target: 'es2023' });
  const body = code.replace(/import (\{.*?\}) from "selvedge"/s, 'const $1 = selvedge');
  return new Function('selvedge', `return (async () => { ${body}; return ${result} })()`)(selvedge);
}

it.each([
  ['models', 0, 'value', { username: 'some_user', plan: 'free' }],
  ['models', 1, 'data', { name: 'Vespers', price: 12, date: new Date('2030-01-31'), maxCapacity: 40 }],
  [
    'models',
    2,
    '["A b", "Admin"].map((slug) => Article.model("A").validate({ slug }))',
    [{ value: { slug: 'a-b' } }, { issues: [{ path: ['slug'], code: 'taken', message: 'is reserved' }] }],
  ],
  ['models', 3, '[Vendor.parse({}), Vendor.layout.symbols.length]', [{ sodas: [], tags: [], stock: 0 }, 1]],
  ['layers', 0, '[names, await Soda.has(cola.id)]', [['cola'], false]],
  ['../internals/layers', 0, '[saves, service.size, (await Note.get("first")).text]', [1, 1, 'Hello']],
  ['layers', 1, 'dear', { cost: 6 }],
  ['repository', 0, 'large.map(({ id, people }) => [id, people])', [['Lyon', 521_001]]],
])('runs docs/%s.md, example %i', async (page, position, result, expected) => {
  expect(await run(page, position, result)).toEqual(expected);
});
