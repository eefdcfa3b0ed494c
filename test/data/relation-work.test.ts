import { expect, test, vi } from 'vitest';
import { UnavailableError } from '../../lib/base/errors.ts';
import { RELATION_WORK_LEASE_MS } from '../../lib/data/limits.ts';
import { relationWorkAgeSeconds, resumeRelationWork } from '../../lib/data/relation-work.ts';
import { membersOf } from '../../lib/data/relations.ts';
import { MASTER, pathOf, pointer, relate, startApp, unrelate } from '../parse/app.ts';

const tags = (count, from = 0) => Array.from({ length: count }, (_, i) => pointer('Tag', `t${from + i}`));

async function start() {
  const app = startApp();
  const { database } = app;
  const post = await app.create('Post', { tags: relate(...tags(1)) });
  const later = () => app.data.host.now() + RELATION_WORK_LEASE_MS + 1000;
  return {
    app,
    post,
    members: async () => (await membersOf(database, { className: 'Post', field: 'tags' }, [post.objectId])).length,
    left: () => database.count({ className: '_RelationWork' }),
    age: () => relationWorkAgeSeconds(database, later()),
    resume: (requests = 10_000) => resumeRelationWork(database, later(), { requests }),
    /** The instance is gone after this many commits of `work`. */
    async dying(commits, work) {
      const commit = database.store.commit.bind(database.store);
      let left = commits;
      const spy = vi.spyOn(database.store, 'commit');
      spy.mockImplementation((writes) => (left-- > 0 ? commit(writes) : Promise.reject(new UnavailableError('Gone.'))));
      await work();
      spy.mockRestore();
    },
  };
}

test.each([1, 2, 3])(
  'the job finishes a long edit whose writer died after %i commits, a slice at a time',
  async (commits) => {
    const { app, post, members, left, age, resume, dying } = await start();
    await dying(commits, () => app.update(MASTER, post, { tags: relate(...tags(220)) }));
    expect([await members(), (await age()) > 60]).toEqual([50 * commits, true]);
    expect([(await resume(150)).done, await members()]).toEqual([false, 50 * commits + 50]);
    expect([(await resume()).done, await members(), await left(), await age()]).toEqual([true, 220, 0, 0]);
  },
);

test('a later save is not undone by the edits that an earlier one left', async () => {
  const { app, post, members, resume, dying } = await start();
  await dying(1, () => app.update(MASTER, post, { tags: relate(...tags(120)) }));
  await app.ok(MASTER, 'PUT', pathOf(post), { tags: unrelate(...tags(1, 119)) });
  await resume();
  expect(await members()).toBe(119);
});

test('long edits at once all hold, and leave nothing behind', async () => {
  const { app, post, members, left } = await start();
  await Promise.all(
    [0, 200, 400].map((from) => app.ok(MASTER, 'PUT', pathOf(post), { tags: relate(...tags(200, from)) })),
  );
  expect([await members(), await left()]).toEqual([600, 0]);
});

test('the joins of a removed object go, whether or not its writers live', async () => {
  const { app, post, members, left, resume, dying } = await start();
  await dying(2, () => app.update(MASTER, post, { tags: relate(...tags(220)) }));
  await dying(1, () => app.call(MASTER, 'DELETE', pathOf(post)));
  expect([await members(), await left()]).toEqual([100, 2]);
  await resume();
  expect([await members(), await left()]).toEqual([0, 0]);
});
