// The HTML standard's groups of elements, as far as they decide where a tag is a tag.

function names(...lists: string[]): ReadonlySet<string> {
  return new Set(lists.join(' ').split(' '));
}

const HEADING_NAMES = 'h1 h2 h3 h4 h5 h6';
const TABLE_PART_NAMES = 'caption colgroup tbody td tfoot th thead tr';
const SCOPE_NAMES = 'applet caption marquee object table td template th';
const BLOCK_NAMES =
  'address article aside blockquote center dd details dir div dl dt fieldset figcaption figure footer form header ' +
  'hgroup li listing main menu nav ol p pre search section summary table ul';

/** Their content is text, whatever it looks like. `noscript` is one because scripts are on. */
export const TEXT_ONLY = names('iframe noembed noframes noscript plaintext script style textarea title xmp');

/** They have no content, or exist once whatever the markup says. */
export const NEVER_OPENED = names(
  'area base basefont bgsound br col embed frame hr image img input keygen link meta param source track wbr',
  'body frameset head html',
);

export const HEADINGS = names(HEADING_NAMES);
export const TABLE_PARTS = names(TABLE_PART_NAMES);
export const FORMATTING = names('a b big code em font i nobr s small strike strong tt u');
export const CLOSES_PARAGRAPH = names(BLOCK_NAMES, HEADING_NAMES, 'dialog hr plaintext xmp');

/** An end tag does not reach past these. */
export const SCOPES = names(SCOPE_NAMES);

/** An inline element's end tag does not reach past these. */
export const SPECIAL = names(BLOCK_NAMES, HEADING_NAMES, TABLE_PART_NAMES, SCOPE_NAMES, 'button select');

/** These end SVG and MathML content. */
export const BREAKOUTS = names(
  HEADING_NAMES,
  'b big blockquote body br center code dd div dl dt em embed head hr i img li listing menu meta nobr ol p pre ruby',
  's small span strike strong sub sup table tt u ul var',
);

/** Inside these, HTML resumes. */
export const SVG_HTML_HOLDERS = names('desc foreignobject title');
export const MATH_TEXT_HOLDERS = names('mi mn mo ms mtext');
