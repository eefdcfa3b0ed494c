// Text that DynamoDB sorts as the evaluator sorts values. An index row's sort key is the key of each value, then the
// object's creation time and id.
import { isArray, type Json } from '../../../base/json.ts';
import { dateValue, isGeoPoint, isPointer, pointer, timeOf } from '../../../model/tagged.ts';
import { RANK, targetOf } from '../../../query/compare.ts';
import { cellOf } from './cells.ts';

/** Ends a value's key, and sorts before every character in it. */
export const END = '\u0001';

/** Sorts after every character of a key. */
export const TOP = '\u{10FFFF}';

export const NULL_KEY = `${RANK.null}${END}`;
export const POINTER_PREFIX = `${RANK.object}p`;
export const POINT_PREFIX = `${RANK.object}g`;
export const OBJECT_KEY = `${RANK.object}o${END}`;

/** An array inside another. */
export const ARRAY_KEY = `${RANK.array}${END}`;

/** Not a value: it marks the objects in which an array lies on the index's path. */
export const ARRAY_MARK = `~${END}`;

export const TIME_LENGTH = 16;

const ESCAPE = '\u0002';
const CUT = `${ESCAPE}~`;
const TEXT_BYTES = 128;
const HIGH_SHIFT = 0x2000;
const SURROGATE_SHIFT = 0x4800;
const bits = /* @__PURE__ */ new DataView(/* @__PURE__ */ new ArrayBuffer(8));

export function valueKey(value: Json): string {
  if (value === null) return NULL_KEY;
  if (typeof value === 'number') return `${RANK.number}${sortableNumber(value)}${END}`;
  if (typeof value === 'string') return `${RANK.string}${shortText(value)}${END}`;
  if (typeof value === 'boolean') return `${RANK.boolean}${Number(value)}${END}`;
  if (isArray(value)) return ARRAY_KEY;
  const time = timeOf(value);
  if (time !== undefined) return `${RANK.date}${sortableNumber(time)}${END}`;
  if (isPointer(value)) return `${POINTER_PREFIX}${shortText(targetOf(value))}${END}`;
  return isGeoPoint(value) ? `${POINT_PREFIX}${cellOf(value)}${END}` : OBJECT_KEY;
}

/** The value that has this key, if only one has. */
export function valueOfKey(key: string): Json | undefined {
  const [rank, body] = [Number(key.charAt(0)), key.slice(1, -1)];
  if (tiePrefix(key) !== undefined) return undefined;
  if (rank === RANK.null) return null;
  if (rank === RANK.boolean) return body === '1';
  if (rank === RANK.string) return plainText(body);
  if (rank !== RANK.object) return rank === RANK.date ? dateValue(plainNumber(body)) : plainNumber(body);
  const [className = '', ...id] = plainText(body.slice(1)).split('/');
  return pointer(className, id.join('/'));
}

/** What the keys of all the strings that start with `prefix` start with. */
export function prefixKey(prefix: string): string {
  return `${RANK.string}${shortText(prefix)}`;
}

/** If keys do not settle the order of values like this one, the prefix that they share. */
export function tiePrefix(key: string): string | undefined {
  const rank = key.charAt(0);
  if (Number(rank) === RANK.array || (Number(rank) === RANK.object && !key.startsWith(POINTER_PREFIX))) return rank;
  return key.endsWith(CUT + END) ? key : undefined;
}

/** The end of every sort key. */
export function ageKey(ctime: number, id: string): string {
  return sortableNumber(ctime) + sortableText(id);
}

export function ageOf(sortKey: string): string {
  return sortKey.slice(sortKey.lastIndexOf(END) + 1);
}

export function ctimeOf(sortKey: string): number {
  return plainNumber(ageOf(sortKey));
}

export function idOf(sortKey: string): string {
  return plainText(ageOf(sortKey).slice(TIME_LENGTH));
}

function plainText(sortable: string): string {
  if (isPlain(sortable)) return sortable;
  let text = '';
  let isEscaped = false;
  for (const character of sortable) {
    if (character !== ESCAPE) text += isEscaped ? String.fromCharCode(Number(character)) : plainUnit(character);
    isEscaped = character === ESCAPE;
  }
  return text;
}

function plainNumber(sortable: string): number {
  const flip = sortable < '8' ? -1 : 0;
  bits.setInt32(0, Number.parseInt(sortable.slice(0, 8), 16) ^ (flip | 0x80000000));
  bits.setInt32(4, Number.parseInt(sortable.slice(8, TIME_LENGTH), 16) ^ flip);
  return bits.getFloat64(0);
}

/** The bits of a double in hex, turned so that they sort as the numbers do. */
function sortableNumber(value: number): string {
  bits.setFloat64(0, value === 0 ? 0 : value);
  const flip = value < 0 ? -1 : 0;
  const hex = (word: number): string => (word >>> 0).toString(16).padStart(8, '0');
  return hex(bits.getInt32(0) ^ (flip | 0x80000000)) + hex(bits.getInt32(4) ^ flip);
}

export function sortableText(text: string): string {
  return isPlain(text) ? text : text.split('').map(sortableUnit).join('');
}

/** The sortable text, cut and marked where it reaches its allowance. */
function shortText(text: string): string {
  if (text.length < TEXT_BYTES && isPlain(text)) return text;
  let key = '';
  let bytes = 0;
  for (let i = 0; i < text.length; i++) {
    const unit = sortableUnit(text.charAt(i));
    key += unit;
    bytes += unit.length > 1 ? 4 : unit < '\u0080' ? 1 : unit < '\u0800' ? 2 : 3;
    if (bytes >= TEXT_BYTES) return key + CUT;
  }
  return key;
}

/** Units from U+D800 up move above U+FFFF, surrogates last. So keys are valid UTF-8, and sort alike in UTF-16. */
function sortableUnit(unit: string): string {
  const code = unit.charCodeAt(0);
  if (unit <= ESCAPE) return ESCAPE + code;
  return code < 0xd800 ? unit : String.fromCodePoint(code + (code < 0xe000 ? SURROGATE_SHIFT : HIGH_SHIFT));
}

function plainUnit(character: string): string {
  const point = character.codePointAt(0) ?? 0;
  if (point <= 0xffff) return character;
  return String.fromCharCode(point - (point - HIGH_SHIFT > 0xffff ? SURROGATE_SHIFT : HIGH_SHIFT));
}

function isPlain(text: string): boolean {
  return !/[^ -~]/.test(text);
}
