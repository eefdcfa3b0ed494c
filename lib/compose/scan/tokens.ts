// The HTML tokenizer's states, as functions from one offset to the next. They work on UTF-8 bytes: all of HTML's
// syntax is ASCII, so nothing has to be decoded, and what lies between tags is passed on as it came.
import { decodeHTMLAttribute } from 'entities/decode';

export const LESS_THAN = 0x3c;
export const GREATER_THAN = 0x3e;
export const SLASH = 0x2f;
const DASH = 0x2d;
const EQUALS = 0x3d;
const DOUBLE_QUOTE = 0x22;
const SINGLE_QUOTE = 0x27;

const decoder = /* @__PURE__ */ new TextDecoder('utf-8', { ignoreBOM: true });

function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === 0x0a || byte === 0x09 || byte === 0x0d || byte === 0x0c;
}

function endsName(byte: number | undefined): boolean {
  return byte === GREATER_THAN || byte === SLASH || isSpace(byte);
}

function lower(byte: number): number {
  return byte >= 0x41 && byte <= 0x5a ? byte | 0x20 : byte;
}

export function isLetter(byte = 0): boolean {
  return lower(byte) >= 0x61 && lower(byte) <= 0x7a;
}

/** The offset of the next such byte, or the length. */
export function find(bytes: Uint8Array, byte: number, from: number): number {
  let at = from;
  while (at < bytes.length && bytes[at] !== byte) at++;
  return at;
}

/** Whether `word`, which is in lower case, stands at an offset in any case. */
export function hasAt(bytes: Uint8Array, at: number, word: string): boolean {
  for (let i = 0; i < word.length; i++) if (lower(bytes[at + i] ?? 0) !== word.charCodeAt(i)) return false;
  return true;
}

export function hasNameAt(bytes: Uint8Array, at: number, name: string): boolean {
  return hasAt(bytes, at, name) && endsName(bytes[at + name.length]);
}

/** A tag's name in lower case, one character a byte. */
export function readName(bytes: Uint8Array, from: number): string {
  let name = '';
  for (let at = from; at < bytes.length && !endsName(bytes[at]); at++)
    name += String.fromCharCode(lower(bytes[at] ?? 0));
  return name;
}

export interface TagEnd {
  readonly end: number;
  readonly isSelfClosing: boolean;
}

/** Reads from the end of a tag's name through its `>`. A tag that the document cuts short is no tag. */
export function readTagRest(bytes: Uint8Array, from: number, attributes?: Map<string, string>): TagEnd | undefined {
  let at = from;
  while (at < bytes.length) {
    const byte = bytes[at];
    if (byte === GREATER_THAN) return { end: at + 1, isSelfClosing: false };
    if (byte === SLASH && bytes[at + 1] === GREATER_THAN) return { end: at + 2, isSelfClosing: true };
    at = endsName(byte) ? at + 1 : readAttribute(bytes, at, attributes);
  }
  return undefined;
}

function readAttribute(bytes: Uint8Array, from: number, attributes: Map<string, string> | undefined): number {
  let nameEnd = from + 1;
  while (nameEnd < bytes.length && !endsName(bytes[nameEnd]) && bytes[nameEnd] !== EQUALS) nameEnd++;
  let start = skipSpace(bytes, nameEnd);
  let end = start;
  let isQuoted = false;
  if (bytes[start] === EQUALS) {
    start = skipSpace(bytes, start + 1);
    const first = bytes[start];
    if (first === DOUBLE_QUOTE || first === SINGLE_QUOTE) {
      isQuoted = true;
      start += 1;
      end = find(bytes, first, start);
    } else {
      end = start;
      while (end < bytes.length && bytes[end] !== GREATER_THAN && !isSpace(bytes[end])) end++;
    }
  }
  if (attributes) {
    const name = textAt(bytes, from, nameEnd).replace(/[A-Z]/g, (letter) => letter.toLowerCase());
    if (!attributes.has(name)) attributes.set(name, decodeHTMLAttribute(textAt(bytes, start, end)));
  }
  return isQuoted ? end + 1 : end;
}

function skipSpace(bytes: Uint8Array, from: number): number {
  let at = from;
  while (isSpace(bytes[at])) at++;
  return at;
}

function textAt(bytes: Uint8Array, start: number, end: number): string {
  return decoder.decode(bytes.subarray(start, end)).replace(/\r\n?/g, '\n').replaceAll('\0', '\uFFFD');
}

/** The offset after a comment whose `<!--` ends at `from`. */
export function skipComment(bytes: Uint8Array, from: number): number {
  if (hasAt(bytes, from, '>')) return from + 1;
  if (hasAt(bytes, from, '->')) return from + 2;
  for (let at = find(bytes, DASH, from); at < bytes.length; at = find(bytes, DASH, at + 1)) {
    if (hasAt(bytes, at, '-->')) return at + 3;
    if (hasAt(bytes, at, '--!>')) return at + 4;
  }
  return bytes.length;
}

/** The offset after the CDATA section that begins at `from`, or undefined if none does. */
export function skipCdata(bytes: Uint8Array, from: number): number | undefined {
  if (textAt(bytes, from, from + '<![CDATA['.length) !== '<![CDATA[') return undefined;
  let at = from;
  while (at < bytes.length && !hasAt(bytes, at, ']]>')) at++;
  return at + 3;
}

/** The offset of the end tag of an element that holds only text, or the length. */
export function findTextEnd(bytes: Uint8Array, from: number, name: string): number {
  if (name === 'script') return findScriptEnd(bytes, from);
  if (name === 'plaintext') return bytes.length;
  const endTag = `</${name}`;
  let at = find(bytes, LESS_THAN, from);
  while (at < bytes.length && !hasNameAt(bytes, at, endTag)) at = find(bytes, LESS_THAN, at + 1);
  return at;
}

/** After `<!--` and then `<script`, a script's next `</script` does not end it. */
function findScriptEnd(bytes: Uint8Array, from: number): number {
  let state: 'plain' | 'escaped' | 'double' = 'plain';
  for (let at = from; at < bytes.length; at++) {
    if (bytes[at] === DASH && hasAt(bytes, at, '-->')) state = 'plain';
    if (bytes[at] !== LESS_THAN) continue;
    if (hasNameAt(bytes, at, '</script')) {
      if (state !== 'double') return at;
      state = 'escaped';
    } else if (state === 'plain' && hasAt(bytes, at, '<!--')) state = 'escaped';
    else if (state === 'escaped' && hasNameAt(bytes, at, '<script')) state = 'double';
  }
  return bytes.length;
}
