import { hashSync } from 'bcryptjs';
import { expect, it } from 'vitest';
import { date, jsonLines, startApp } from './support.ts';

const PRIVATE = { ann: { read: true, write: true }, 'role:Night shift': { read: true } };
const AT = '2024-01-31T09:30:00.000Z';

it.each([
  [
    'psql',
    'a.csv',
    `objectId,createdAt,_rperm,_wperm,n\nown,2024-01-31 09:30:00+00,"{ann,""role:Night shift""}",{ann},1\nopen,${AT},,,2\nshut,${AT},{},{},3\n`,
  ],
  [
    'mongoexport',
    'a.csv',
    `_id,_created_at,_rperm,_wperm,n\nown,${AT},"[""ann"",""role:Night shift""]","[""ann""]",1\nopen,${AT},,,2\nshut,${AT},[],[],3\n`,
  ],
  [
    'mongoexport',
    'a.json',
    jsonLines([
      {
        _id: 'own',
        _created_at: { $date: AT },
        _rperm: ['ann', 'role:Night shift'],
        _wperm: ['ann'],
        n: { $numberInt: '1' },
      },
      { _id: 'open', n: 2 },
      { _id: 'shut', _acl: {}, n: 3 },
    ]),
  ],
])('keeps the access rules in a dump from %s, as %s', async (_, name, content) => {
  const app = await startApp();
  expect(await app.importFile(name, content, '--class', 'Post')).toMatchObject({ code: 0 });
  const [open, own, shut] = await app.rows('Post');
  expect(own).toEqual({ objectId: 'own', createdAt: AT, updatedAt: expect.any(String), n: 1, ACL: PRIVATE });
  expect([open.ACL, shut.ACL]).toEqual([undefined, {}]);
  expect((await app.call('GET', 'classes/Post', undefined, {})).results.map(({ n }) => n)).toEqual([2]);
});

it.each(['_RPERM,_WPERM', 'Rperm,Wperm'])('knows the access rules under the titles %s', async (titles) => {
  const app = await startApp();
  await app.importFile('a.csv', `objectId,${titles}\na,{ann},{}\n`, '--class', 'Post');
  expect((await app.rows('Post'))[0].ACL).toEqual({ ann: { read: true } });
});

it("reads MongoDB's pointers and dates, and keeps no token", async () => {
  const app = await startApp();
  const row = { _id: 'a', _p_owner: '_User$ann', due: { $date: { $numberLong: '5' } }, _perishable_token: 'secret' };
  await app.importFile('a.json', jsonLines([row]), '--class', 'Post');
  const [{ createdAt: _, updatedAt: __, ...stored }] = await app.rows('Post');
  expect(stored).toEqual({
    objectId: 'a',
    owner: { __type: 'Pointer', className: '_User', objectId: 'ann' },
    due: date(5),
  });
});

it("reads Parse Dashboard's dates, and versions as text", async () => {
  const app = await startApp();
  const at = 'Wed Jan 31 2024 10:30:00 GMT+0100 (Central European Standard Time)';
  await app.importFile('a.csv', `objectId,createdAt,appVersion\na,${at},1.10\nb,${at},1.1\n`, '--class', 'Post');
  expect(await app.rows('Post')).toMatchObject([{ createdAt: AT, appVersion: '1.10' }, { appVersion: '1.1' }]);
});

it("reads Postgres's Booleans, a list named results, and says when a dump has no access rules", async () => {
  const app = await startApp();
  await app.importFile('a.csv', 'objectId,_rperm,_wperm,open\na,,,t\nb,,,f\n', '--class', 'Post');
  await app.importFile('a.json', '{"_id":"c","results":[{"n":1}]}', '--class', 'Post');
  expect(await app.rows('Post')).toMatchObject([{ open: true }, { open: false }, { results: [{ n: 1 }] }]);
  expect((await app.importFile('a.csv', '_id,n\nd,1\n', '--class', 'Post')).stderr).toContain('no row gets an ACL');
});

it("takes the hash in an export from parse.com as the user's password, and keeps no token", async () => {
  const app = await startApp();
  const user = { objectId: 'ann', username: 'ann', bcryptPassword: hashSync('secret', 4), sessionToken: 'token' };
  await app.importFile('a.json', JSON.stringify({ results: [user] }), '--class', '_User');
  expect(JSON.stringify(await app.rows('_User'))).not.toMatch(/bcrypt|token/i);
  expect(await app.call('POST', 'login', { username: 'ann', password: 'secret' }, {})).toMatchObject({
    objectId: 'ann',
  });
});

it.each([
  ['a.csv', '_id,_hashed_password\na,hash\n', [], 'only _User keeps secret'],
  ['a.csv', '_id,_hashed_password\na,hash\n', ['--rename', '_hashed_password=pw'], 'holds secrets'],
  ['a.csv', '_id,_perishable_token\na,token\n', ['--rename', '_perishable_token=t'], 'holds secrets'],
  ['a.csv', '_id,_auth_data_acme.token\na,token\n', [], 'holds secrets'],
  ['a.json', '{"_id":"a","_auth_data_acme":{"id":"1","token":"t"}}', [], 'only _User keeps secret'],
  ['a.json', '{"objectId":"a","sessionToken":"r:1","createdWith":{}}', [], 'Import it into _Session'],
  ['a.csv', 'objectId,n,_rperm,_wperm\na,1,{},{}\nb,2\n', [], 'lacks its access rules'],
  ['a.csv', 'objectId,_rperm\na,{ann}\n', [], 'Export both'],
  ['a.csv', 'objectId,_rperm,_wperm\na,{ann},{}\n', ['--rename', '_rperm='], 'cannot be renamed'],
  ['a.csv', 'objectId,_rperm,_wperm\na,ann,{}\n', [], '_rperm cannot be read'],
  [
    'a.json',
    '{"type":"FeatureCollection","features":[{"type":"Feature"}]}',
    [],
    'wrapper around the rows in "features"',
  ],
])('refuses %s with %j, and stores nothing', async (name, content, words, message) => {
  const app = await startApp();
  expect((await app.importFile(name, content, '--class', 'Post', ...words)).stderr).toContain(message);
  expect(await app.rows('Post')).toEqual([]);
});
