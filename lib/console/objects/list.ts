import { InputError, LimitError, messageOf, SelvedgeError } from '../../base/errors.ts';
import { inParallel } from '../../base/parallel.ts';
import { type Html, html } from '../../compose/html.ts';
import { toParseRow } from '../../model/parse-row.ts';
import { formatPath, toPath, valueAt } from '../../model/path.ts';
import type { StoredObject } from '../../model/stored-object.ts';
import type { Query } from '../../query/query.ts';
import type { Page } from '../../query/run.ts';
import { printQuery } from '../../query/text/index.ts';
import { checkClassExists, masterReader } from '../as-master.ts';
import { clip, countText, moment, objectLink, valueText } from '../format.ts';
import { MAX_COLUMNS, PAGE_ROWS } from '../limits.ts';
import { confirmed, empty, hidden, notice, postForm, table } from '../parts.ts';
import { addressOf, listAddress, rewindAddress, type Screen, seeOther, type Visit } from '../screen.ts';
import type { Searched } from './columns.ts';
import { type Column, columnsOf, searchedIn, searchFilter } from './columns.ts';
import { readableNames } from './readable-names.ts';
import { classesOf } from './sidebar.ts';
import { type Subject, showable, subjectOf } from './subject.ts';
import { write } from './write.ts';

/** The name of a row's box. */
const CHOSEN = 'chosen';
/** The name of the button that deletes. */
const SURE = 'sure';
const UNSORTABLE = ['array', 'object', 'relation', 'geopoint', 'polygon', 'file', 'bytes', 'acl'];

/** Which objects of a class are listed. It is all in the address, so a list can be bookmarked. */
type Listing = { readonly [Name in 'search' | 'sort' | 'after']?: string };

export async function showList(visit: Visit, outcome?: Html): Promise<Screen | Response> {
  const { services, url } = visit;
  if (!url.searchParams.has('class')) return seeOther(listAddress((await classesOf(services))[0]?.className ?? ''));
  const subject = await subjectOf(visit);
  const { className } = subject;
  const listing = listingOf(url);
  const searched = searchedIn(subject, services.database.models.get(className)?.layout);
  const query = queryOf(className, searched, listing);
  const found = await masterReader(services.service)
    .find({ ...query, after: listing.after, limit: PAGE_ROWS })
    .catch((error: unknown) => (error instanceof SelvedgeError ? error : Promise.reject(error)));
  const isRefused = found instanceof SelvedgeError;
  if (!isRefused && found.objects.length === 0) await checkClassExists(services.service, className);

  const hint = `Search ${['the id', ...searched.paths.map(formatPath)].join(', ')}`;
  const body = html`<div class="heading">
      <h1>${className}</h1>
      <a class="button" href="${addressOf('query', { q: printQuery(query) })}">As a query</a>
      <a class="button" href="${rewindAddress(className)}">Rewind</a>
      <a class="button" href="${addressOf('object', { class: className })}" aria-label="New ${className}">New</a>
    </div>
    ${outcome}
    <form action="${addressOf('classes')}" class="bar" role="search">
      ${hidden({ class: className, sort: listing.sort })}
      <input type="search" name="search" aria-label="Search ${className}" value="${listing.search}"
        placeholder="${clip(hint)}" autocapitalize="off" spellcheck="false">
      <button class="primary">Search</button>
    </form>
    ${isRefused ? notice('bad', found.message) : await objectsForm(visit, subject, listing, found)}`;
  return { title: className, body, status: isRefused ? found.statusCode : undefined };
}

/** Deletes each object by itself, and only at the version that was listed, so one refusal does not stop the rest. */
export async function deleteChosen(visit: Visit): Promise<Screen | Response> {
  const { className, isRelayed } = await subjectOf(visit);
  const chosen = [...new Set(visit.params.getAll(CHOSEN))];
  if (chosen.length === 0) return showList(visit, notice('info', 'Tick the objects to delete first.'));
  if (!visit.params.has(SURE)) return showList({ ...visit, typed: visit.params });
  if (chosen.length > PAGE_ROWS) throw new LimitError(`At most ${PAGE_ROWS} objects are deleted at a time.`);
  const choices = chosen.map(readChoice);
  const before = new Date(Date.now() - 1).toISOString();
  const deleted: string[] = [];
  const failures = await inParallel(choices, ({ id, version }) =>
    write(visit, { kind: 'remove', className, id, ifVersion: version }).then(
      () => void deleted.push(id),
      (error: unknown) => html`<li>${objectLink(className, id)}: ${messageOf(error)}</li>`,
    ),
  );
  const undo =
    deleted.length > 0 && !isRelayed && html`<a href="${rewindAddress(className, deleted, { to: before })}">Undo</a>`;
  return showList(
    visit,
    deleted.length === choices.length
      ? notice('good', html`Deleted ${countText(deleted.length, 'object')}. ${undo}`)
      : notice('bad', html`Deleted ${deleted.length} of ${choices.length}. ${undo} These failed:<ul>${failures}</ul>`),
  );
}

/** The id is percent-encoded, because a form does not send every character back as it got it. */
function choiceOf({ id, version }: StoredObject): string {
  return `${new URLSearchParams({ id, version: `${version}` })}`;
}

function readChoice(choice: string): { id: string; version: number } {
  const { id, version } = Object.fromEntries(new URLSearchParams(choice));
  if (!id || !/^\d+$/.test(version ?? '')) throw new InputError('The selection cannot be read. Load the list again.');
  return { id, version: Number(version) };
}

function listingOf({ searchParams }: URL): Listing {
  const read = (name: string): string | undefined => searchParams.get(name)?.trim() || undefined;
  return { search: read('search'), sort: read('sort'), after: read('after') };
}

function queryOf(className: string, searched: Searched, { search, sort = '-createdAt' }: Listing): Query {
  return {
    className,
    filter: search === undefined ? undefined : searchFilter(searched, search),
    order: [{ path: toPath(sort.replace(/^-/, '')), descending: sort.startsWith('-') }],
  };
}

async function objectsForm(visit: Visit, subject: Subject, listing: Listing, { objects, cursor }: Page): Promise<Html> {
  const { className, fields } = subject;
  const pageLink = (text: string, after: string | undefined): Html =>
    html`<a class="button" href="${listAddress(className, { ...listing, after })}">${text}</a>`;
  const paging = html`${listing.after && pageLink('First page', undefined)}${cursor && pageLink('Next page', cursor)}`;
  if (objects.length === 0) {
    return html`${empty(listing.search ? 'Nothing matches.' : 'No objects here.')}<div class="actions">${paging}</div>`;
  }

  const rows = objects.map((object) => showable(toParseRow(object), fields));
  const all = columnsOf(subject, rows);
  const columns = all.slice(0, MAX_COLUMNS);
  const values = rows.map((row) => columns.map(({ path }) => valueAt(row, path)));
  const names = await readableNames(visit.services, values.flat());
  const headings = [{ path: ['objectId'] }, ...columns, { path: ['createdAt'] }, { path: ['updatedAt'] }].map(
    (column) => headingOf(className, listing, column),
  );

  const isAll = visit.url.searchParams.has('all');
  const kept = visit.typed?.getAll(CHOSEN) ?? [];
  const lines = objects.map((object, index) => {
    const choice = choiceOf(object);
    const cells = columns.map(
      (column, at) => html`<td class="${alignmentOf(column)}">${valueText(values[index]?.[at], names)}</td>`,
    );
    return html`<tr>
      <td class="pick"><input type="checkbox" name="${CHOSEN}" value="${choice}" aria-label="Select ${object.id}"
        ${(isAll || kept.includes(choice)) && html`checked`}></td>
      <td class="code">${objectLink(className, object.id)}</td>${cells}
      <td>${moment(object.ctime)}</td><td>${moment(object.mtime)}</td>
    </tr>`;
  });
  const toggle = html`<th scope="col" class="pick"><a aria-label="Select ${isAll ? 'none' : 'all on this page'}"
    href="${listAddress(className, { ...listing, all: isAll ? undefined : '' })}">${isAll ? 'None' : 'All'}</a></th>`;
  const removal = confirmed(
    'Delete',
    'This deletes the ticked objects.',
    html`<button class="danger" name="${SURE}">Yes, delete them</button>`,
  );
  // Enter on a box presses a form's first button, which must not be the one that deletes.
  const content = html`<button class="inert" tabindex="-1" aria-hidden="true"></button>${table(className, [toggle, ...headings], lines)}
    ${all.length > MAX_COLUMNS && html`<p class="faint">And ${countText(all.length - MAX_COLUMNS, 'more column')}.</p>`}
    <div class="actions">${paging}</div>
    <div class="selection">${removal}</div>`;
  return postForm(visit.token, listAddress(className, listing), content, 'list');
}

function alignmentOf({ type }: Column): string {
  return type === 'number' || type === 'integer' ? 'number' : '';
}

function headingOf(className: string, { search, sort = '-createdAt' }: Listing, column: Column): Html | string {
  const name = formatPath(column.path);
  if (UNSORTABLE.includes(column.type ?? '')) return name;
  const direction = sort === name ? 'ascending' : sort === `-${name}` ? 'descending' : 'none';
  const href = listAddress(className, { search, sort: sort === name ? `-${name}` : name });
  return html`<th scope="col" class="${alignmentOf(column)}" aria-sort="${direction}"><a href="${href}">${name}</a></th>`;
}
