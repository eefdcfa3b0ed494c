import { isArray, isObject, type Json } from '../base/json.ts';
import { type Html, html } from '../compose/html.ts';
import { refKey } from '../model/stored-object.ts';
import { isPointer, isTagged, timeOf } from '../model/tagged.ts';
import { CELL_LENGTH, SHOWN_ELEMENTS } from './limits.ts';
import { objectAddress } from './screen.ts';

/** What people call objects, by `refKey`. */
export type ReadableNames = ReadonlyMap<string, string>;

const TIME_UNITS = [
  ['d', 86_400],
  ['h', 3600],
  ['min', 60],
] as const;

export function clip(text: string, length: number = CELL_LENGTH): string {
  return text.length > length ? `${text.slice(0, length - 1).toWellFormed()}…` : text;
}

export function sizeText(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 1e6 ? `${(bytes / 1000).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}

export function spanText(seconds: number): string {
  const [unit, size] = TIME_UNITS.find(([, length]) => seconds >= 2 * length) ?? ['s', 1];
  return `${Math.round(seconds / size)} ${unit}`;
}

export function countText(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** How long ago or ahead, with the exact time as its title. */
export function moment(time: number): Html {
  const iso = new Date(time).toISOString();
  const ahead = (time - Date.now()) / 1000;
  const text = ahead >= 1 ? `in ${spanText(ahead)}` : `${spanText(Math.abs(ahead))} ago`;
  return html`<time datetime="${iso}" title="${iso}">${text}</time>`;
}

export function objectLink(className: string, id: string, text: string = id): Html {
  return html`<a href="${objectAddress(className, id)}">${clip(text)}</a>`;
}

/** A stored value in one line. The only links are to other objects: a stored address stays text. */
export function valueText(value: Json | undefined, names: ReadableNames): Html {
  if (value === undefined) return html``;
  if (typeof value === 'string') return html`${clip(value)}`;
  if (isPointer(value) || (isTagged(value, 'Object') && typeof value.objectId === 'string')) {
    const ref = { className: String(value.className), id: String(value.objectId) };
    return objectLink(ref.className, ref.id, names.get(refKey(ref)) ?? `${ref.className}/${ref.id}`);
  }
  if (isArray(value) && value.length > 0 && value.every(isPointer)) {
    const links = value.slice(0, SHOWN_ELEMENTS).map((each, i) => html`${i > 0 && ', '}${valueText(each, names)}`);
    return html`${links}${value.length > links.length && ` and ${value.length - links.length} more`}`;
  }
  if (isObject(value) && timeOf(value) !== undefined) return html`${clip(String(value.iso))}`;
  return typeof value === 'number' ? html`${value}` : jsonText(value);
}

export function jsonText(value: Json, length?: number): Html {
  return html`<code>${clip(JSON.stringify(value), length)}</code>`;
}
