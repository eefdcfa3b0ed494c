import { secretsEqual } from '../base/bytes.ts';
import { messageOf, NotFoundError, SelvedgeError } from '../base/errors.ts';
import { getOwn } from '../base/json.ts';
import { html } from '../compose/html.ts';
import { randomSecret } from '../data/users/tokens.ts';
import { checkProvenance, protectiveHeaders } from './guard.ts';
import type { ConsoleHost } from './host.ts';
import { type Chrome, layout } from './layout.ts';
import { deleteObject, saveObject, showObject } from './objects/editor.ts';
import { revertObject, showHistory } from './objects/history.ts';
import { showLeaves } from './objects/leaves.ts';
import { deleteChosen, showList } from './objects/list.ts';
import { classSidebar } from './objects/sidebar.ts';
import { notice, TOKEN_FIELD } from './parts.ts';
import { type Handler, HOME, type Screen, type Section, seeOther, type Visit } from './screen.ts';
import { purgeFromForm, showCache } from './screens/cache.ts';
import { runChecks, showHealth } from './screens/health.ts';
import { showOverview } from './screens/overview.ts';
import { showPages, showTemplate, traceCold, traceTemplate } from './screens/pages.ts';
import { showQuery } from './screens/query.ts';
import { runRewind, showRewind } from './screens/rewind.ts';
import { keptFields, readSignIn, signInScreen, signOut } from './screens/sign-in.ts';
import {
  type ConsoleSession,
  formToken,
  isMasterKey,
  isRevoked,
  newSession,
  readSession,
  sessionCookie,
} from './session.ts';

/** `show` changes nothing. `act` takes the screen's form. */
const SCREENS: Readonly<Record<string, readonly [Section, show: Handler, act?: Handler]>> = {
  overview: ['Overview', showOverview],
  classes: ['Objects', showList, deleteChosen],
  object: ['Objects', showObject, saveObject],
  delete: ['Objects', showObject, deleteObject],
  leaves: ['Objects', showLeaves],
  history: ['Objects', showHistory, revertObject],
  rewind: ['Objects', showRewind, runRewind],
  query: ['Query', showQuery],
  pages: ['Pages', showPages, traceCold],
  template: ['Pages', showTemplate, traceTemplate],
  cache: ['Cache', showCache, purgeFromForm],
  health: ['Health', showHealth, runChecks],
};

/** What is learnt while answering, and is sent with a failure too. */
interface Envelope extends Chrome {
  cookie?: string;
}

/** Answers `/_admin` and all under `/_admin/console`. */
export async function serveConsole(services: ConsoleHost, request: Request): Promise<Response> {
  const envelope: Envelope = { nonce: randomSecret() };
  const answer = await route(services, request, envelope).catch((error: unknown) => failure(services, request, error));
  const response =
    answer instanceof Response
      ? answer
      : new Response(String(layout(answer, envelope)), {
          status: answer.status ?? 200,
          headers: { 'content-type': 'text/html; charset=utf-8' },
        });
  for (const [name, value] of Object.entries(protectiveHeaders(envelope.nonce))) response.headers.set(name, value);
  if (envelope.cookie) response.headers.append('set-cookie', envelope.cookie);
  return response;
}

async function route(services: ConsoleHost, request: Request, envelope: Envelope): Promise<Screen | Response> {
  const { masterKey } = services.settings;
  checkProvenance(request);
  if (!['GET', 'HEAD', 'POST'].includes(request.method)) throw new NotFoundError('The console has no such screen.');
  const url = new URL(request.url);
  const screen = screenOf(url);
  const form =
    request.method === 'POST'
      ? new URLSearchParams(new TextDecoder().decode(await services.readBody(request, 'form')))
      : undefined;
  if (screen === 'sign-in') return form ? signIn(services, url, form, envelope) : seeOther(HOME);

  const session = await readSession(masterKey, request.headers, Date.now());
  if (screen === 'sign-out') {
    return session && (await hasToken(masterKey, session, form)) ? signOut(services, url, session) : seeOther(HOME);
  }
  // With the database down a sign-out cannot be looked up, and only the screen that says why stays open.
  const hasEnded = await (session && isRevoked(services.store, session))?.catch((error: unknown) => {
    if (screen === 'health') return false;
    envelope.appId = services.settings.appId;
    throw error;
  });
  if (session ? hasEnded : !isMasterKey(request.headers.get('x-parse-master-key'), masterKey)) {
    const problem = form && 'You were signed out, so nothing was done.';
    const status = url.pathname.replace(/\/$/, '') === HOME && !form ? 200 : 403;
    return { ...signInScreen(url.pathname + url.search, problem, form && keptFields(form)), status };
  }
  if (!form || (await hasToken(masterKey, session, form))) return answer(services, url, session, envelope, { form });
  const redrawn = await answer(services, url, session, envelope, { typed: form });
  return redrawn instanceof Response ? redrawn : { ...redrawn, status: 403 };
}

async function signIn(
  services: ConsoleHost,
  url: URL,
  form: URLSearchParams,
  envelope: Envelope,
): Promise<Screen | Response> {
  const { masterKey } = services.settings;
  const { key, next, typed } = readSignIn(form);
  const accepted = isMasterKey(key, masterKey);
  services.log(accepted ? 'info' : 'warn', 'console.sign-in', { accepted });
  if (!accepted) return { ...signInScreen(next, "That is not this app's master key.", typed), status: 403 };
  const session = newSession(Date.now());
  envelope.cookie = await sessionCookie(masterKey, url, session);
  return typed ? answer(services, new URL(next, url), session, envelope, { typed }) : seeOther(next);
}

/** A `form` is acted on. What was `typed` under another sign-in never is: its screen is drawn again, filled in. */
async function answer(
  services: ConsoleHost,
  url: URL,
  session: ConsoleSession | undefined,
  envelope: Envelope,
  { form, typed }: { readonly form?: URLSearchParams } & Pick<Visit, 'typed'>,
): Promise<Screen | Response> {
  const { masterKey, appId } = services.settings;
  const token = await formToken(masterKey, session);
  const [section, show, act] = getOwn(SCREENS, screenOf(url)) ?? [];
  Object.assign(envelope, { appId, section, signOutToken: session && token });
  const handler = form ? act : show;
  if (!handler) throw new NotFoundError('The console has no such screen.');
  const screen = await handler({ services, url, params: form ?? url.searchParams, token, typed });
  if (screen instanceof Response) return screen;
  if (section === 'Objects') {
    // Without the sidebar, a refused form still comes back with what was typed.
    envelope.sidebar = await classSidebar(services, url.searchParams.get('class')).catch(() => undefined);
  }
  const unsent =
    typed && notice('warn', 'That form was from an earlier sign-in, so nothing was done. Check it, and send it again.');
  return { ...screen, body: html`${unsent}${screen.body}` };
}

function screenOf({ pathname }: URL): string {
  return pathname.split('/').slice(3).filter(Boolean).join('/') || 'overview';
}

async function hasToken(
  masterKey: string,
  session: ConsoleSession | undefined,
  form?: URLSearchParams,
): Promise<boolean> {
  return secretsEqual(form?.get(TOKEN_FIELD) ?? '', await formToken(masterKey, session));
}

function failure({ log, requestId }: ConsoleHost, { method, url }: Request, error: unknown): Screen {
  const status = error instanceof SelvedgeError ? error.statusCode : 500;
  if (status >= 500) log('error', 'request', { method, path: new URL(url).pathname, error });
  const title = status === 404 ? 'Not found' : status < 500 ? 'Refused' : 'Something failed';
  const wayOut = html`<p class="faint">Health shows whether a service is down. The request id is ${requestId()}.</p>`;
  return { title, status, body: html`<h1>${title}</h1>${notice('bad', messageOf(error))}${status >= 500 && wayOut}` };
}
