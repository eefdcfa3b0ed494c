// The page that every server composes: a 16 KB layout and eight 4 KB fragments, or that many times `scale`.

export const FRAGMENTS = 8;
export const SLOW_FRAGMENT_MS = 300;
export const HTML_TYPE = 'text/html; charset=utf-8';

const FRAGMENT_BYTES = 4096;
const GAP_BYTES = 2048;
const HEAD = '<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Bench</title></head><body>';
const TAIL = '</body></html>';

/** Dense markup, a tag in every 30 bytes or so, since a scanner's time goes by the tag. */
function markup(name: string, bytes: number): string {
  let items = '';
  for (let i = 0; items.length < bytes - 100; i++) {
    items += `<li class="card"><a href="/${name}/${i}">Item ${i} of ${name}</a> <span>A short line of text.</span></li>`;
  }
  return `<ul id="${name}">${items}</ul>`;
}

export const fragment = (index: number): string => markup(`fragment-${index}`, FRAGMENT_BYTES);
export const indexes = (scale = 1): number[] => Array.from({ length: FRAGMENTS * scale }, (_, index) => index);
const gap = (index: number): string => markup(`layout-${index}`, GAP_BYTES);

/** The layout, with what `include` gives in each fragment's place. */
export function layout(include: (index: number) => string, scale = 1): string {
  const body = indexes(scale).map((index) => gap(index) + include(index));
  return HEAD + body.join('') + TAIL;
}

/** The stretches of layout around the fragments, for servers that join strings themselves. */
export const layoutParts = (): string[] => layout(() => '\0').split('\0');

/** Throws unless all of the layout and every fragment are there, in order. A peer may add markup of its own. */
export function checkPage(html: string, server: string, scale = 1): void {
  let from = 0;
  for (const part of [...indexes(scale).flatMap((index) => [gap(index), fragment(index)]), TAIL]) {
    const at = html.indexOf(part, from);
    if (at < 0) throw new Error(`${server} sent a page without ${part.slice(0, 24)}…: ${html.slice(from, from + 300)}`);
    from = at + part.length;
  }
}
