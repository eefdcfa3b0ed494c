import { InputError } from '../../base/errors.ts';
import type { FragmentCache, ListedEntry } from '../../cache/cache.ts';
import { type Html, html } from '../../compose/html.ts';
import { clip, countText, moment, sizeText } from '../format.ts';
import { CACHE_ENTRIES, CACHE_SLICES } from '../limits.ts';
import { confirmed, empty, hidden, notice, numberHeading, postForm, table } from '../parts.ts';
import { addressOf, type Screen, type Visit } from '../screen.ts';

const TIERS = { kv: 'KV', dynamo: 'the cache table', memory: undefined };
const SHOWN_TAGS = 4;

export function showCache(visit: Visit): Promise<Screen> {
  return cacheScreen(visit, visit.params.get('cursor') ?? undefined);
}

export async function purgeFromForm(visit: Visit): Promise<Screen> {
  const { services, params, token } = visit;
  const by = params.get('by');
  const value = params.get('value') ?? '';
  const { undelivered, cursor } = await purge(services.cache, by, value, params.get('cursor') ?? undefined);
  const subject = by === 'everything' ? by : html`the ${by} <code>${value}</code>`;
  const again = (label: string, from: string | undefined): Html =>
    postForm(
      token,
      addressOf('cache'),
      html`${hidden({ by: by ?? '', value, cursor: from })}<button>${label}</button>`,
    );
  if (undelivered.length > 0) {
    const shortfall = html`The shared tier did not take the purge of ${subject}, so other instances may still serve it.
      Not delivered: ${clip(undelivered.join(', '), 500)} ${again('Try again', undefined)}`;
    return cacheScreen(visit, undefined, notice('bad', shortfall));
  }
  const outcome = cursor
    ? notice('warn', html`There is more of the cache to search for ${subject}. ${again('Go on', cursor)}`)
    : notice('good', html`Purged ${subject}.`);
  return cacheScreen(visit, undefined, outcome);
}

/** Tags as links to the entries that carry them. */
export function tagLinks(tags: readonly string[]): Html {
  const links = tags.slice(0, SHOWN_TAGS).map((tag) => html`<a href="${addressOf('cache', { tag })}">${clip(tag)}</a>`);
  const more = tags.length > SHOWN_TAGS && html`<span>and ${tags.length - SHOWN_TAGS} more</span>`;
  return html`${tags.length > 0 && html`<span class="tags">${links}${more}</span>`}`;
}

async function purge(
  cache: FragmentCache,
  by: string | null,
  value: string,
  from: string | undefined,
): Promise<{ readonly undelivered: readonly string[]; readonly cursor?: string }> {
  if (by === 'everything') return cache.clear();
  if (by === 'address' && value) return cache.clear({ href: value });
  if (by === 'tag' && value) return cache.clear({ tag: value });
  if (by !== 'prefix' || !value) throw new InputError('Give the address, tag or prefix to purge.');
  let slice = await cache.clearPrefix(value, from);
  // A full slice of deletes is as much as KV allows one request.
  for (let slices = 1, examined = slice.examined; slices < CACHE_SLICES && examined < CACHE_ENTRIES / 2; slices++) {
    if (!slice.cursor || slice.undelivered.length > 0) break;
    slice = await cache.clearPrefix(value, slice.cursor);
    examined += slice.examined;
  }
  return slice;
}

async function list(
  cache: FragmentCache,
  from: string | undefined,
): Promise<{ entries: ListedEntry[]; cursor?: string }> {
  const entries: ListedEntry[] = [];
  let cursor = from;
  for (let slices = 0; slices < CACHE_SLICES && entries.length < CACHE_ENTRIES; slices++) {
    const page = await cache.list(cursor);
    entries.push(...page.entries);
    cursor = page.cursor;
    if (!cursor) break;
  }
  return { entries: entries.sort((a, b) => a.href.localeCompare(b.href)), cursor };
}

async function cacheScreen(
  { services, params, token, typed }: Visit,
  from: string | undefined,
  outcome?: Html,
): Promise<Screen> {
  const action = addressOf('cache');
  const tag = params.get('tag') ?? undefined;
  // A shared tier that is down must not hide what became of a purge.
  const { entries, cursor, problem } = await list(services.cache, from).then(
    (listing) => ({ ...listing, problem: undefined }),
    (error: Error) => ({ entries: [], cursor: undefined, problem: `The entries cannot be listed: ${error.message}` }),
  );
  const shown = entries.filter(({ tags }) => tag === undefined || tags.includes(tag));
  const tier = TIERS[services.cacheTier.name];
  const total = shown.reduce((sum, { bytes }) => sum + bytes, 0);
  const kinds = ['tag', 'address', 'prefix'].map(
    (kind) => html`<option ${kind === typed?.get('by') && html`selected`}>${kind}</option>`,
  );
  const chooser = html`<select name="by" aria-label="Purge by">${kinds}</select>
    <input name="value" aria-label="What to purge" class="code" value="${typed?.get('value') ?? tag}" placeholder="Which?" required autocapitalize="off" spellcheck="false">
    <button class="primary">Purge</button>`;
  const headings = ['Address and tags', numberHeading('Size'), 'Stored', 'Expires', 'Action'];
  const listing = shown.length > 0 ? table('Entries', headings, shown.map(row)) : empty('No entries here.');
  const everything = confirmed(
    'Purge everything',
    'Every fragment is then rendered afresh at its next visit.',
    html`<button class="danger" name="by" value="everything">Yes, purge everything</button>`,
  );
  const body = html`<h1>Cache</h1>
    <p class="lead">${countText(shown.length, 'entry', 'entries')}${(cursor || from) && ' on this page'}, ${sizeText(total)},
      in ${tier && `${tier} and `}this instance's memory${
        tag && html`, with the tag <code>${tag}</code>. <a href="${action}">Show all</a>`
      }.</p>
    ${outcome}
    ${postForm(token, action, chooser, 'bar')}
    ${problem ? notice('bad', problem) : postForm(token, action, html`${hidden({ by: 'address' })}${listing}`, 'entries')}
    <div class="actions">
      ${cursor && html`<a class="button" href="${addressOf('cache', { cursor, tag })}">Next page</a>`}
      ${postForm(token, action, everything)}
    </div>`;
  return { title: 'Cache', body };
}

function row({ href, tags, vary, bytes, storedAt, expiresAt }: ListedEntry): Html {
  return html`<tr>
    <td class="wide"><code>${href}</code>${tagLinks(tags)}${vary.length > 0 && html`<span class="tags">Varies by ${vary.join(', ')}</span>`}</td>
    <td class="number">${sizeText(bytes)}</td>
    <td>${moment(Date.parse(storedAt))}</td>
    <td>${moment(Date.parse(expiresAt))}</td>
    <td><button name="value" value="${href}" aria-label="Purge ${href}">Purge</button></td>
  </tr>`;
}
