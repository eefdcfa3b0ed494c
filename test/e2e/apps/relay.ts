import { defineApp, html } from 'selvedge';

const fragment = (query, attributes = '') =>
  `<fragment view="titles" cache="1d" ${attributes} query="${query}"></fragment>`;

export default defineApp((env) => ({
  views: {
    // The random part tells a new render from a cached one.
    titles: ({ result }) =>
      html`${result.map((row) => [row.title ?? row.name, row.author?.name].filter(Boolean).join(' by ')).join()}#${Math.random()}`,
  },
  pages: {
    '/books': fragment('Book order by title include author'),
    '/book/:id': fragment('Book where objectId = :id'),
    '/authors': fragment('Author'),
    '/diary': fragment('Diary order by title'),
    '/my-diary': fragment('Diary order by title', 'session'),
  },
  cache: { recheckMs: 0 },
  parse: { relay: JSON.parse(env.RELAY), functions: { here: () => 'ours' } },
}));
