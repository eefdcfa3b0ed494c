import { ConfigError } from '../base/errors.ts';
import { Html, html, raw } from '../compose/html.ts';
import type { ErrorPage, PageOptions, Template } from '../compose/options.ts';
import { errorWords } from '../compose/page/error-page.ts';
import { fillSlots } from '../compose/scan/slots.ts';
import type { Form } from './forms/form.ts';
import { isForm } from './forms/form.ts';
import type { SiteView } from './view.ts';
import { isSiteView } from './view.ts';

/** Puts a page's main content into a whole document. */
export type PageLayout = (main: Html) => Html;

interface PageRules extends Pick<PageOptions, 'title' | 'maxAge' | 'headers'> {
  /** For the scripts that place `async` fragments, under a Content Security Policy. */
  readonly nonce?: string | ((request: Request) => string | undefined);
  /** The page that anyone who is not logged in is sent to. They come back afterwards. */
  readonly logIn?: string;
  /** The forms whose posts it takes. */
  readonly post?: Form<never> | readonly Form<never>[];
  /** Takes posts from other sites too, as from the public. */
  readonly crossSite?: boolean;
}

/** A page that is a whole template. */
export interface Page extends PageRules {
  readonly template: Template | Html;
  /** A template whose `<slot>`s the page's own elements fill. */
  readonly base?: string | Html;
}

/** A page that is the app's layout around a view, a form or some markup. */
export interface ViewPage extends PageRules {
  readonly view: SiteView | Form<never> | Html;
  /** In place of the app's. */
  readonly layout?: PageLayout;
}

/** Text and markup are whole templates. A view or a form goes into the app's layout. */
export type PageEntry = string | Html | SiteView | Form<never> | Page | ViewPage;

export const PAGE_OPTIONS = [
  'template',
  'base',
  'nonce',
  'view',
  'layout',
  'title',
  'maxAge',
  'headers',
  'logIn',
  'post',
  'crossSite',
];

export interface ResolvedPage extends Omit<PageRules, 'post'> {
  readonly template: Template;
  readonly layout: PageLayout;
  readonly forms: readonly Form[];
}

const plainLayout: PageLayout = (main) => html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title></title>
<style>
:root { color-scheme: light dark; font: 1.1rem/1.5 system-ui, sans-serif }
main { max-width: 40rem; margin: 3rem auto; padding: 0 1rem }
form, label:not(:has([type=checkbox])) { display: grid; gap: .25rem }
form { gap: 1rem }
input, textarea, select, button { font: inherit; padding: .4rem }
.issue { color: light-dark(#b3261e, #ffb4ab) }
</style>
</head>
<body><main>${main}</main></body>
</html>
`;

export function resolvePage(entry: PageEntry, appLayout: PageLayout = plainLayout): ResolvedPage {
  const isTemplate = typeof entry === 'string' || entry instanceof Html;
  const page: Page | ViewPage = isTemplate
    ? { template: entry }
    : typeof entry === 'function'
      ? { view: entry }
      : entry;
  const layout = ('layout' in page && page.layout) || appLayout;
  const posts = [page.post ?? []].flat() as Form[];
  if (!('view' in page)) {
    const own = page.template instanceof Html ? String(page.template) : page.template;
    if (page.base === undefined) return { ...page, template: own, layout, forms: posts };
    if (typeof own !== 'string')
      throw new ConfigError('A page with a base needs a template of its own, not an address.');
    return { ...page, template: fillSlots(String(page.base), own), layout, forms: posts };
  }
  const { view: main } = page;
  if (!isForm(main))
    return {
      ...page,
      template: String(layout(isSiteView(main) ? main.primary : (main as Html))),
      layout,
      forms: posts,
    };
  const { title = main.definition.look.title } = page;
  return { ...page, title, template: formTemplate(layout, main, title), layout, forms: [...new Set([main, ...posts])] };
}

export function formTemplate(layout: PageLayout, form: Form, title = form.definition.look.title): string {
  return String(layout(html`${title && html`<h1>${title}</h1>`}${form}`));
}

/** The plain error pages, in an app's own layout. */
export function errorPageIn(layout: PageLayout): ErrorPage {
  return (status) => {
    const [title, advice] = errorWords(status);
    const page = String(layout(html`<h1>${title}</h1><p>${advice}</p>`));
    return raw(page.replace(/(?<=<title>).*?(?=<\/title>)/s, title));
  };
}
