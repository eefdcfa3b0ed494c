import { backOff } from '../../../base/backoff.ts';
import { LimitError, UnavailableError } from '../../../base/errors.ts';
import type { Json } from '../../../base/json.ts';
import { inParallel } from '../../../base/parallel.ts';
import type { Path } from '../../../model/path.ts';
import { type Ref, refKey, type StoredObject } from '../../../model/stored-object.ts';
import type { DynamoConnection } from '../connection.ts';
import { type Head, objectOf, readHead, sizeOf } from '../format/head.ts';
import { readJournalPage } from '../format/journal.ts';
import { headKey, isStorable, itemId, journalPartition } from '../format/keys.ts';
import { type LeafChange, type Leaves, patchLeaves } from '../format/leaves.ts';
import { leafOf, textOf } from '../format/rows.ts';
import { provenRows, runsOf, type Segment, type SegmentEntry } from '../format/segments.ts';
import { BATCH_GET_KEYS, COMMIT_ATTEMPTS, MAX_READ_BYTES, REQUEST_ATTEMPTS } from '../limits.ts';
import { type ObjectPart, type ReadRows, readWanted, type WantedPart } from './part.ts';

/** One version of an object, or the lack of one. */
export interface Loaded {
  readonly head?: Head;
  readonly object?: StoredObject;
  /** If only some subtrees of a large object were read: the segments that hold them, and all their rows. */
  readonly part?: ObjectPart;
}

const MAX_WAVE_HEADS = 6 * BATCH_GET_KEYS;

/** The heads that exist, in no order. The refs must differ. */
export async function loadHeads(connection: DynamoConnection, refs: readonly Ref[]): Promise<Head[]> {
  const keys = refs.map(headKey);
  const [only] = keys;
  if (only && keys.length === 1) {
    const row = await connection.get(only);
    return row ? [readHead(row)] : [];
  }
  return (await connection.getMany(keys, ['Head'])).map(readHead);
}

/** The same heads, in as many waves as it takes to hold few bytes at a time. Their size is known only once some are read. */
export async function* headWaves(connection: DynamoConnection, refs: readonly Ref[]): AsyncGenerator<Head[]> {
  for (let start = 0, size = BATCH_GET_KEYS; start < refs.length; ) {
    const heads = await loadHeads(connection, refs.slice(start, start + size));
    start += size;
    const largest = Math.max(...heads.map(({ state }) => sizeOf(state?.data ? state : { ...state, bytes: 0 })), 1);
    size = Math.min(MAX_WAVE_HEADS, Math.ceil(MAX_READ_BYTES / 2 / largest));
    yield heads;
  }
}

/** The objects by `refKey`. Of a large one, only what lies at `paths` is sure to be there. */
export async function loadObjects(
  connection: DynamoConnection,
  refs: readonly Ref[],
  paths: readonly Path[] | undefined,
): Promise<Map<string, Loaded>> {
  const distinct = new Map(refs.filter(isStorable).map((ref) => [refKey(ref), ref]));
  const heads: Head[] = [];
  let known = 0;
  for await (const wave of headWaves(connection, [...distinct.values()])) {
    for (const { state } of wave) known += sizeOf(paths && !state?.data ? { ...state, bytes: 0 } : state);
    checkReadSize(known);
    heads.push(...wave);
  }
  const loaded = new Map<string, Loaded>();
  let bytes = 0;
  await inParallel(heads, async (head) => {
    const one = await loadObject(connection, head, paths && { paths });
    bytes += heldBytes(one);
    checkReadSize(bytes);
    loaded.set(refKey(head), one);
  });
  return loaded;
}

/** The version that `first` heads, or a later one if that is gone before it has been read. */
export async function loadObject(connection: DynamoConnection, first: Head, wanted?: WantedPart): Promise<Loaded> {
  let head: Head | undefined = first;
  // Segments outlast a retry if they have not changed, so that a busy object can still be read whole.
  const proven = new Map<number | undefined, SegmentEntry[]>();
  let unexplained = 0;
  for (let attempt = 0; attempt < COMMIT_ATTEMPTS && unexplained < REQUEST_ATTEMPTS; attempt++) {
    if (!head?.state) return { head };
    if (head.state.data) return { head, object: objectOf(head, head.state, head.state.data) };
    const { segments = [] } = head.state;
    const read = await readWanted(rowReader(connection, head, segments, proven), segments, wanted ?? { paths: [[]] });
    if (read) return { head, object: objectOf(head, head.state, read.data), part: read.part };
    if (unexplained > 0) await backOff(unexplained);
    const stamp: string = head.stamp;
    [head] = await loadHeads(connection, [first]);
    unexplained = head?.stamp === stamp ? unexplained + 1 : 0;
  }
  throw new UnavailableError(
    `The rows of ${itemId(first)} do not match its head: it changes faster than it can be read, or they were edited.`,
  );
}

export function heldBytes({ head, object, part }: Loaded): number {
  return sizeOf(part ? { acl: object?.acl, bytes: JSON.stringify(object?.data).length } : head?.state);
}

export function checkReadSize(bytes: number): void {
  if (bytes > MAX_READ_BYTES) {
    throw new LimitError(
      `These objects come to over ${MAX_READ_BYTES / 2 ** 20} MB with their ACLs: read fewer at once, or fewer keys.`,
    );
  }
}

function rowReader(
  connection: DynamoConnection,
  head: Head,
  segments: readonly Segment[],
  proven: Map<number | undefined, SegmentEntry[]>,
): ReadRows {
  const rowsAt = (position: number): SegmentEntry[] | undefined => proven.get(segments[position]?.[3]);
  return async (positions) => {
    const unread = [...positions].filter((position) => !rowsAt(position));
    if (unread.length > 0) {
      // The journal is read first, because a page of it is deleted only after its leaves are written.
      const pending = await pendingChanges(connection, head);
      const read = patchLeaves(await readSegments(connection, head, segments, unread), pending);
      for (const [digest, rows] of provenRows(segments, unread, read)) proven.set(digest, rows);
      if (!unread.every(rowsAt)) return undefined;
    }
    return new Map([...positions].flatMap((position) => rowsAt(position) ?? []));
  };
}

async function readSegments(
  connection: DynamoConnection,
  ref: Ref,
  segments: readonly Segment[],
  positions: readonly number[],
): Promise<Leaves> {
  const leaves = new Map<string, Json>();
  await inParallel(runsOf(positions), async ([first, last]) => {
    const low = first > 0 ? segments[first]?.[0] : undefined;
    const high = segments[last + 1]?.[0];
    const attributes = ['Path', 'Value', 'Json'];
    for (const row of await connection.list({ table: 'data', partition: itemId(ref), low, high, attributes })) {
      const path = textOf(row, 'Path');
      if (path !== high) leaves.set(path, leafOf(row));
    }
  });
  return leaves;
}

async function pendingChanges(connection: DynamoConnection, head: Head): Promise<LeafChange[]> {
  if (!head.job || !head.pending) return [];
  const rows = await connection.list({ partition: journalPartition(head.job), low: 'redo/', high: 'redo0' });
  const item = itemId(head);
  return rows
    .flatMap((row) => readJournalPage(row).changes)
    .flatMap(([kind, partition, path, value]): LeafChange[] =>
      kind === 'leaf' && partition === item ? [[path, value]] : [],
    );
}
