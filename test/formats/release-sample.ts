// An app, some writes and some reads that every release understands.
import { pointer } from '../../lib/model/tagged.ts';
import { parseCalls } from '../support/parse-calls.ts';
import { LOGIN, writeSample } from './sample.ts';

/** So that the addresses of files do not depend on a port. */
export const ENV = { SELVEDGE_PUBLIC_URL: 'http://127.0.0.1:8787' };

const CENTURY_SECONDS = 100 * 365 * 86_400;
const KEPT_CLASSES = ['AtHome', 'CopiedLater', 'Nowhere'];

/** Takes a release's own exports. */
export function appOf({ defineApp, defineModel }) {
  const fields = { code: { unique: true }, size: { type: 'number', index: true } };
  const layouts = [{ home: 'buckets' }, { backgroundCopy: true, basePath: 'later' }, { replicas: [] }];
  return defineApp({
    models: KEPT_CLASSES.map((typeName, i) => defineModel({ typeName, fields, ...layouts[i] })),
    parse: { policy: { sessionSeconds: CENTURY_SECONDS, scrypt: { N: 1024, r: 8, p: 1 } } },
  });
}

export function clientOf(port) {
  const masterHeaders = { 'X-Parse-Application-Id': 'selvedge', 'X-Parse-Master-Key': 'local-master-key' };
  const stack = { masterHeaders, fetch: (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init) };
  const admin = async (path, body) =>
    (
      await stack.fetch(`/_admin/${path}`, { method: 'POST', headers: masterHeaders, body: JSON.stringify(body) })
    ).json();
  return { stack, admin, call: parseCalls(stack) };
}

/** Gives a session that is still open, and an instant before the last write. */
export async function writeAll({ call, stack }) {
  await writeSample(call, stack);
  await call('POST', 'users', { authData: { anonymous: { id: 'a-device' } } }, {});
  await call('POST', 'installations', { installationId: 'phone', deviceType: 'ios', channels: ['news'] });
  const classLevelPermissions = {
    get: { '*': true },
    find: { 'role:Keepers': true },
    protectedFields: { '*': ['pin'] },
  };
  await call('POST', 'schemas/Safe', { fields: { pin: { type: 'Number' } }, classLevelPermissions });
  await call('POST', 'classes/Safe', { pin: 1234, label: 'Front' });
  const made = [];
  for (const className of KEPT_CLASSES) {
    for (const size of [1, 2]) made.push(await call('POST', `classes/${className}`, { code: `c${size}`, size }));
  }
  const parts = { __op: 'AddRelation', objects: [pointer('AtHome', made[1].objectId)] };
  await call('POST', 'classes/Kit', { parts });
  const { sessionToken } = await call('POST', 'login', LOGIN, {});
  const instant = new Date().toISOString();
  await call('PUT', `classes/AtHome/${made[0].objectId}`, { size: 10 });
  return { sessionToken, instant };
}

/** What the master key, the public and a session are told. */
export async function readAll({ call }, sessionToken) {
  const callers = { master: undefined, public: {}, session: { 'X-Parse-Session-Token': sessionToken } };
  const classes = ['Place', 'Safe', 'Kit', '_User', '_Role', '_Installation', ...KEPT_CLASSES];
  const [kit] = (await call('GET', 'classes/Kit')).results;
  const related = { $relatedTo: { object: pointer('Kit', kit.objectId), key: 'parts' } };
  const paths = [
    ...classes.flatMap((name) => [`classes/${name}?order=createdAt&count=1`, `schemas/${name}`]),
    ...KEPT_CLASSES.map((name) => `classes/${name}?where={"size":2}`),
    `classes/AtHome?where=${JSON.stringify(related)}`,
    'classes/Place?where={"visits":{"$gt":2},"title":{"$regex":"^Ly"}}&order=visits&include=next',
    'config',
    'users/me',
  ];
  const answers = {};
  for (const [who, headers] of Object.entries(callers)) {
    for (const path of paths) {
      answers[`${who} ${path}`] = await call('GET', path, undefined, headers).catch(() => 'refused');
    }
  }
  return answers;
}
