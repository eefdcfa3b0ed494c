import Parse from 'parse/node';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseCalls } from '../support/parse-calls.ts';
import { RUNTIMES, startStack } from '../support/stack.ts';

const PATIENCE = { timeout: 30_000 };

async function signUp(call, username) {
  const { objectId, sessionToken } = await call('POST', 'users', { username, password: 'a passphrase' }, {});
  const headers = { 'X-Parse-Session-Token': sessionToken };
  return { id: objectId, sessionToken, headers, only: { [objectId]: { read: true } } };
}

describe.each(RUNTIMES)('changes on %s', (runtime) => {
  let stack;
  let call;
  let reader;
  beforeAll(async () => {
    stack = await startStack({ runtime, app: 'empty' });
    call = parseCalls(stack);
    reader = await signUp(call, 'reader');
    return () => stack.close();
  });
  const create = async (className, data) => (await call('POST', `classes/${className}`, data)).objectId;
  const pull = (className, cursor = '', headers = reader.headers) =>
    call('GET', `changes/${className}?cursor=${encodeURIComponent(cursor)}`, undefined, headers);

  /** The events of one stream, until one has news. */
  async function listen(className, headers, opened) {
    const response = await stack.fetch(`/parse/live/${className}`, {
      headers: { 'X-Parse-Application-Id': 'selvedge', ...headers },
    });
    await opened?.();
    let text = '';
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      text += chunk;
      const events = [...text.matchAll(/^data: (.*)\n/gm)].map(([, data]) => JSON.parse(data));
      if (events.some(({ changes, error }) => error || changes.length > 0)) return events;
    }
    throw new Error(`The stream ended with no news:\n${text}`);
  }

  it('tells of writes, removals and lost access, and of nothing that the caller never could see', async () => {
    const [edited, removed, hidden] = [await create('Note', {}), await create('Note', {}), await create('Note', {})];
    const { cursor } = await pull('Note');
    const secret = await create('Note', { ACL: {} });
    await call('PUT', `classes/Note/${secret}`, { text: 'x' });
    await call('PUT', `classes/Note/${edited}`, { text: 'new' });
    await call('DELETE', `classes/Note/${removed}`);
    await call('PUT', `classes/Note/${hidden}`, { ACL: {} });

    const answer = await pull('Note', cursor);
    expect(answer.changes).toEqual([
      { objectId: edited, version: 2, object: expect.objectContaining({ text: 'new', _version: 2 }) },
      { objectId: removed, version: 2 },
      { objectId: hidden, version: 2 },
    ]);
    expect((await pull('Note', answer.cursor)).changes).toEqual([]);
  });

  it('has the client read afresh when the cursor was made for someone else, and refuses a made-up one', async () => {
    expect(await pull('Note', (await pull('Note', '', {})).cursor)).toMatchObject({ changes: [], truncated: true });
    await expect(pull('Note', 'nonsense')).rejects.toThrow('400');
  });

  it('keeps back protected fields, and the ids of objects that a pointer permission hides', async () => {
    const fields = { owner: { type: 'Pointer', targetClass: '_User' }, pin: { type: 'Number' } };
    const classLevelPermissions = { readUserFields: ['owner'], protectedFields: { '*': ['pin'] } };
    await call('POST', 'schemas/Card', { fields, classLevelPermissions });
    const { cursor } = await pull('Card');
    const other = await create('Card', { pin: 1 });
    const mine = await create('Card', {
      pin: 2,
      owner: { __type: 'Pointer', className: '_User', objectId: reader.id },
    });
    const first = await pull('Card', cursor);
    expect(first.changes).toEqual([{ objectId: mine, version: 1, object: expect.not.objectContaining({ pin: 2 }) }]);
    await call('DELETE', `classes/Card/${other}`);
    expect(await pull('Card', first.cursor)).toMatchObject({ changes: [], truncated: true });
  });

  it('streams a change, and resumes from the last event with no gap', async () => {
    const { cursor } = await pull('Feed');
    const waiting = listen('Feed', { ...reader.headers, 'Last-Event-ID': cursor });
    await create('Feed', { n: 1, ACL: reader.only });
    const last = (await waiting).at(-1);
    await create('Feed', { n: 2 });
    const resumed = await listen('Feed', { ...reader.headers, 'Last-Event-ID': last.cursor });
    expect([last, ...resumed].flatMap(({ changes }) => changes.map(({ object }) => object.n))).toEqual([1, 2]);
  });

  if (runtime !== 'lambda') {
    it('ends a stream whose caller has logged out', async () => {
      const leaver = await signUp(call, 'leaver');
      const events = await listen('Feed', leaver.headers, async () => {
        await call('POST', 'logout', {}, leaver.headers);
        await create('Feed', { ACL: leaver.only });
      });
      expect(events.at(-1)).toMatchObject({ code: 209 });
    });
  }
});

describe("the official SDK's live queries, on Workers", () => {
  let call;
  beforeAll(async () => {
    const stack = await startStack({ runtime: 'workers', app: 'empty' });
    call = parseCalls(stack);
    Parse.initialize('selvedge');
    Parse.serverURL = `${stack.url}/parse`;
    return async () => {
      await Parse.LiveQuery.close();
      await stack.close();
    };
  });

  async function subscribe(query, sessionToken) {
    const subscription = await query.subscribe(sessionToken);
    const events = [];
    for (const op of ['create', 'enter', 'update', 'leave', 'delete']) {
      subscription.on(op, (object, original) => events.push([op, object.get('score'), original?.get?.('score')]));
    }
    return { subscription, events };
  }

  it('sends each kind of event, with the versions on either side, however quickly the writes come', async () => {
    const { events } = await subscribe(new Parse.Query('Game').greaterThan('score', 10));
    const { objectId } = await call('POST', 'classes/Game', { score: 11 });
    for (const score of [12, 5, 20]) await call('PUT', `classes/Game/${objectId}`, { score });
    await call('DELETE', `classes/Game/${objectId}`);
    await expect
      .poll(() => events, PATIENCE)
      .toEqual([
        ['create', 11, undefined],
        ['update', 12, 11],
        ['leave', 5, 12],
        ['enter', 20, 5],
        ['delete', 20, undefined],
      ]);
  });

  it('follows ACLs and watch, and stops at unsubscribe', async () => {
    const player = await signUp(call, 'player');
    const own = await subscribe(new Parse.Query('Match').watch('score'), player.sessionToken);
    const anyone = await subscribe(new Parse.Query('Match'));
    const gone = await subscribe(new Parse.Query('Match'));
    await gone.subscription.unsubscribe();

    const { objectId } = await call('POST', 'classes/Match', { score: 1, ACL: player.only });
    await call('PUT', `classes/Match/${objectId}`, { note: 'unwatched' });
    await call('PUT', `classes/Match/${objectId}`, { score: 2, ACL: {} });
    await call('POST', 'classes/Match', { score: 3 });
    await expect.poll(() => anyone.events, PATIENCE).toEqual([['create', 3, undefined]]);
    // The version that shut the player out is not shown to the player.
    expect(own.events).toEqual([
      ['create', 1, undefined],
      ['leave', 1, 1],
      ['create', 3, undefined],
    ]);
    expect(gone.events).toEqual([]);
  });

  it('refuses a class that is closed to the caller', async () => {
    await call('POST', 'schemas/Vault', { classLevelPermissions: {} });
    await expect(new Parse.Query('Vault').subscribe()).rejects.toMatchObject({ code: 119 });
  });
});
