import {
  AccessError,
  Consumer,
  CrudConsumer,
  CrudConsumerObject,
  Database,
  NotFoundError,
  restStore,
  SyncError,
  UnknownOutcomeError,
} from 'selvedge/client';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { startRestApi } from './rest-api.ts';

let server;
let posts;
let requests;
let endpoint;

class Post extends CrudConsumerObject {
  publish() {
    return this.__consumer__.post(`${this.getPath()}publish/`);
  }
}

beforeAll(async () => {
  server = await startRestApi();
  ({ posts, requests } = server);
  endpoint = `${server.url}/posts/`;
});
beforeEach(() => {
  posts.clear();
  requests.length = 0;
  for (const pk of [1, 2, 3]) posts.set(`${pk}`, { pk, title: `Post ${pk}`, tags: ['a'] });
});
afterEach(() => vi.unstubAllGlobals());
afterAll(() => server.close());

const last = () => requests.at(-1);

describe('a CrudConsumer', () => {
  it('creates and reads instances of its object class, with their own methods', async () => {
    const consumer = new CrudConsumer(endpoint, Post);
    const created = await consumer.create({ title: 'New' });
    expect(created).toBeInstanceOf(Post);
    expect({ ...(await consumer.read(4)) }).toEqual({ pk: 4, title: 'New' });
    expect((await created.publish()).published).toBe(true);
    expect(last()).toMatchObject({ method: 'POST', path: '/posts/4/publish/' });
  });

  it('patches only what changed, puts everything, and deletes', async () => {
    const post = await new CrudConsumer(endpoint).read(1);
    post.tags.push('b');
    await post.update();
    expect([last().method, last().body]).toEqual(['PATCH', { tags: ['a', 'b'] }]);
    await post.update();
    expect(requests).toHaveLength(2);
    await post.save();
    expect([last().method, last().body]).toEqual(['PUT', { pk: 1, title: 'Post 1', tags: ['a', 'b'] }]);
    await post.delete();
    await expect(post.save()).rejects.toThrow(NotFoundError);
  });

  it('keeps an edit that was made while an update was on its way', async () => {
    const post = await new CrudConsumer(endpoint).read(1);
    post.title = 'First';
    const updating = post.update();
    post.title = 'Second';
    await updating;
    await post.update();
    expect(posts.get('1').title).toBe('Second');
  });

  it.each(['posts', 'linked'])('pages through /%s/', async (kind) => {
    const list = await new CrudConsumer(`${server.url}/${kind}/`, Post, { parameters: { format: 'json' } }).read();
    expect(list.map(({ pk }) => pk)).toEqual([1, 2]);
    expect((await list.next())[0]).toBeInstanceOf(Post);
    expect(last().path).toBe(`/${kind}/?page=2&format=json`);
    expect(await list.previous()).toBeUndefined();
    expect((await Array.fromAsync(list)).map(({ pk }) => pk)).toEqual([1, 2, 3]);
  });

  it('rejects with the status and body of a refusal, and never repeats a write', async () => {
    await expect(new CrudConsumer(endpoint).create()).rejects.toMatchObject({
      statusCode: 400,
      body: { title: ['Required.'] },
    });
    await expect(new Consumer(`${server.url}/broken/`).post()).rejects.toThrow(UnknownOutcomeError);
    expect(requests).toHaveLength(2);
  });

  it('keeps an id to its own step of the path, and its headers to its own origin', async () => {
    await expect(new CrudConsumer(endpoint).read('../x?y')).rejects.toThrow(NotFoundError);
    expect(last().path).toBe('/posts/..%2Fx%3Fy/');
    await expect(new CrudConsumer(endpoint).read('..')).rejects.toThrow('cannot be an id');
    await expect((await new CrudConsumer(`${server.url}/astray/`).read()).next()).rejects.toThrow(AccessError);
  });

  it('copies the CSRF cookie to a header on writes, to the same origin only', async () => {
    vi.stubGlobal('document', { cookie: 'xcsrftoken=no; csrftoken=a%2Bb; other=c' });
    vi.stubGlobal('location', new URL(server.url));
    await new CrudConsumer('/posts/').create({ title: 'x' });
    await new CrudConsumer('/posts/').read();
    await new CrudConsumer('/posts/', Post, { csrf: { cookie: 'other' } }).create({ title: 'x' });
    vi.stubGlobal('location', new URL('https://elsewhere.example'));
    await new CrudConsumer(endpoint).create({ title: 'x' });
    expect(requests.map(({ headers }) => headers['x-csrftoken'])).toEqual(['a+b', undefined, 'c', undefined]);
  });
});

describe('a REST API as a Repository', () => {
  const repository = (narrow) => new Database(restStore({ Post: endpoint }, narrow)).repository('Post');

  it('queries across pages', async () => {
    const found = await repository(() => ({ hint: 1 })).find({ where: { title: { $gt: 'Post 1' } }, order: '-title' });
    expect(found.map(({ id }) => id)).toEqual(['3', '2']);
    expect(requests[0].path).toBe('/posts/?hint=1');
    expect([await repository().count(), await repository().findById('9')]).toEqual([3, undefined]);
  });

  it('creates, patches and removes, and notices a change since the read', async () => {
    const { id, version } = await repository().create({ title: 'New' });
    expect(await repository().patch(id, { add: { tags: ['b'] } }, version)).toMatchObject({ id: '4', tags: ['b'] });
    expect([last().method, last().body]).toEqual(['PATCH', { tags: ['b'] }]);
    await expect(repository().update({ id, title: 'Stale' }, version)).rejects.toThrow(SyncError);
    await repository().remove(id);
    expect(posts.has(id)).toBe(false);
  });

  it('points to readPage when it finds no list in an answer', async () => {
    const bind = (options) => {
      const fetch = async () => Response.json({ data: [{ id: 1 }] });
      return restStore({ Post: new Consumer(endpoint, undefined, { fetch, ...options }) });
    };
    await expect(bind().count({ className: 'Post' })).rejects.toThrow('readPage');
    expect(await bind({ readPage: ({ data }) => ({ results: data }) }).count({ className: 'Post' })).toBe(1);
  });

  it('refuses a commit that it could not make atomic', async () => {
    const writes = ['1', '2'].map((id) => ({ kind: 'remove', className: 'Post', id }));
    await expect(restStore({ Post: endpoint }).commit(writes)).rejects.toThrow('several objects');
    expect(requests).toEqual([]);
  });
});
