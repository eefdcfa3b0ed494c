import { toHex, utf8 } from '../../../base/bytes.ts';
import { randomId } from '../../../base/id.ts';
import type { Ref, StoredObject } from '../../../model/stored-object.ts';
import { sortable } from './segment.ts';

/**
 * Notes are the durable record of unfinished work. An intent comes before the primary is asked, and proves nothing.
 * A commit note comes after it has agreed, and proves that all of its objects were committed together.
 */
export type NoteKind = 'intents' | 'commits';

export interface NoteEntry extends Ref {
  /** In an intent, only for a class at home in the buckets. */
  readonly object?: StoredObject;
  /** The index folders that the write adds to or leaves behind. */
  readonly hints?: readonly string[];
  /** The version files that a copy of a lower version takes back. */
  readonly voids?: readonly string[];
  /** What the keys of a file's new parts start with. */
  readonly upload?: string;
}

export type Note = readonly NoteEntry[];

export function notesFolder(root: string, kind: NoteKind): string {
  return `${root}pending/${kind}/`;
}

/** What a commit note's key may say of it, so that one listing tells a thousand debts. */
export interface Debt {
  /** The buckets that lack the commit. */
  readonly missed: readonly string[];
  /** Its only object. Without this, the note must be read. */
  readonly ref?: Ref | undefined;
}

/** B2 takes 250 bytes in a segment of a key. */
const MAX_LABEL_LENGTH = 200;

export function newNoteKey(root: string, kind: NoteKind, time: number, debt?: Debt): string {
  const { missed, ref } = debt ?? {};
  const labels = missed ? [[missed, ref?.className, ref?.id], [missed]] : [];
  const label = labels
    .map((each) => `_${toHex(utf8(JSON.stringify(each)))}`)
    .find(({ length }) => length <= MAX_LABEL_LENGTH);
  return `${notesFolder(root, kind)}${sortable(Math.floor(time))}-${randomId(12)}${label ?? ''}.json`;
}

export function debtInKey(key: string): Debt | undefined {
  const [, hex] = /_((?:[0-9a-f]{2})+)\.json$/.exec(key) ?? [];
  try {
    const [missed, className, id] = JSON.parse(decodeURIComponent(hex?.replace(/../g, '%$&') ?? ''));
    return Array.isArray(missed) ? { missed, ref: typeof id === 'string' ? { className, id } : undefined } : undefined;
  } catch {
    return undefined;
  }
}

export function isNoteKey(key: string): boolean {
  return /\/\d{16}-\w+\.json$/.test(key);
}
