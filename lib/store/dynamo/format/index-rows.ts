import { LimitError } from '../../../base/errors.ts';
import { isArray, isObject, type Json } from '../../../base/json.ts';
import { formatPath, type Path, valueAt } from '../../../model/path.ts';
import type { StoredObject } from '../../../model/stored-object.ts';
import { dateValue, isGeoPoint, isPointer, timeOf } from '../../../model/tagged.ts';
import { fieldElements, fieldValues } from '../../../query/field-values.ts';
import { withoutCase } from '../../../query/order.ts';
import { INDEX_PARTS, MAX_COMPOSITE_ROWS } from '../limits.ts';
import { type Derived, type Indexing, isIndexed, spreadRoot } from './indexing.ts';
import { indexPartition, type Key } from './keys.ts';
import { leafPath } from './leaves.ts';
import { ARRAY_MARK, ageKey, NULL_KEY, valueKey } from './sort-key.ts';
import { hashText } from './text.ts';
import { indexedWords, partOfWord, wordKey, wordsIndex } from './words.ts';

export const SYSTEM_PATHS: readonly string[] = ['objectId', 'createdAt', 'updatedAt'];
export const READERS_INDEX = 'readers';
export const EVERYONE = '*';

/** Tombstones are listed apart, so that other queries do not pay for them. */
export function systemIndex(name: string, removed: boolean): string {
  return removed ? `removed/${name}` : name;
}

export function pathIndex(path: Path): string {
  return `path/${leafPath(path)}`;
}

export function compositeIndex(paths: readonly Path[]): string {
  return `composite/${hashText(JSON.stringify(paths)).toString(36)}`;
}

export function caselessIndex(path: Path): string {
  return `caseless/${leafPath(path)}`;
}

export function spreadIndex(path: Path, part: number): string {
  return `spread/${part}/${leafPath(path)}`;
}

export function partOfKey(key: string): number {
  return hashText(key) % INDEX_PARTS;
}

export function shardOf(id: string, shards: number): number {
  return hashText(id) % shards;
}

export interface IndexRow {
  readonly key: Key;
  /** How many values the row stands for, since equal elements share one. */
  readonly count: number;
}

type AddRow = (index: string, key: string) => void;

export function indexRows(object: StoredObject, indexing: Indexing): IndexRow[] {
  const entries = new Map<string, Map<string, number>>();
  const add: AddRow = (index, key) => {
    const counts = entries.get(index) ?? new Map<string, number>();
    entries.set(index, counts.set(key, (counts.get(key) ?? 0) + 1));
  };

  const removed = object.removed === true;
  add(systemIndex('createdAt', removed), '');
  add(systemIndex('updatedAt', removed), valueKey(dateValue(object.mtime)));
  add(systemIndex('objectId', removed), valueKey(object.id));
  if (!removed) {
    for (const reader of readersOf(object)) add(READERS_INDEX, valueKey(reader));
    for (const [key, value] of Object.entries(object.data)) addValue(value, [key], false, indexing, add);
    for (const path of indexing.complete) if (isMissing(object, path)) add(pathIndex(path), NULL_KEY);
    for (const index of indexing.derived) addDerived(object, index, add);
    for (const paths of indexing.composites) {
      for (const key of compositeKeys(object, paths)) add(compositeIndex(paths), key);
    }
  }

  const shard = shardOf(object.id, indexing.shards);
  const age = ageKey(object.ctime, object.id);
  return [...entries].flatMap(([index, keys]) => {
    const partition = indexPartition(object.className, shard, index);
    return [...keys].map(([key, count]): IndexRow => ({ key: [partition, key + age], count }));
  });
}

/** The keys under which the index of `path` lists `object`. */
export function keysAt(object: StoredObject, path: Path, isComplete: boolean): string[] {
  const keys = fieldValues(object, path).flatMap((value) => (value === undefined ? [] : elementKeys(value)));
  return isComplete && isMissing(object, path) ? [...keys, NULL_KEY] : keys;
}

function addDerived(object: StoredObject, [kind, ...path]: Derived, add: AddRow): void {
  if (kind === 'words') {
    for (const [word, score] of indexedWords(object, path))
      add(wordsIndex(path, partOfWord(word)), wordKey(word, score));
  } else if (kind === 'caseless') {
    for (const key of caselessKeys(object, path)) add(caselessIndex(path), key);
    if (meetsArray(object, path)) add(caselessIndex(path), ARRAY_MARK);
  } else if (isMissing(object, path)) {
    add(spreadIndex(path, partOfKey(NULL_KEY)), NULL_KEY);
  }
}

export function caselessKeys(object: StoredObject, path: Path): string[] {
  const keys = fieldElements(object, path).map((value) => valueKey(withoutCase(value ?? null)));
  return keys.length > 0 ? keys : [NULL_KEY];
}

/** An array is indexed by its elements, however deep. An empty one sorts as null, and an inner one as an array. */
export function elementKeys(value: Json): string[] {
  if (!isArray(value)) return [valueKey(value)];
  if (value.length === 0) return [NULL_KEY];
  return value.flatMap((item) => (isArray(item) ? [...elementKeys(item), valueKey(item)] : [valueKey(item)]));
}

/** The keys inside a tagged value that its one row stands for. */
function coveredKeys(value: Json): readonly string[] {
  if (timeOf(value) !== undefined) return ['__type', 'iso'];
  if (isPointer(value)) return ['__type', 'className', 'objectId'];
  return isGeoPoint(value) ? ['__type', 'latitude', 'longitude'] : [];
}

function addValue(value: Json, path: Path, inArray: boolean, indexing: Indexing, add: AddRow): void {
  const index = isIndexed(indexing, path) && pathIndex(path);
  const isSpread = indexing.derived.length > 0 && spreadRoot(indexing, path);
  if (!index && !isSpread) return;
  const isMany = inArray || isArray(value);
  for (const key of elementKeys(value)) {
    if (index) add(index, key);
    if (isSpread) add(spreadIndex(path, partOfKey(key)), key);
  }
  if (index && isMany) add(index, ARRAY_MARK);
  for (const element of flatten(value)) {
    if (!isObject(element)) continue;
    const covered = coveredKeys(element);
    for (const [key, child] of Object.entries(element)) {
      if (!covered.includes(key)) addValue(child, [...path, key], isMany, indexing, add);
    }
  }
}

function flatten(value: Json): readonly Json[] {
  return isArray(value) ? value.flatMap(flatten) : [value];
}

function isMissing(object: StoredObject, path: Path): boolean {
  const elements = fieldElements(object, path);
  return elements.length === 0 || elements.includes(undefined);
}

function readersOf({ acl }: StoredObject): string[] {
  if (!acl || acl[EVERYONE]?.read === true) return [EVERYONE];
  return Object.keys(acl).filter((principal) => acl[principal]?.read === true);
}

function compositeKeys(object: StoredObject, paths: readonly Path[]): string[] {
  const choices = paths.map((path) => [...new Set(keysAt(object, path, true))]);
  const rows = choices.reduce((product, { length }) => product * length, 1);
  if (rows > MAX_COMPOSITE_ROWS && choices.filter(({ length }) => length > 1).length > 1) {
    throw new LimitError(
      `${object.className} ${object.id} would have ${rows} rows in the index on ${paths.map(formatPath).join(', ')}, ` +
        `one for each combination of its arrays' elements. The most is ${MAX_COMPOSITE_ROWS}.`,
    );
  }
  const keys = choices.reduce((prefixes, next) => prefixes.flatMap((prefix) => next.map((key) => prefix + key)), ['']);
  // The first path's arrays, such as tags, are matched by equality, which they do not disturb.
  return paths.slice(paths.length > 1 ? 1 : 0).some((path) => meetsArray(object, path)) ? [...keys, ARRAY_MARK] : keys;
}

function meetsArray({ data }: StoredObject, path: Path): boolean {
  return path.some((_, i) => isArray(valueAt(data, path.slice(0, i + 1))));
}
