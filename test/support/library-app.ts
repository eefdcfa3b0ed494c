import { defineApp, defineModel, html } from 'selvedge';

const Book = defineModel({
  typeName: 'Book',
  alternateIdFields: [],
  fields: {
    title: { required: true, max: 60 },
    isbn: { type: 'string', updatable: false },
    year: { type: 'integer', minValue: 1400 },
    blurb: { type: 'string', control: 'textarea', nullable: true },
    genre: { values: ['novel', 'verse'], labels: ['Novel', 'Verse'] },
    formats: { multi: ['print', 'audio', 'braille'] },
    inPrint: { type: 'boolean' },
    released: { type: 'date' },
    setAt: { type: 'geopoint' },
    author: { targetClass: 'Author' },
    shelf: { fields: { room: { type: 'string' }, row: { type: 'integer', maxValue: 9 } } },
    password: { type: 'string' },
    audit: { type: 'string', control: 'system' },
  },
});

/** A small app with a field for each of the console's controls. */
export default defineApp({
  models: [Book],
  parse: { policy: { scrypt: { N: 1024, r: 8, p: 1 } } },
  views: {
    titles: ({ result }) =>
      html`<ul>${result.map((book) => html`<li>${book.title}`)}</ul><fragment view="clock"></fragment>`,
    clock: () => html`now`,
    broken: () => {
      throw new Error('the <b>view</b> broke');
    },
  },
  fragments: { limits: { fragmentMs: 60_000, pageMs: 60_000 } },
  pages: {
    '/': '<fragment view="titles" cache="1d" query="Book"></fragment><fragment view="broken">later</fragment>',
    '/year/:year': '<fragment view="titles" cache="1d" primary query="Book where year = number(:year)"></fragment>',
  },
});
