export interface Card {
  readonly title: string;
  readonly text: string;
  readonly remark: string;
  /** By their labels. */
  readonly actions?: Readonly<Record<string, () => unknown>>;
}

export function byId<T extends HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

/** What people wrote goes in as text nodes, never as markup. */
export function showCards(listId: string, cards: readonly Card[]): void {
  const items = cards.map(({ title, text, remark, actions = {} }) => {
    const buttons = Object.entries(actions).map(([label, onclick]) =>
      element('button', { className: 'quiet', onclick }, label),
    );
    const footer = element('div', { className: 'row' }, element('small', {}, remark), ...buttons);
    return element('li', {}, element('strong', {}, title), element('p', { dir: 'auto' }, text), footer);
  });
  byId(listId).replaceChildren(...items);
}

function element(tag: string, properties: object, ...children: (Node | string)[]): HTMLElement {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}
