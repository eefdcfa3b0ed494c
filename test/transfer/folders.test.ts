import { hashSync } from 'bcryptjs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listen } from '../../infra/local/listen.ts';
import { folderWith } from '../support/cli.ts';
import { date, jsonLines, parseLines, startApp } from './support.ts';

const HASH = hashSync('secret', 4);
const AT = '2024-01-31T09:30:00.000Z';
const TITLE = ' \'=1, "2"\r\nend ';
const PERMISSIONS = { find: { requiresAuthentication: true }, protectedFields: { '*': ['blob'] } };

/** Rows as either tool writes them in CSV: quoted only where they must be. */
function csv(...rows) {
  const quoted = (text) => (/[",\n]|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const cell = (value) => (value === null ? '' : quoted(typeof value === 'string' ? value : JSON.stringify(value)));
  return rows.map((row) => `${row.map(cell).join()}\n`).join('');
}

const MONGO = {
  '_SCHEMA.json': jsonLines([
    { _id: '_User', username: 'string' },
    { _id: '_Session', user: '*_User' },
    { _id: '_Role', name: 'string', users: 'relation<_User>' },
    {
      ...{ _id: 'Post', title: 'string', open: 'boolean', by: '*_User', at: 'geopoint', area: 'polygon' },
      ...{ blob: 'bytes', doc: 'file', kind: 'string' },
      _metadata: { class_permissions: PERMISSIONS, fields_options: { kind: { required: true, defaultValue: 'x' } } },
    },
  ]),
  '_User.json': jsonLines([
    { _id: 'ann', username: 'ann', _hashed_password: HASH, _perishable_token: 'reset' },
    { _id: 'guest', username: 'guest', _auth_data_anonymous: { id: 'device' } },
  ]),
  '_Session.json': jsonLines([
    { _id: 's1', _p_user: '_User$guest', _session_token: 'r:live' },
    { _id: 's2', _p_user: '_User$gone', _session_token: 'r:old', expiresAt: { $date: AT } },
  ]),
  '_Role.json': jsonLines([{ _id: 'staff', name: 'Night shift', _rperm: [], _wperm: [] }]),
  '_Join:users:_Role.json': jsonLines([
    { _id: { $oid: 'a1' }, owningId: 'staff', relatedId: 'ann' },
    { _id: { $oid: 'a2' }, owningId: 'deleted', relatedId: 'ann' },
  ]),
  'Post.json': jsonLines([
    {
      ...{ _id: 'own', title: TITLE, open: true, _p_by: '_User$ann', by: null, at: [2.35, 48.85], doc: 'a b.txt' },
      ...{ blob: { $binary: { base64: 'aGk=', subType: '00' } }, _rperm: ['role:Night shift'], _wperm: [] },
      area: { type: 'Polygon', coordinates: [JSON.parse('[[0,0],[1,0],[1,2],[0,0]]')] },
    },
    { _id: 'shown', title: '', _created_at: { $date: AT } },
  ]),
  '_GlobalConfig.json': jsonLines([{ _id: 1, params: { motd: 'Hi', key: 'k' }, masterKeyOnly: { key: true } }]),
  '_Hooks.json': '',
};

const typed = (types) => Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
const TO_USER = { type: 'Pointer', targetClass: '_User' };
const POSTGRES = {
  '_SCHEMA.csv': csv(
    ['className', 'schema', 'isParseClass'],
    ['_User', { fields: typed({ username: 'String', authData: 'Object', _rperm: 'Array' }) }, 't'],
    ['_Session', { fields: { user: TO_USER, ...typed({ sessionToken: 'String', expiresAt: 'Date' }) } }, 't'],
    ['_Role', { fields: { name: { type: 'String' }, users: { type: 'Relation', targetClass: '_User' } } }, 't'],
    [
      'Post',
      {
        fields: {
          ...typed({ title: 'String', open: 'Boolean', at: 'GeoPoint', area: 'Polygon', blob: 'Bytes', doc: 'File' }),
          ...{ by: TO_USER, kind: { type: 'String', required: true, defaultValue: 'x' } },
        },
        classLevelPermissions: PERMISSIONS,
      },
      't',
    ],
  ),
  '_User.csv': csv(
    ['objectId', 'username', 'authData', '_rperm', '_wperm', '_hashed_password', '_perishable_token'],
    ['ann', 'ann', null, '{ann}', '{ann}', HASH, 'reset'],
    ['guest', 'guest', { anonymous: { id: 'device' } }, '{guest}', '{guest}', null, null],
  ),
  '_Session.csv': 'objectId,user,sessionToken,expiresAt,_rperm,_wperm\ns1,guest,r:live,,,\n',
  '_Role.csv': 'objectId,name,_rperm,_wperm\nstaff,Night shift,{},{}\n',
  '_Join_users__Role.csv': 'relatedId,owningId\nann,staff\n',
  'Post.csv': csv(
    ['objectId', 'createdAt', '_rperm', '_wperm', 'title', 'open', 'by', 'at', 'area', 'blob', 'doc'],
    [
      ...['own', null, '{"role:Night shift"}', '{}', TITLE, 't', 'ann', '(2.35,48.85)', '((0,0),(1,0),(1,2),(0,0))'],
      ...[{ __type: 'Bytes', base64: 'aGk=' }, 'a b.txt'],
    ],
    ['shown', '2024-01-31 15:00:00+05:30', null, null, '', ...Array(6).fill(null)],
  ),
  '_GlobalConfig.csv': csv(['objectId', 'params', 'masterKeyOnly'], ['1', { motd: 'Hi', key: 'k' }, { key: true }]),
  'spatial_ref_sys.csv': 'srid\n1\n',
};

const importing = (app, files, ...words) => app.run(['import', '.', ...words], { cwd: folderWith(files) });

describe.each([
  ['MongoDB', MONGO],
  ['Postgres', POSTGRES],
])('a folder dumped from %s', (_, files) => {
  it('becomes the app: objects, permissions, log-ins, sessions, roles and config', async () => {
    const app = await startApp();
    expect(await importing(app, files)).toMatchObject({ code: 0, stdout: expect.stringContaining('--files-url') });
    const [own, shown] = await app.rows('Post');
    expect(own).toEqual({
      ...{ objectId: 'own', createdAt: expect.any(String), updatedAt: expect.any(String), title: TITLE, open: true },
      by: { __type: 'Pointer', className: '_User', objectId: 'ann' },
      at: { __type: 'GeoPoint', latitude: 48.85, longitude: 2.35 },
      area: { __type: 'Polygon', coordinates: JSON.parse('[[0,0],[0,1],[2,1],[0,0]]') },
      blob: { __type: 'Bytes', base64: 'aGk=' },
      doc: { __type: 'File', name: 'a b.txt', url: expect.any(String) },
      ACL: { 'role:Night shift': { read: true } },
    });
    expect(shown).toEqual({ objectId: 'shown', title: '', createdAt: date(AT).iso, updatedAt: expect.any(String) });
    expect((await app.call('GET', 'schemas/Post')).fields.kind).toMatchObject({ required: true, defaultValue: 'x' });

    const { sessionToken } = await app.call('POST', 'login', { username: 'ann', password: 'secret' }, {});
    const seenBy = async (token) =>
      app.call('GET', 'classes/Post', undefined, token ? { 'X-Parse-Session-Token': token } : {});
    const idsOf = ({ results }) => results.map(({ objectId, blob }) => blob ?? objectId).sort();
    expect(idsOf(await seenBy(sessionToken))).toEqual(['own', 'shown']);
    expect(idsOf(await seenBy('r:live'))).toEqual(['shown']);
    expect(await seenBy(undefined)).toMatchObject({ code: 101 });
    expect(JSON.stringify([await app.rows('_User'), await app.rows('_Session')])).not.toMatch(/reset|\$2|r:live/);
    expect(await app.call('GET', 'config', undefined, {})).toEqual({ params: { motd: 'Hi' } });
  });
});

it('can be run again, and then copies the files', async () => {
  const kept = new Map();
  const files = { put: async (name, content) => kept.set(name, Buffer.from(content).toString()), get: async () => {} };
  const app = await startApp({ files });
  const old = await listen('the old server', 0, (request, response) => void response.end(`at ${request.url}`));
  onTestFinished(() => old.close());
  await importing(app, MONGO);
  const again = await importing(app, MONGO, '--files-url', `${old.url}/files/`);
  expect(again).toMatchObject({ code: 0, stdout: expect.stringContaining('Post: 0 created, 2 already there') });
  expect([...kept]).toEqual([['a b.txt', 'at /files/a%20b.txt']]);
});

it("prints the chosen classes in a dry run, and reads mongoexport's bytes in CSV", async () => {
  const app = await startApp();
  const { 'Post.json': _, ...rest } = MONGO;
  const files = { ...rest, 'Post.csv': '_id,blob\nObjectId(0123456789abcdef01234567),6869\n' };
  expect(parseLines((await importing(app, files, '--class', 'Post', '--dry-run')).stdout)).toEqual([
    { className: 'Post', objectId: '0123456789abcdef01234567', blob: { __type: 'Bytes', base64: 'aGk=' } },
  ]);
  expect(await app.call('GET', 'schemas/Post')).toMatchObject({ code: 103 });
});

it.each([
  ['no _SCHEMA', { '_SCHEMA.json': undefined }, /permissions of Post are not known/],
  ['a _SCHEMA without permissions', { '_SCHEMA.json': undefined, '_SCHEMA.csv': '_id,a\nPost,string\n' }, /_metadata/],
  ['a bad row in its last class', { 'Post.json': '{"_id":"a","open":1}' }, /In Post.json:\nObject 1.*Boolean/],
  ['a misnamed file', { 'Posts.json': '{}' }, /Posts is no class.*Did you mean.*Post/],
  ['a relation that no class has', { '_Join:fans:Post.json': '{}' }, /_Join:fans:Post is no class or relation/],
  ['a table twice', { 'Post.csv': '_id\na\n' }, /Both Post.csv and Post.json/],
])('refuses a folder with %s, and stores nothing', async (_, changes, message) => {
  const app = await startApp();
  const files = Object.entries({ ...MONGO, ...changes }).filter(([, content]) => content !== undefined);
  expect(await importing(app, Object.fromEntries(files))).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(await app.rows('_User')).toEqual([]);
});
