import type { Html } from '../compose/html.ts';
import type { ConsoleHost } from './host.ts';

/** One request of someone who is signed in. */
export interface Visit {
  readonly services: ConsoleHost;
  readonly url: URL;
  /** The query string, or for a POST the form. */
  readonly params: URLSearchParams;
  /** Every form that changes something carries it. */
  readonly token: string;
  /** A form that was sent under an earlier sign-in, to fill the screen's own with. */
  readonly typed?: URLSearchParams;
}

export type Section = 'Overview' | 'Objects' | 'Query' | 'Pages' | 'Cache' | 'Health';

export interface Screen {
  readonly title: string;
  readonly body: Html;
  /** 200 if omitted. */
  readonly status?: number;
}

export type Handler = (visit: Visit) => Promise<Screen | Response>;

type Params = Readonly<Record<string, string | undefined>>;

export const HOME = '/_admin';

/** The address of a screen. Names and ids travel in the query string, where any text is safe. */
export function addressOf(screen: string, params: Params = {}): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) if (value !== undefined) query.set(name, value);
  return `${HOME}/console/${screen}${query.size > 0 ? `?${query}` : ''}`;
}

export function listAddress(className: string, params: Params = {}): string {
  return addressOf('classes', { class: className, ...params });
}

export function objectAddress(className: string, id: string, screen = 'object', done?: string): string {
  return addressOf(screen, { class: className, id, done });
}

/** With no class it is about the whole app, and with no ids about the whole class. */
export function rewindAddress(className?: string, ids: readonly string[] = [], params: Params = {}): string {
  const address = addressOf('rewind', { class: className, ...params });
  return ids.length > 0 ? `${address}&${new URLSearchParams(ids.map((id) => ['id', id]))}` : address;
}

export function seeOther(location: string, cookie?: string): Response {
  return new Response(null, { status: 303, headers: { location, ...(cookie && { 'set-cookie': cookie }) } });
}
