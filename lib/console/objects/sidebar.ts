import { type Html, html } from '../../compose/html.ts';
import { isBuiltIn } from '../../data/schema/fields.ts';
import type { ClassSchema } from '../../data/schema/schema.ts';
import type { ConsoleHost } from '../host.ts';
import { listAddress } from '../screen.ts';

/** The app's own classes, then the built-in ones. */
export async function classesOf({ service }: ConsoleHost): Promise<ClassSchema[]> {
  const schemas = await service.schemas.all();
  return schemas.toSorted((a, b) => Number(isBuiltIn(a.className)) - Number(isBuiltIn(b.className)));
}

export async function classSidebar(services: ConsoleHost, current: string | null): Promise<Html> {
  const links = (await classesOf(services)).map(
    ({ className }) =>
      html`<a href="${listAddress(className)}" aria-current="${className === current ? 'page' : 'false'}">${className}</a>`,
  );
  return html`<nav class="sidebar" aria-label="Classes">${links}</nav>`;
}
