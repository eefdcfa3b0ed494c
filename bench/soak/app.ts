import { defineApp, defineModel, html } from 'selvedge';

const lines = (query: string, attributes: string): string =>
  `<fragment view="lines" query="${query}" ${attributes}>no lines</fragment>`;

/** Never freed, so that the check of memory can be seen to fail. */
const leaked: Uint8Array[] = [];

export default defineApp((env) => ({
  // One class for each way of keeping objects.
  models: [
    defineModel({ typeName: 'InBoth', fields: {} }),
    defineModel({ typeName: 'InEither', fields: {}, minWrites: 1 }),
    defineModel({ typeName: 'CopiedLater', fields: {}, backgroundCopy: true }),
    defineModel({ typeName: 'InBuckets', fields: { mark: { index: true } }, home: 'buckets', minWrites: 1 }),
    defineModel({ typeName: 'Counter', fields: {}, minWrites: 1 }),
  ],
  views: {
    lines: ({ result }) => html`${result.map((row) => html`<p>${row.text ?? `${row.id}=${row.count}`}</p>`)}`,
  },
  fragments: { allowedOrigins: [{ origin: String(env.ORIGIN), cookies: ['visitor'] }] },
  pages: {
    '/counters': lines('Counter order by objectId', 'cache="1d"'),
    '/diaries': lines('Diary', 'cache="1d"'),
    '/me': `${lines('Diary', 'session cache="1d"')}
      <fragment href="${env.ORIGIN}/greeting" cache="1h" timeout="500">no greeting</fragment>`,
    '/article/:id': `<fragment href="${env.ORIGIN}/banner" public timeout="500">no banner</fragment>
      <fragment href="${env.ORIGIN}/article/{id}" public cache="1h" timeout="500">no article</fragment>`,
  },
  routes(app) {
    app.post('/leak', (c) => c.json(leaked.push(new Uint8Array(4 * 2 ** 20).fill(1))));
  },
}));
