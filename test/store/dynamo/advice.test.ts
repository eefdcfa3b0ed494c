import { afterAll, beforeAll, expect, it } from 'vitest';
import { Model } from '../../../lib/model/model.ts';
import { MASTER, PUBLIC, startApp } from '../../parse/app.ts';
import { startCloud } from '../../support/cloud.ts';
import { range } from './shorthand.ts';
import { createAll, maintainFully, storeOn } from './support.ts';

const cloud = await startCloud();
const store = storeOn(cloud, { readBudget: 5 });
const app = startApp({ store, models: [new Model('Compact', { compact: true })] });
const ask = async (className, params) =>
  (await app.call(PUBLIC, 'GET', `classes/${className}`, { limit: 1, ...params })).body;
afterAll(() => cloud.close());

beforeAll(async () => {
  const number = { type: 'Number' };
  const fields = { n: number, a: number, b: number, title: { type: 'String' } };
  const things = range(240).map((n) => ({ n, a: n < 120 ? 1 : 0, b: n < 119 ? 0 : 1, title: `Item ${n} word${n}` }));
  for (const [method, className] of [
    ['POST', 'Thing'],
    ['PUT', 'Compact'],
  ]) {
    await app.ok(MASTER, method, `schemas/${className}`, { fields });
    await createAll(store, things, () => ({ className }));
  }
});

/** The indexes that a refusal names, as the schema API takes them. */
function advised(message) {
  const plain = Array.from(message.matchAll(/an index on \((.*?)\)/g), ([, paths]) =>
    Object.fromEntries(paths.split(', ').map((path) => [path, 1])),
  );
  const others = Array.from(message.matchAll(/the index (\{.*?\})/g), ([, json]) => JSON.parse(json));
  return Object.fromEntries([...plain, ...others].map((index) => [Object.entries(index).join('_'), index]));
}

it.each([
  ['name the values that are wanted', { where: { n: { $nin: range(239) } } }, { where: { n: { $gt: 238 } } }],
  ['anchor it with ^', { where: { title: { $regex: 'm 239' } } }, { where: { title: { $regex: '^Item 239' } } }],
  ['Narrow one of its', { where: { n: { $lt: 119 }, b: { $gt: 0 } } }, { where: { n: 118, b: { $gt: 0 } } }],
  ['Order it by b', { where: { b: { $gt: 0 } }, order: 'n' }, { where: { b: { $gt: 0 } }, order: 'b' }],
])('says "%s" where no index would help, and serves that query', async (advice, refused, rewritten) => {
  const { error } = await ask('Thing', refused);
  expect(error).toContain(advice);
  expect(advised(error)).toEqual({});
  expect(await ask('Thing', rewritten)).toHaveProperty('results');
});

it.each([
  ['a search', 'Thing', { where: { title: { $text: { $search: { $term: 'WORD239' } } } } }, 239],
  ['the start of a word', 'Compact', { where: { title: { $regex: '\\bWORD239', $options: 'i' } } }, 239],
  ['an order without case', 'Thing', { order: '-caseless(title)' }, 99],
  ['two equalities', 'Thing', { where: { a: 1, b: 1 } }, 119],
  ['an order by two fields', 'Thing', { order: '-a,-n' }, 119],
  ['an equality and a range', 'Compact', { where: { a: 0, n: { $gt: 238 } } }, 239],
  ['an $or', 'Compact', { where: { $or: [{ n: 239 }, { title: 'none' }] } }, 239],
  ['an order', 'Compact', { order: '-b' }, 239],
])('serves %s on %s once the advice of its refusal is followed', async (_name, className, params, n) => {
  const { error } = await ask(className, params);
  await app.ok(MASTER, 'PUT', `schemas/${className}`, { indexes: advised(error) });
  expect((await ask(className, params)).error).toContain('still being filled: run `selvedge backfill`');
  await maintainFully(store);
  expect(await ask(className, params)).toMatchObject({ results: [{ n }] });
});
