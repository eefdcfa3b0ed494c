import { SelvedgeError } from '../../base/errors.ts';
import { type Html, html } from '../../compose/html.ts';
import type { RewindChange, RewindProblem, RewindProgress } from '../../data/rewind/report.ts';
import { rewind } from '../../data/rewind/rewind.ts';
import { isClassName } from '../../data/schema/names.ts';
import { refKey } from '../../model/stored-object.ts';
import { MAX_SLICE_REQUESTS } from '../../store/buckets/limits.ts';
import { clip, countText, moment, objectLink } from '../format.ts';
import { REWIND_SLICE_MS } from '../limits.ts';
import { badge, confirmed, empty, hidden, notice, postForm, type Tone, table } from '../parts.ts';
import { addressOf, rewindAddress, type Screen, type Visit } from '../screen.ts';

const TONES: Readonly<Record<RewindChange['action'], Tone>> = {
  revert: 'info',
  'bring back': 'good',
  remove: 'bad',
  link: 'good',
  unlink: 'bad',
};

// All that a rewind knows is in the address: `class`, `id`, `to` and `until`, the cursor of a preview (`after`) or of
// the rewind itself (`resume`), and what the slices before it came to (`changed` and `missed`).

export function showRewind(visit: Visit): Promise<Screen> {
  const { searchParams } = visit.url;
  return rewindScreen(visit, async () => {
    if (searchParams.has('resume')) return notice('warn', html`This rewind has not finished. ${goOn(visit)}`);
    if (searchParams.get('to')) return preview(visit, await slice(visit, true));
    return empty('Say how far back to go. Nothing is written until you have seen what would change.');
  });
}

export function runRewind(visit: Visit): Promise<Screen> {
  return rewindScreen(visit, async () => outcome(visit, await slice(visit, false)));
}

function slice({ services, url }: Visit, dryRun: boolean): Promise<RewindProgress> {
  const { className, ids } = scopeOf(url);
  const read = (name: string): string | undefined => url.searchParams.get(name)?.trim() || undefined;
  return rewind(services.service, {
    classes: className === undefined ? undefined : [className],
    ids: ids.length > 0 ? ids : undefined,
    to: read('to') ?? '',
    until: read('until'),
    cursor: read(dryRun ? 'after' : 'resume'),
    dryRun,
    requests: MAX_SLICE_REQUESTS,
    signal: AbortSignal.timeout(REWIND_SLICE_MS),
  });
}

function scopeOf({ searchParams }: URL): { className: string | undefined; ids: string[] } {
  return { className: searchParams.get('class') ?? undefined, ids: searchParams.getAll('id') };
}

function totalsOf({ searchParams }: URL, { changes, problems }: RewindProgress): { changed: number; missed: number } {
  const earlier = (name: string): number => Number(searchParams.get(name)) || 0;
  return { changed: earlier('changed') + changes.length, missed: earlier('missed') + problems.length };
}

async function rewindScreen(visit: Visit, work: () => Promise<Html>): Promise<Screen> {
  const { className, ids } = scopeOf(visit.url);
  let status: number | undefined;
  const result = await work().catch((error: unknown) => {
    if (!(error instanceof SelvedgeError)) throw error;
    status = error.statusCode;
    // A slice is safe to repeat, and one that failed may have done part of its work.
    const isUnderWay = status >= 500 && visit.params !== visit.url.searchParams;
    return notice('bad', html`${error.message} ${isUnderWay && goOn(visit)}`);
  });
  const subject =
    ids.length > 1 ? `${ids.length} objects of ${className}` : [className ?? 'the whole app', ...ids].join(' ');
  const body = html`<h1>Rewind ${subject}</h1>
    <p class="lead">Puts back fields, ACLs, relations and deleted objects, and removes objects that were made since. No trigger runs.</p>
    <form action="${addressOf('rewind')}" class="bar">
      ${hidden({ class: className })}${ids.map((id) => hidden({ id }))}
      <label for="to">Back to</label>
      <input id="to" name="to" class="code" value="${visit.url.searchParams.get('to')}" required
        placeholder="10m, 2h, or 2030-01-31T09:30:00Z" autocapitalize="off" spellcheck="false">
      <button class="primary">Preview</button>
    </form>
    ${result}`;
  return { title: `Rewind ${subject}`, body, status };
}

function preview({ url, token }: Visit, progress: RewindProgress): Html {
  const { to, until, cursor } = progress;
  const { className, ids } = scopeOf(url);
  const { changed, missed } = totalsOf(url, progress);
  const next =
    cursor && rewindAddress(className, ids, { to, until, after: cursor, changed: `${changed}`, missed: `${missed}` });
  const consequence = cursor
    ? 'This makes these changes, and those that you have not seen yet.'
    : 'This makes these changes.';
  const start = confirmed('Rewind', consequence, html`<button class="danger">Yes, rewind</button>`);
  const summary = html`Going back to ${moment(Date.parse(to))} would make ${cursor && 'at least '}${countText(changed, 'change')}${
    missed > 0 && `, and leave ${missed} not put back`
  }. Nothing has been written.`;
  return html`${notice(missed > 0 ? 'warn' : 'info', summary)}
    <div class="actions">
      ${next && html`<a class="button" href="${next}">Next page</a>`}
      ${(changed > 0 || cursor) && postForm(token, rewindAddress(className, ids, { to, until }), start)}
    </div>
    ${account(progress)}`;
}

function outcome(visit: Visit, progress: RewindProgress): Html {
  const { to, until, began, cursor } = progress;
  const { className, ids } = scopeOf(visit.url);
  const { changed, missed } = totalsOf(visit.url, progress);
  const done = `${countText(changed, 'change')} made${missed > 0 ? `, and ${missed} not put back` : ''}.`;
  const undo = html`<a href="${rewindAddress(className, ids, { to: began })}">Undo this rewind</a>`;
  const next = rewindAddress(className, ids, { to, until, resume: cursor, changed: `${changed}`, missed: `${missed}` });
  const summary = cursor
    ? notice('warn', html`Not finished yet: ${done} ${undo} ${goOn(visit, next)}`)
    : notice(missed > 0 ? 'warn' : 'good', html`Rewound to ${moment(Date.parse(to))}: ${done} ${undo}`);
  return html`${summary}${account(progress)}`;
}

function goOn({ token, url }: Visit, address = url.pathname + url.search): Html {
  return postForm(token, address, html`<button autofocus>Go on</button>`);
}

function account({ changes, problems }: RewindProgress): Html {
  const row = (mark: Html, { className, id }: RewindChange | RewindProblem, detail: string): Html =>
    html`<tr><td>${mark}</td><td>${className}</td>
      <td class="code">${isClassName(className) ? objectLink(className, id) : clip(id)}</td><td class="wide">${detail}</td></tr>`;
  const rows = [
    ...problems.map((problem) => row(badge('warn', problem.kind), problem, problem.detail)),
    ...changes
      .toSorted((a, b) => refKey(a).localeCompare(refKey(b)))
      .map((change) => row(badge(TONES[change.action], change.action), change, clip(change.fields.join(', '), 200))),
  ];
  return html`${rows.length > 0 && table('Changes', ['What', 'Class', 'Object', 'Details'], rows)}`;
}
