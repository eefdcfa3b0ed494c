import { MAX_OPEN_ELEMENTS } from '../limits.ts';
import {
  BREAKOUTS,
  CLOSES_PARAGRAPH,
  FORMATTING,
  HEADINGS,
  MATH_TEXT_HOLDERS,
  NEVER_OPENED,
  SCOPES,
  SPECIAL,
  SVG_HTML_HOLDERS,
  TABLE_PARTS,
  TEXT_ONLY,
} from './element-names.ts';

type Namespace = 'html' | 'svg' | 'math';
type Attributes = ReadonlyMap<string, string> | undefined;

/** Each records the depths of the nearest barriers at or below it, so that no tag has to search the stack. */
interface Open {
  readonly name: string;
  readonly namespace: Namespace;
  readonly holdsHtml: boolean;
  /** The depths of the open elements of this name, its own last. */
  readonly namesakes: number[];
  readonly html: number;
  readonly special: number;
  /** A special element that keeps a new list item from closing the one before. */
  readonly block: number;
  readonly scope: number;
}

const ROOT: Open = {
  name: '',
  namespace: 'html',
  holdsHtml: true,
  namesakes: [],
  html: 0,
  special: 0,
  block: 0,
  scope: 0,
};

/**
 * As much of the tree builder as the tokenizer depends on: whether we are in SVG or MathML, where `<style>`,
 * `<script>` and `<title>` hold tags, not text. Every step takes constant time, averaged over the document.
 */
export class OpenElements {
  readonly #stack: Open[] = [ROOT];
  readonly #htmlDepths = new Map<string, number[]>();
  readonly #foreignDepths = new Map<string, number[]>();

  get isForeign(): boolean {
    return !this.#top.holdsHtml;
  }

  get isInTemplate(): boolean {
    return this.#depthOf('template') > 0;
  }

  /** Returns whether the tag made an HTML element. */
  start(name: string, isSelfClosing: boolean, attributes: Attributes): boolean {
    if (this.#takesAsForeign(name)) {
      const isStyledFont = name === 'font' && ['color', 'face', 'size'].some((key) => attributes?.has(key));
      if (!BREAKOUTS.has(name) && !isStyledFont) {
        if (!isSelfClosing) this.#push(name, this.#top.namespace, attributes);
        return false;
      }
      this.#leaveForeign();
    }
    if (name === 'svg' || name === 'math') {
      if (!isSelfClosing) this.#push(name, name);
      return false;
    }
    this.#startHtml(name);
    return true;
  }

  end(name: string): void {
    if (name === 'p' || name === 'br') this.#leaveForeign();
    const foreign = this.#foreignDepths.get(name)?.at(-1) ?? 0;
    if (foreign > this.#top.html) this.#popFrom(foreign);
    else this.#endHtml(name);
  }

  get #top(): Open {
    return this.#stack.at(-1) ?? ROOT;
  }

  /** Zero if none is open. */
  #depthOf(name: string): number {
    return this.#htmlDepths.get(name)?.at(-1) ?? 0;
  }

  #takesAsForeign(name: string): boolean {
    const top = this.#top;
    if (top.namespace !== 'math') return !top.holdsHtml;
    if (MATH_TEXT_HOLDERS.has(top.name)) return name === 'mglyph' || name === 'malignmark';
    return !top.holdsHtml && !(top.name === 'annotation-xml' && name === 'svg');
  }

  #startHtml(name: string): void {
    if (TABLE_PARTS.has(name)) {
      const table = this.#depthOf('table');
      if (table <= this.#depthOf('template')) return;
      const isCell = name === 'td' || name === 'th';
      this.#popFrom(Math.max(table, isCell ? this.#depthOf('tr') : 0) + 1);
      if (isCell && this.#top.name !== 'tr') this.#push('tr', 'html');
    }
    if (name === 'li' || name === 'dd' || name === 'dt') {
      const item = name === 'li' ? this.#depthOf(name) : Math.max(this.#depthOf('dd'), this.#depthOf('dt'));
      if (item > 0 && item === this.#top.block) this.#popFrom(item);
    }
    if (CLOSES_PARAGRAPH.has(name)) this.#endHtml('p');
    if (name === 'button') this.#endHtml(name);
    if (HEADINGS.has(name) && HEADINGS.has(this.#top.name)) this.#popFrom(this.#stack.length - 1);
    if (!NEVER_OPENED.has(name) && !TEXT_ONLY.has(name)) this.#push(name, 'html');
  }

  #endHtml(name: string): void {
    const isHeading = HEADINGS.has(name);
    const depth = isHeading ? Math.max(...Array.from(HEADINGS, (each) => this.#depthOf(each))) : this.#depthOf(name);
    if (depth === 0 || depth < this.#barrierFor(name)) return;
    const { special } = this.#top;
    if (depth < special && FORMATTING.has(name)) {
      // The blocks inside a misnested formatting element stay open.
      this.#popFrom(special + 1);
      this.#htmlDepths.get(name)?.pop();
    } else this.#popFrom(depth);
  }

  #barrierFor(name: string): number {
    const { scope, special } = this.#top;
    if (name === 'template') return 0;
    if (name === 'table' || TABLE_PARTS.has(name)) return Math.max(this.#depthOf('table'), this.#depthOf('template'));
    if (name === 'li') return Math.max(scope, this.#depthOf('ul'), this.#depthOf('ol'));
    if (name === 'p') return Math.max(scope, this.#depthOf('button'));
    return SPECIAL.has(name) || FORMATTING.has(name) ? scope : special;
  }

  #leaveForeign(): void {
    while (this.isForeign) this.#popFrom(this.#stack.length - 1);
  }

  #popFrom(depth: number): void {
    while (this.#stack.length > depth) {
      const namesakes = this.#stack.pop()?.namesakes;
      if (namesakes?.at(-1) === this.#stack.length) namesakes.pop();
    }
  }

  #push(name: string, namespace: Namespace, attributes?: Attributes): void {
    const depth = this.#stack.length;
    if (depth > MAX_OPEN_ELEMENTS) return;
    const isHtml = namespace === 'html';
    const depths = isHtml ? this.#htmlDepths : this.#foreignDepths;
    const namesakes = depths.get(name) ?? [];
    if (namesakes.push(depth) === 1) depths.set(name, namesakes);

    const isAnnotation = namespace === 'math' && name === 'annotation-xml';
    const holdsHtml = isAnnotation
      ? /^(text\/html|application\/xhtml\+xml)$/i.test(attributes?.get('encoding') ?? '')
      : isHtml || (namespace === 'svg' ? SVG_HTML_HOLDERS : MATH_TEXT_HOLDERS).has(name);
    const isScope = isHtml ? SCOPES.has(name) : holdsHtml || isAnnotation;
    const isSpecial = isScope || (isHtml && SPECIAL.has(name));
    const below = this.#top;
    this.#stack.push({
      name,
      namespace,
      holdsHtml,
      namesakes,
      html: isHtml ? depth : below.html,
      special: isSpecial ? depth : below.special,
      block: isSpecial && name !== 'div' && name !== 'p' && name !== 'address' ? depth : below.block,
      scope: isScope ? depth : below.scope,
    });
  }
}
