import { defineApp, html } from 'selvedge';

const fragment = (query, attributes = '') =>
  `<fragment view="titles" cache="1d" ${attributes} query="${query}"></fragment>`;

export default defineApp((env) => ({
  views: {
    // The random part tells a new render from a cached one.
    titles: ({ result }) =>
      html`${result.map((row) => [row.title, row.author?.name].filter(Boolean).join(' by ')).join()}#${Math.random()}`,
  },
  pages: {
    '/books': fragment('Book order by title'),
    '/book/:id': fragment('Book where objectId = :id include author'),
    '/films': fragment('Film'),
    '/diary': fragment('Diary order by title'),
    '/my-diary': fragment('Diary order by title', 'session'),
    '/ruled': `<fragment href="${env.ORIGIN}/ruled/a" cache="1d"></fragment>`,
    '/site/:path{.*}': { template: { url: `${env.ORIGIN}/site/{path*}` } },
  },
  assets: { '/site.css': 'body { color: teal }' },
  cache: { recheckMs: 0, purge: [{ prefix: `${env.ORIGIN}/ruled/`, every: '1h' }] },
  routes(app, { database }) {
    app.get('/count', async (c) => c.json(await database.repository('Film').count()));
    app.get('/broken', () => {
      throw new Error(`The key is ${env.SELVEDGE_MASTER_KEY}.`);
    });
  },
}));
