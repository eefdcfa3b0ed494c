import { type AppConfig, html, raw, type View } from 'selvedge';
import { layout } from '../layout.ts';
import { NoteModel } from './note.ts';
import stylesheet from './notes.css';
import markup from './notes.html';
import pageScript from './page.browser.ts?script';
import serviceWorker from './service-worker.browser.ts?script';
import widgetScript from './widget.browser.ts?script';

const everyone = { '*': true };
const users = { requiresAuthentication: true };

/** It runs in a sandbox, so it cannot read the visitor's notes or token: it has only what the page offers over rpc. */
const widget: View<{ name: { common: string } }[]> = ({ result }) => html`
  <style>
    :root { color-scheme: light dark; font: 1rem / 1.5 system-ui, sans-serif; }
    body { display: flex; gap: 1rem; align-items: center; justify-content: space-between; margin: 0; }
    button { padding: 0.5rem 0.9rem; border: 1px solid #8886; border-radius: 0.5rem; background: none; font: inherit; }
  </style>
  <output></output>
  <button data-places="${JSON.stringify(result.map(({ name }) => name.common))}">Where next?</button>
  <script type="module">${raw(widgetScript)}</script>`;

export function notes(appId: string) {
  return {
    models: [NoteModel],
    pages: { '/notes': layout('Notes · Atlas', html`<div id="notes" data-app-id="${appId}">${raw(markup)}</div>`) },
    views: { 'notes-widget': widget },
    assets: { '/notes.css': stylesheet, '/notes.js': pageScript, '/notes-offline.js': serviceWorker },
    parse: {
      permissions: { Note: { get: everyone, find: everyone, create: users, update: users, delete: users } },
      triggers: {
        Note: {
          // Whatever a client sends, a note is signed by its writer, and only they can change it.
          beforeSave({ object, user }) {
            if (!user) return;
            const ACL = { [String(user.objectId)]: { read: true, write: true }, '*': { read: object.shared === true } };
            Object.assign(object, { owner: user.objectId, author: user.username, ACL });
          },
        },
      },
    },
  } satisfies AppConfig;
}
