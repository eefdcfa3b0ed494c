// Stands in for the helper of Parse Server's specs.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { resetConfig, resetData } from './reset.ts';
import { makeStandIns } from './stand-ins.ts';
import { HARMLESS_OPTIONS } from './suites.ts';
import { connect, KEY, SPEC_URL } from './wire.ts';

const nodeRequire = createRequire(import.meta.url);
const SERVER_SIDE = /^(define|job|before[A-Z]|after[A-Z]|onLiveQueryEvent|sendEmail|_removeAllHooks)/;

export function serverSpecs({ Parse, server, isInProcess, notApplicable, record, suite, spec, load }) {
  const wire = connect(server, { notApplicable, record });
  let inFlight = 0;
  async function send(url, options) {
    inFlight += 1;
    return wire(url, options).finally(() => (inFlight -= 1));
  }
  globalThis.fetch = async (url, options) => {
    const { status, headers, bytes } = await send(url, options);
    const pairs = Object.entries(headers).map(([name, value]) => [name, String(value)]);
    return new Response(bytes.length > 0 ? bytes : null, { status, headers: pairs });
  };
  if (!isInProcess) {
    const get = (real, key) => (SERVER_SIDE.test(String(key)) ? () => notApplicable('Cloud Code') : real[key]);
    Object.defineProperty(Parse, 'Cloud', { value: new Proxy(Parse.Cloud, { get }) });
  }
  const resets = { reset: () => resetData(server), resetConfig: () => resetConfig(server) };
  const { modules, internal } = makeStandIns({ Parse, send, notApplicable, ...resets });
  // A spec with a files adapter of its own still applies, unless it looks at what that adapter was given.
  const harmless = [...HARMLESS_OPTIONS, ...(isInProcess ? ['filesAdapter'] : [])];

  const TestObject = Parse.Object.extend('TestObject');
  const anyVersion = () => spec();
  const scope = {
    Parse,
    TestObject,
    Item: Parse.Object.extend('Item'),
    Container: Parse.Object.extend('Container'),
    create: (fields, then) => new TestObject(fields).save().then(then),
    createTestUser: () => new Parse.User({ username: 'test', password: 'moon-y' }).signUp(),
    ok: (value) => expect(value).toBeTruthy(),
    equal: (a, b) => expect(a).toEqual(b),
    strictEqual: (a, b) => expect(a).toBe(b),
    notEqual: (a, b) => expect(a).not.toEqual(b),
    jequal: (a, b) => expect(JSON.parse(JSON.stringify([a]))).toEqual(JSON.parse(JSON.stringify([b]))),
    arrayContains: (list, item) => list.includes(item),
    range: (n) => [...Array(n).keys()],
    jfail: (error) => fail(JSON.stringify(error)),
    async reconfigureServer({ publicServerURL = SPEC_URL, ...options } = {}) {
      const isHarmless = publicServerURL === SPEC_URL && Object.keys(options).every((name) => harmless.includes(name));
      if (!isHarmless) notApplicable('server options');
    },
    defaultConfiguration: {},
    databaseAdapter: { createObject() {} },
    databaseURI: '',
    mockFacebookAuthenticator: () => notApplicable('auth adapter'),
    mockCustomAuthenticator: () => notApplicable('auth adapter'),
    on_db: (db, yes, no) => (db === 'postgres' ? yes() : no?.()),
    describe_only_db: () => suite(),
    describe_only: () => suite(),
    it_id: () => (declare) => declare,
    it_only_db: anyVersion,
    it_exclude_dbs: anyVersion,
    ...Object.fromEntries(
      ['mongodb', 'postgres', 'node'].flatMap((name) => [
        [`it_only_${name}_version`, anyVersion],
        [`it_exclude_${name}_version`, anyVersion],
      ]),
    ),
    require(id) {
      const key = id.replace(/^(\.\.\/)+lib/, '../lib');
      if (Object.hasOwn(modules, key)) return modules[key];
      if (['querystring', 'crypto', 'path', 'util'].includes(id)) return nodeRequire(id);
      return id === './support/dev' ? load('support/dev.js') : internal(id);
    },
  };
  globalThis.reconfigureServer = scope.reconfigureServer;
  jasmine.timeout = (ms = 100) => sleep(ms);

  return {
    scope,
    /** Waits for what the last spec left running. */
    async settle() {
      for (let quiet = 0; quiet < 2; quiet = inFlight > 0 ? 0 : quiet + 1) await sleep(3);
    },
    async prepare() {
      await resetData(server);
      if (isInProcess) await resetConfig(server);
      Parse.initialize(KEY, KEY, KEY);
      Parse.serverURL = isInProcess ? server.url : SPEC_URL;
      Parse.User.enableUnsafeCurrentUser();
      Parse.Storage._clear();
      Parse.User._clearCache();
    },
  };
}
