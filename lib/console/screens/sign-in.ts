import { messageOf } from '../../base/errors.ts';
import { html } from '../../compose/html.ts';
import type { ConsoleHost } from '../host.ts';
import { MAX_KEPT_VALUES } from '../limits.ts';
import { isPasswordInput } from '../objects/edits.ts';
import { hidden, notice, TOKEN_FIELD } from '../parts.ts';
import { addressOf, HOME, type Screen, seeOther } from '../screen.ts';
import { type ConsoleSession, clearedCookie, revoke } from '../session.ts';

/** Where a sign-in may lead: to one of our screens, and so never to another site. */
const OWN_SCREEN = /^\/_admin\/console\/[a-z]+(\?[!-~]*)?$/;

/** The sign-in form's own fields, and the token, which is worthless by now. */
const NOT_KEPT = ['key', 'next', 'kept', TOKEN_FIELD];

/** `typed` is a form that came too late. It waits in hidden fields, so that the server stores nothing for a stranger. */
export function signInScreen(next: string, problem?: string, typed?: URLSearchParams): Screen {
  const kept = [...(typed ?? [])].map(([name, value]) => hidden({ [name]: value }));
  const body = html`<form method="post" action="${addressOf('sign-in')}" class="card sign-in">
    <h1>Sign in</h1>
    ${problem && notice('bad', `${problem}${typed ? ' What you typed is kept.' : ''}`)}
    ${hidden({ next, kept: typed && 'yes' })}${kept}
    <input hidden autocomplete="username" value="master">
    <label for="key">Master key</label>
    <input id="key" name="key" type="password" autocomplete="current-password" required autofocus>
    <p class="faint">The value of <code>SELVEDGE_MASTER_KEY</code>. It is sent once, and not kept.</p>
    <button class="primary">Sign in</button>
  </form>`;
  return { title: 'Sign in', body };
}

export function readSignIn(form: URLSearchParams): { key: string | null; next: string; typed?: URLSearchParams } {
  const asked = form.get('next') ?? '';
  const next = OWN_SCREEN.test(asked) ? asked : HOME;
  return { key: form.get('key'), next, typed: form.has('kept') ? keptFields(form) : undefined };
}

/** A password is never sent to the browser, so only the fact that one was typed is kept. */
export function keptFields(form: URLSearchParams): URLSearchParams | undefined {
  if (form.size > MAX_KEPT_VALUES) return undefined;
  const fields = [...form].filter(([name]) => !NOT_KEPT.includes(name));
  return new URLSearchParams(fields.map(([name, value]) => [name, isPasswordInput(name) && value ? '*' : value]));
}

/** The browser forgets the session even if the database cannot take note of it. */
export async function signOut({ store, log }: ConsoleHost, url: URL, session: ConsoleSession): Promise<Response> {
  await revoke(store, session).catch((error) => log('error', 'console.sign-out', { error: messageOf(error) }));
  return seeOther(HOME, clearedCookie(url));
}
