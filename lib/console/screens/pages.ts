import { InputError, NotFoundError } from '../../base/errors.ts';
import { type Html, html } from '../../compose/html.ts';
import { empty, hidden, notice, postForm, tabs } from '../parts.ts';
import { addressOf, type Screen, type Visit } from '../screen.ts';
import { type Traced, trace, traceRoute, visitorRequest } from '../trace-page.ts';
import { waterfall } from './waterfall.ts';

const TABS = { 'By address': addressOf('pages'), 'From a template': addressOf('template') };

export function showPages(visit: Visit): Promise<Screen> {
  return pagesScreen(visit, (request) => traceRoute(visit.services, request));
}

/** Purges the page's cached fragments, to show what its first visitor waits for. */
export function traceCold(visit: Visit): Promise<Screen> {
  const { services } = visit;
  return pagesScreen(visit, async (request) => {
    const { fragments } = await traceRoute(services, request);
    const cached = fragments.filter(({ state }) => state !== 'uncached' && state !== 'bypass');
    await Promise.all([...new Set(cached.map(({ href }) => href))].map((href) => services.cache.clear({ href })));
    return traceRoute(services, request);
  });
}

async function pagesScreen(visit: Visit, compose: (request: Request) => Promise<Traced>): Promise<Screen> {
  const routes = Object.keys(visit.services.config.pages ?? {});
  const address = visit.params.get('address')?.trim();
  const links = routes.map((route) =>
    /[:*]/.test(route)
      ? html`<code>${route}</code>`
      : html`<a href="${addressOf('pages', { address: route })}"><code>${route}</code></a>`,
  );
  const cold = html`${hidden({ address })}<button>Purge its fragments and compose again</button>`;
  const { result, status } = address
    ? await attempt(() => compose(visitorRequest(address, visit.url)), postForm(visit.token, addressOf('pages'), cold))
    : {
        result: empty(
          'Give an address to see its fragments: when each began, how long it took and where it came from.',
        ),
      };
  const body = html`<h1>Pages</h1>
    ${tabs('What to compose', 'By address', TABS)}
    <form action="${addressOf('pages')}" class="bar">
      <input name="address" aria-label="Address" class="code" value="${address}" placeholder="/" required
             autocapitalize="off" spellcheck="false">
      <button class="primary">Compose</button>
    </form>
    <p class="chips"><span>Routes</span>${routes.length > 0 ? links : html`<span>This app has no pages.</span>`}</p>
    ${result}`;
  return { title: address ? `${address} · Pages` : 'Pages', body, status };
}

/** It composes nothing, so that a link cannot bring its own template. */
export async function showTemplate({ token, typed }: Visit): Promise<Screen> {
  return templateScreen(token, typed);
}

export async function traceTemplate({ services, params, url, token }: Visit): Promise<Screen> {
  const { result, status } = await attempt(() =>
    trace(services, params.get('template') ?? '', { request: visitorRequest(params.get('address') || '/', url) }),
  );
  return { ...templateScreen(token, params, result), status };
}

function templateScreen(token: string, form: URLSearchParams | undefined, result?: Html): Screen {
  const template = form?.get('template');
  const address = form?.get('address') || '/';
  const fields = html`<textarea name="template" aria-label="Template" class="code" rows="7" required spellcheck="false"
      placeholder="${'<fragment view="shelf" cache="1m" query="Book limit 10"></fragment>'}">\n${template}</textarea>
    <div class="bar">
      <label for="address">As if at</label>
      <input id="address" name="address" class="code" value="${address}" autocapitalize="off" spellcheck="false">
      <button class="primary">Compose</button>
    </div>`;
  const body = html`<h1>Pages</h1>
    ${tabs('What to compose', 'From a template', TABS)}
    ${postForm(token, addressOf('template'), fields, 'stack')}
    ${result}`;
  return { title: 'Template · Pages', body };
}

async function attempt(compose: () => Promise<Traced>, actions?: Html): Promise<{ result: Html; status?: number }> {
  try {
    return { result: waterfall(await compose(), actions) };
  } catch (error) {
    if (!(error instanceof InputError || error instanceof NotFoundError)) throw error;
    return { result: notice('bad', error.message), status: error.statusCode };
  }
}
