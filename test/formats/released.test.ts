import { beforeAll, describe, expect, it } from 'vitest';
import { parseCalls } from '../support/parse-calls.ts';
import { startStack } from '../support/stack.ts';
import { loadRecording } from './recording.ts';
import { FILE_TEXT, LARGE, LOGIN, SMALL } from './sample.ts';

const RELEASED_FORMATS = [1];

describe.each(
  RELEASED_FORMATS.flatMap((format) => [
    [format, 'tables'],
    [format, 'one bucket'],
  ]),
)('data in format %i, from %s', (format, source) => {
  let stack;
  let call;
  const admin = async (path, body) =>
    (
      await stack.fetch(`/_admin/replicas/${path}`, {
        method: body ? 'POST' : 'GET',
        headers: stack.masterHeaders,
        body: JSON.stringify(body),
      })
    ).json();
  const find = async (where, headers, rest = '') =>
    (await call('GET', `classes/Place?where=${encodeURIComponent(JSON.stringify(where))}${rest}`, undefined, headers))
      .results;

  beforeAll(async () => {
    stack = await startStack({ runtime: 'lambda', app: 'empty' });
    call = parseCalls(stack);
    await loadRecording(`format-${format}`, stack.cloud, source === 'tables');
    if (source !== 'tables')
      expect(await admin('restore', { from: 'b2', requests: 5000 })).toMatchObject({ problems: [] });
    return () => stack.close();
  });

  it('opens whole, under its users, roles and indexes', async () => {
    const session = { 'X-Parse-Session-Token': (await call('POST', 'login', LOGIN, {})).sessionToken };
    expect((await find({}, {})).map(({ title }) => title)).toEqual([LARGE.title]);
    const [small] = await find({ title: SMALL.title, visits: { $gt: 2 } }, session, '&include=next&order=visits');
    expect(small).toMatchObject({ ...SMALL, next: LARGE });
    expect(await find({ tags: 7, at: { $nearSphere: SMALL.at, $maxDistance: 0.01 } }, session)).toHaveLength(1);
    expect(await (await fetch(small.file.url)).text()).toBe(FILE_TEXT);
    expect((await call('GET', 'config')).params).toEqual({ motto: 'Hold fast' });
    expect((await admin(`history/Place/${small.objectId}`)).versions.map(({ data }) => data.visits)).toEqual([3, 2]);
  });

  it('takes new writes, keeps its unique values, and agrees with its copies', async () => {
    const [{ objectId }] = await find({ list: 149 });
    await call('PUT', `classes/Place/${objectId}`, { list: { __op: 'Remove', objects: [149] } });
    expect(await find({ list: 149 })).toEqual([]);
    await expect(call('POST', 'users', LOGIN, {})).rejects.toThrow('"code":202');
    expect(await admin('verify', { requests: 5000 })).toMatchObject({ problems: [] });
  });
});
