import { defineApp, defineModel, form, html } from 'selvedge';
import { cloudCode } from 'selvedge/cloud';

const lines = (query: string, attributes: string): string =>
  `<fragment view="lines" query="${query}" ${attributes}>no lines</fragment>`;

/** Never freed, so that the check of memory can be seen to fail. */
const leaked: Uint8Array[] = [];

const everyone = { '*': true };
const OPEN = Object.fromEntries(
  ['get', 'find', 'create', 'update', 'delete', 'addField'].map((each) => [each, everyone]),
);

/** One class for each way of keeping objects, and the counters. */
const freeForm = [
  { typeName: 'InBoth', minWrites: 2 },
  { typeName: 'InEither' },
  { typeName: 'CopiedLater', backgroundCopy: true },
  { typeName: 'InBuckets', fields: { mark: { index: true } }, home: 'buckets', minWrites: 1 },
  { typeName: 'Counter', minWrites: 1 },
].map((definition) => defineModel({ ...definition, undeclared: 'keep' }));

const Post = defineModel({
  typeName: 'Post',
  fields: { mark: { required: true }, author: { targetClass: '_User' } },
  access: { read: { owner: 'author' }, create: 'users' },
});
const Draft = defineModel({
  typeName: 'Draft',
  fields: { text: { type: 'string' }, place: { type: 'integer', unique: true } },
});

const post = form(Post, ['mark'], async ({ db, input }) => void (await db(Post).create(input)));

export default defineApp((env) => ({
  edition: 2,
  models: [...freeForm, Post, Draft],
  origin: { url: String(env.SITE), esi: true, timeout: 500 },
  parse: {
    cloud: cloudCode(() => import('./cloud.js')),
    permissions: {
      ...Object.fromEntries([...freeForm.map(({ name }) => name), 'Diary', 'Signature'].map((name) => [name, OPEN])),
      _User: { create: everyone },
    },
  },
  views: {
    lines: ({ result }) => html`${result.map((row) => html`<p>${row.text ?? `${row.id}=${row.count}`}</p>`)}`,
  },
  fragments: { allowedOrigins: [{ origin: String(env.ORIGIN), cookies: ['visitor'] }] },
  pages: {
    '/counters': lines('Counter order by objectId', 'cache="1d"'),
    '/diaries': lines('Diary', 'cache="1d"'),
    '/me': `${lines('Diary', 'session cache="1d"')}
      <fragment href="${env.ORIGIN}/greeting" cache="1h" timeout="500">no greeting</fragment>`,
    '/live': lines('Counter order by objectId', 'cache="1d" live') + lines('Diary', 'session cache="1d" live'),
    '/post': { view: post(), post },
    '/article/:id': `<fragment href="${env.ORIGIN}/banner" public timeout="500">no banner</fragment>
      <fragment href="${env.ORIGIN}/article/{id}" public cache="1h" timeout="500">no article</fragment>`,
  },
  routes(app) {
    app.post('/leak', (c) => c.json(leaked.push(new Uint8Array(4 * 2 ** 20).fill(1))));
  },
}));
