import { beforeAll, expect, it } from 'vitest';
import { defineModel, modelByExample, pointer } from '../../lib/model/index.ts';
import { dateValue } from '../../lib/model/tagged.ts';
import { Database } from '../../lib/orm/database.ts';
import { createParse } from '../../lib/parse/parse-api.ts';
import { memoryStore } from '../../lib/store/memory/index.ts';

const Soda = modelByExample('Soda', { cost: 5 });
const Shop = defineModel({
  typeName: 'Shop',
  fields: {
    code: { required: true, updatable: false },
    stock: { required: true, default: 0, max: 10 },
    address: { fields: { city: { required: true }, since: { type: 'date' } } },
    tags: { multi: ['a'] },
    best: { targetClass: 'Soda' },
    extra: {},
  },
});
const database = new Database(memoryStore(), [Soda, Shop]);
const { app } = createParse({ database, appId: 'app', masterKey: 'master', defer() {}, log() {} });

async function call(method, path, body) {
  const headers = { 'X-Parse-Application-Id': 'app', 'X-Parse-Master-Key': 'master' };
  return (await app.request(path, { method, headers, body: body && JSON.stringify(body) })).json();
}

let shop;
beforeAll(async () => {
  const body = { code: 'c', address: { city: 'Lyon', since: dateValue(0) }, best: pointer('Soda', 's') };
  shop = `/classes/Shop/${(await call('POST', '/classes/Shop', body)).objectId}`;
});

it('fills in defaults, and refuses a create that lacks a field', async () => {
  const { objectId } = await call('POST', '/classes/Soda', {});
  expect(await call('GET', `/classes/Soda/${objectId}`)).toMatchObject({ cost: 5 });
  expect(await call('POST', '/classes/Shop', {})).toMatchObject({ code: 142, error: 'code is required.' });
});

it.each([
  [{ stock: { __op: 'Increment', amount: 11 } }, 'stock must be at most 10.'],
  [{ stock: { __op: 'Delete' } }, 'stock is required.'],
  [{ 'address.city': { __op: 'Delete' } }, 'address.city is required.'],
  [{ tags: { __op: 'AddUnique', objects: ['b'] } }, 'tags must be among ["a"].'],
])('refuses %j, even with the master key', async (body, error) => {
  expect(await call('PUT', shop, body)).toMatchObject({ code: 142, error });
});

it('ignores a change to a field that is not updatable', async () => {
  await call('PUT', shop, { code: 'other', stock: 1 });
  expect(await call('GET', shop)).toMatchObject({ code: 'c', stock: 1, address: { since: dateValue(0) } });
});

it('takes a value of any type in a free-form field', async () => {
  for (const extra of [1, 'text', { a: [] }]) {
    await call('PUT', shop, { extra });
    expect((await call('GET', shop)).extra).toEqual(extra);
  }
});

it('takes the id from a field only if the Model itself lists it', async () => {
  const fields = { email: {} };
  database.register(defineModel({ typeName: 'Guest', fields }));
  database.register(defineModel({ typeName: 'Member', fields, alternateIdFields: ['email'] }));
  const idOfNew = async (className) => (await call('POST', `/classes/${className}`, { email: 'a@b.example' })).objectId;
  expect(await idOfNew('Guest')).toMatch(/^[A-Za-z0-9]{10}$/);
  expect(await idOfNew('Member')).toBe('a@b.example');
});
