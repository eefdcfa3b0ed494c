import { type Html, html, raw } from '../compose/html.ts';
import { postForm } from './parts.ts';
import { addressOf, HOME, type Screen, type Section } from './screen.ts';
import { STYLE } from './style.ts';

/** What surrounds a screen. Only someone who is signed in has an `appId`, and with it the navigation. */
export interface Chrome {
  readonly nonce: string;
  appId?: string;
  section?: Section;
  signOutToken?: string;
  sidebar?: Html;
}

const NAVIGATION: readonly (readonly [Section, string])[] = [
  ['Overview', 'overview'],
  ['Objects', 'classes'],
  ['Query', 'query'],
  ['Pages', 'pages'],
  ['Cache', 'cache'],
  ['Health', 'health'],
];

const MARK = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 20" aria-hidden="true">
<rect width="20" height="20" rx="4" fill="#27406e"/><path d="M13 0h4v20h-4z" fill="#f6f1e7"/>
<path d="M14.3 0h1.4v20h-1.4z" fill="#c8402f"/></svg>`;

export function layout({ title, body }: Screen, { nonce, appId, section, signOutToken, sidebar }: Chrome): Html {
  const links = NAVIGATION.map(
    ([name, screen]) =>
      html`<a href="${addressOf(screen)}" aria-current="${name === section ? 'page' : 'false'}">${name}</a>`,
  );
  const signOut = signOutToken && postForm(signOutToken, addressOf('sign-out'), html`<button>Sign out</button>`);
  return html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>${title} · Selvedge</title>
  <link rel="icon" href="data:image/svg+xml,${encodeURIComponent(MARK)}">
  <style nonce="${nonce}">${raw(STYLE)}</style>
</head>
<body>
  <a class="skip" href="#main">Skip to the content</a>
  <header>
    <a class="brand" href="${HOME}">${raw(MARK)}Selvedge</a>
    ${appId && html`<nav aria-label="Console">${links}</nav><span class="app" title="App id">${appId}</span>${signOut}`}
  </header>
  <div class="page">${sidebar}<main id="main" tabindex="-1">${body}</main></div>
</body>
</html>`;
}
