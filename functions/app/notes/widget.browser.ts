import { request, retain } from 'selvedge/rpc';
import type { NotebookApi } from './notebook.browser.ts';

const button = document.querySelector('button') as HTMLButtonElement;
const output = document.querySelector('output') as HTMLOutputElement;
const places: string[] = JSON.parse(button.dataset.places ?? '[]');

function showCount(count: number): void {
  output.value = count === 1 ? '1 note so far' : `${count} notes so far`;
}

// The page offers its notebook only once someone has logged in, and is then loaded again.
const notebook = await request<NotebookApi>('notebook').catch(() => undefined);
button.onclick = () => notebook?.suggest(places[Math.floor(Math.random() * places.length)] ?? 'Anywhere');
await notebook?.onCount(retain(showCount, new AbortController().signal));
