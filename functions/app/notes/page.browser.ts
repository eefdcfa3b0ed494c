import {
  App,
  type RemoteError,
  remoteStore,
  Session,
  UnavailableError,
  UnknownOutcomeError,
  User,
} from 'selvedge/client';
import { byId, showCards } from './cards.browser.ts';
import { Note, openNotebook, type Visitor } from './notebook.browser.ts';

const VISITOR_KEY = 'atlas.visitor.1';
const INVALID_SESSION = 209;
const SHARED_SHOWN = 20;

const app = new App({ host: '/parse', applicationId: byId('notes').dataset.appId ?? '', selvedge: true });
const visitor: Visitor | null = JSON.parse(localStorage.getItem(VISITOR_KEY) ?? 'null');
const remote = remoteStore(app.connection({ sessionToken: visitor?.sessionToken }));

/** The page starts afresh for each visitor, here and in other tabs, so nothing of one is left for the next. */
function become(next: Visitor | null): void {
  localStorage.setItem(VISITOR_KEY, JSON.stringify(next));
  location.reload();
}

function showProblem(error: unknown): void {
  byId('problem').textContent = error instanceof Error ? error.message : String(error);
}

function report(error: unknown): void {
  // The edits that wait stay on the device, and go out when their writer logs in again.
  if ((error as RemoteError).code === INVALID_SESSION) become(null);
  else if (!(error instanceof UnavailableError || error instanceof UnknownOutcomeError)) showProblem(error);
}

function offerAccount(): void {
  const form = byId<HTMLFormElement>('account');
  form.hidden = false;
  form.onsubmit = (event) => {
    event.preventDefault();
    const credentials = Object.fromEntries(new FormData(form)) as { username: string; password: string };
    const enter = (event.submitter as HTMLButtonElement).value === 'logIn' ? User.logIn : User.signUp;
    enter(app, credentials).then(
      ({ user, sessionToken }) => become({ id: user.objectId, name: user.username, sessionToken }),
      showProblem,
    );
  };
}

function welcome(visitor: Visitor): void {
  const store = openNotebook(visitor, remote, report);
  byId('log-out').onclick = async () => {
    const unsent = await store.pending();
    if (unsent > 0 && !confirm('Some changes have not been sent yet. Log out and lose them?')) return;
    await store.clear();
    // Offline, the token cannot be revoked. It is forgotten all the same.
    await User.logOut(app, visitor.sessionToken, { retries: 0 }).catch(() => {});
    become(null);
  };
}

if (visitor) welcome(visitor);
else offerAccount();

new Session(remote)
  .repository(Note)
  .findAll((q) =>
    q
      .where((x) => x.shared)
      .equalTo(true)
      .limitToLast(SHARED_SHOWN),
  )
  .subscribe((notes) => {
    showCards(
      'shared',
      notes.toReversed().map(({ place, text, author }) => ({ title: place, text, remark: author })),
    );
  }, report);

addEventListener('storage', ({ key }) => key === VISITOR_KEY && location.reload());
navigator.serviceWorker?.register('/notes-offline.js', { scope: '/notes' });
