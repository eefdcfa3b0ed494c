// One visitor's notes: a Session over an OfflineStore, shown beside the form that edits them.
import { Entity, entity, indexedDbStore, OfflineStore, Session, type Store } from 'selvedge/client';
import { set } from 'selvedge/rpc';
import { byId, showCards } from './cards.browser.ts';
import { NoteModel } from './note.ts';

export interface Visitor {
  readonly id: string;
  readonly name: string;
  readonly sessionToken: string;
}

/** What the page offers to its isolated widget. */
export interface NotebookApi {
  suggest(place: string): void;
  onCount(listener: (count: number) => unknown): void;
}

@entity(NoteModel)
export class Note extends Entity {
  place = '';
  text = '';
  shared = false;
  owner = '';
  author = '';
}

const editor = byId<HTMLFormElement>('editor');
const field = (name: string): HTMLInputElement => editor.elements.namedItem(name) as HTMLInputElement;

export function openNotebook(visitor: Visitor, remote: Store, report: (error: unknown) => void): OfflineStore {
  const store = new OfflineStore({
    local: indexedDbStore,
    remote,
    user: visitor.id,
    classes: { Note: { owner: visitor.id } },
  });
  const session = new Session(store);
  const notes = session.repository(Note);
  const countListeners = new Set<(count: number) => unknown>();
  let count = 0;
  let editing: Note | undefined;
  let isSaving = false;
  let isReachable = true;

  async function commit(): Promise<boolean> {
    try {
      await session.commit();
      return true;
    } catch (error) {
      session.discard();
      report(error);
      return false;
    }
  }

  function edit(note: Note): void {
    editing = note;
    field('place').value = note.place;
    field('text').value = note.text;
    field('shared').checked = note.shared;
    field('text').focus();
  }

  function remove(note: Note): void {
    notes.delete(note);
    if (editing?.$id === note.$id) editing = undefined;
    commit();
  }

  async function showStatus(): Promise<void> {
    const [pending, conflicts] = await Promise.all([store.pending(), store.conflicts()]);
    const progress = pending > 0 ? `${pending} to send` : 'All saved';
    byId('status').textContent = isReachable && navigator.onLine ? progress : `Offline · ${progress}`;
    showCards(
      'conflicts',
      conflicts.map((conflict) => ({
        title: `Set aside: ${(conflict.mine ?? conflict.base)?.place}`,
        text: String(conflict.mine?.text ?? 'You deleted this note.'),
        remark: conflict.error ?? 'It was changed elsewhere first.',
        actions: { Dismiss: () => store.dismiss(conflict) },
      })),
    );
  }

  editor.onsubmit = async (event) => {
    event.preventDefault();
    if (isSaving) return;
    isSaving = true;
    const values = { place: field('place').value, text: field('text').value, shared: field('shared').checked };
    notes.save(Object.assign(editing ?? new Note(), values, { owner: visitor.id, author: visitor.name }));
    if (await commit()) editor.reset();
    // If the note was deleted meanwhile, saving again makes a new one of what was typed.
    editing = undefined;
    isSaving = false;
  };
  editor.onreset = () => {
    editing = undefined;
    report('');
  };

  notes.findAll().subscribe((found) => {
    count = found.length;
    for (const listener of countListeners) listener(count);
    showCards(
      'mine',
      found.toReversed().map((note) => ({
        title: note.place,
        text: note.text,
        remark: note.shared ? 'Shared' : 'Private',
        actions: { Edit: () => edit(note), Delete: () => remove(note) },
      })),
    );
  }, report);

  const api: NotebookApi = {
    suggest(place) {
      field('place').value = place;
    },
    onCount(listener) {
      countListeners.add(listener);
      listener(count);
    },
  };
  set('notebook', api, { origins: [], frames: [byId<HTMLIFrameElement>('widget')] });

  store.on('sync', () => {
    isReachable = true;
    showStatus();
  });
  store.on('error', (error) => {
    isReachable = false;
    showStatus();
    report(error);
  });
  store.watch('Note', showStatus);
  addEventListener('offline', showStatus);
  byId('visitor').textContent = visitor.name;
  editor.hidden = false;
  showStatus();
  return store.start();
}
