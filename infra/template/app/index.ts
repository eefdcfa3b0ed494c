import { defineApp, defineModel, html, type View } from 'selvedge';

const Note = defineModel({
  typeName: 'Note',
  fields: { text: { type: 'string', required: true, max: 280 } },
});

const notes: View<{ text: string }[]> = ({ result }) =>
  html`<ul>${result.map(({ text }) => html`<li>${text}</li>`)}</ul>`;

const clock: View = () => html`<p><small>Composed at ${new Date().toISOString()}</small></p>`;

// The list is cached for an hour, but saving a Note expires it at once. The clock is rendered for every request.
const home = `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Notes</title>
    <style>
      :root { color-scheme: light dark; font: 1.1rem/1.5 system-ui, sans-serif }
      body { max-width: 40rem; margin: 3rem auto; padding: 0 1rem }
    </style>
  </head>
  <body>
    <h1>Notes</h1>
    <fragment view="notes" cache="1h" primary query="Note order by createdAt desc limit 20"></fragment>
    <p>Add one in <a href="/_admin">the console</a>, or at <code>/parse</code> with the master key.</p>
    <fragment view="clock"></fragment>
  </body>
</html>`;

const everyone = { '*': true };

export default defineApp({
  models: [Note],
  views: { notes, clock },
  pages: { '/': home },
  parse: {
    // A class is open to every client until it is named here, so add each new Model. An action that is left out takes
    // the master key. Pages read as the public does, and need `get` and `find`.
    permissions: {
      Note: { get: everyone, find: everyone },
      // To let people sign up: { create: everyone, get: everyone, update: everyone }. Each account is its owner's alone.
      _User: {},
      _Session: {},
      _Role: {},
      _Installation: {},
    },
  },
});
