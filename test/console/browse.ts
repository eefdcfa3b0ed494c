import { parse } from 'parse5';

function* elements(node) {
  for (const child of node.childNodes ?? []) {
    if (child.tagName) yield child;
    yield* elements(child);
  }
}
const attribute = (element, name) => element.attrs.find((each) => each.name === name)?.value;
const textOf = (node) => node.value ?? (node.childNodes ?? []).map(textOf).join('');

/** What a browser would send for one control. */
function valuesOf(element) {
  if (element.tagName === 'textarea') return [textOf(element)];
  if (element.tagName === 'select') {
    const chosen = [...elements(element)].find((option) => attribute(option, 'selected') !== undefined);
    return [attribute(chosen ?? element.childNodes[0], 'value') ?? ''];
  }
  const isUnticked = attribute(element, 'type') === 'checkbox' && attribute(element, 'checked') === undefined;
  return element.tagName === 'button' || isUnticked ? [] : [attribute(element, 'value') ?? ''];
}

/** The fields of a form as a browser submits them, with `changes` typed in by field path or by input name. */
export function submission(form, changes = {}) {
  const fields = new URLSearchParams();
  const named = [...elements(form)].filter((element) => attribute(element, 'name'));
  for (const element of named) {
    for (const value of valuesOf(element)) fields.append(attribute(element, 'name'), value.replace(/\r?\n/g, '\r\n'));
  }
  for (const [key, values] of Object.entries(changes)) {
    const [, role = 'is', path] = /^(?:(clear) )?(.*)$/.exec(key);
    const names = named.map((element) => attribute(element, 'name'));
    const name = names.find((each) => each.startsWith(`${role}:`) && each.endsWith(`:"${path}"`)) ?? key;
    fields.delete(name);
    for (const value of [values].flat()) fields.append(name, value);
  }
  return fields;
}

export function formIn(markup, screen) {
  return [...elements(parse(markup))].find(
    (element) =>
      element.tagName === 'form' && attribute(element, 'method') && attribute(element, 'action').includes(`/${screen}`),
  );
}

/** Signs in to the console at `url`, and reads its pages and fills in its forms as a browser would. */
export async function signedIn(url) {
  const body = new URLSearchParams({ key: 'local-master-key' });
  const answer = await fetch(`${url}/_admin/console/sign-in`, { method: 'POST', body, redirect: 'manual' });
  const cookieOf = ({ headers }) => /selvedge_console=[^;]*/.exec(headers.get('set-cookie') ?? '')?.[0];
  let cookie = cookieOf(answer);
  async function load(path, init = {}) {
    const response = await fetch(url + path, { ...init, headers: { cookie, ...init.headers } });
    cookie = cookieOf(response) ?? cookie;
    const markup = await response.text();
    const main = [...elements(parse(markup))].find(({ tagName }) => tagName === 'main');
    function submit(screen, changes, headers) {
      const form = formIn(markup, screen);
      return load(attribute(form, 'action'), { method: 'POST', body: submission(form, changes), headers });
    }
    const all = (name) => [...elements(main)].filter(({ tagName }) => tagName === name);
    const link = (text) => all('a').find((each) => textOf(each) === text);
    const follow = (text) => load(attribute(link(text), 'href'));
    const cells = (row) => row.childNodes.filter(({ tagName }) => tagName === 'td');
    return {
      status: response.status,
      markup,
      text: textOf(main).replace(/\s+/g, ' '),
      count: (name) => all(name).length,
      next: link('Next page') && (() => follow('Next page')),
      follow,
      /** The text of each cell in the tables' bodies. */
      rows: all('tr')
        .map((row) => cells(row).map((cell) => textOf(cell).trim().replace(/\s+/g, ' ')))
        .filter((row) => row.length > 0),
      submit,
    };
  }
  return { cookie, open: (screen, init) => load(`/_admin/console/${screen}`, init) };
}
